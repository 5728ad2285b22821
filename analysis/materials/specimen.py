"""A stack with one unknown layer in its fixture, and the S-parameters at its faces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.materials.equation import Equation, Indices
from analysis.materials.stack import StatedLayer, with_eps_off, with_thickness_off
from analysis.materials.wall import Layer, Polarization, thickness, wall_response
from analysis.units import LIGHT_SPEED, wavenumber


class Observable(StrEnum):
    """What the model is matched to. R and T are at the stack's faces."""

    REFLECTION = "reflection"
    """R = S11."""
    TRANSMISSION = "transmission"
    """T = S21."""
    DETERMINANT = "nist"
    """T² − R_front·R_back = S21·S12 − S11·S22, which needs only the sum of the offsets."""


@dataclass(frozen=True)
class Specimen:
    frequency: Floats
    layers: Sequence[StatedLayer]
    """From port 1's side."""
    unknown: int
    """The index of the layer whose ε is looked for. The ε that it states is not used."""
    angle: Floats | float = 0.0
    """The angle of incidence. In a waveguide it changes with frequency."""
    polarization: Polarization = "te"
    on_metal: bool = False
    name: str | None = None
    """What findings call it, if there are several."""
    description: str = "as given"
    """Its layers in words, for the findings."""

    @property
    def height(self) -> float:
        """The thickness of the whole stack."""
        return thickness(self.layers)

    @property
    def kd(self) -> Floats:
        """The wavenumber in air, times the unknown layer's thickness."""
        return wavenumber(self.frequency) * self.layers[self.unknown].thickness

    @property
    def angles(self) -> Floats:
        """The angle of incidence at each frequency."""
        return np.broadcast_to(self.angle, self.frequency.shape)

    def air(self, length: float) -> Complexes:
        """The transmission of that length of the empty fixture: exp(−jk·cos θ·length)."""
        return np.asarray(np.exp(-1j * wavenumber(self.frequency) * np.cos(self.angle) * length))

    def equation(self, observable: Observable, data: Complexes) -> Equation:
        across, angles = self.air(self.height), self.angles

        def model(eps: Complexes, at: Indices) -> Complexes:
            layers = self._layers_with(eps, at)
            wave = (self.frequency[at], angles[at], self.polarization, self.on_metal)
            front = wall_response(layers, *wave)
            if observable is Observable.REFLECTION:
                return front.reflection
            face_to_face = front.insertion * across[at]
            if observable is Observable.TRANSMISSION:
                return face_to_face
            back = wall_response(layers[::-1], *wave) if len(layers) > 1 else front
            return face_to_face**2 - front.reflection * back.reflection

        return Equation(self.frequency, model, data, self.kd, np.sin(angles) ** 2)

    def variants(self) -> list["Specimen"]:
        """The specimen with each stated input in turn off by one standard uncertainty."""
        stacks = []
        for index, layer in enumerate(self.layers):
            if layer.u_thickness:
                stacks.append(with_thickness_off(self.layers, index))
            if layer.u_eps and index != self.unknown:
                stacks.append(with_eps_off(self.layers, index))
        return [replace(self, layers=layers) for layers in stacks]

    def _layers_with(self, eps: Complexes, at: Indices) -> list[Layer]:
        layers = []
        for index, layer in enumerate(self.layers):
            own_eps = eps if index == self.unknown else _pick(layer.eps, at)
            layers.append(Layer(layer.thickness, own_eps, _pick(layer.mu, at)))
        return layers


def _pick(values: complex | Complexes, at: Indices) -> complex | Complexes:
    return values[at] if isinstance(values, np.ndarray) else values


@dataclass(frozen=True)
class PortData:
    """Calibrated S-parameters, and where their reference planes lie."""

    traces: Mapping[str, Complexes]
    offsets: tuple[float, float] = (0.0, 0.0)
    """The air from port 1's plane to the stack, and from the stack to port 2's plane."""
    is_insertion: bool = False
    """Whether S21 and S12 are ratios to the empty path, and not between the planes."""

    def at_faces(self, specimen: Specimen) -> dict[str, Complexes]:
        """The same parameters with the reference planes moved to the stack's faces."""
        before, behind = specimen.air(self.offsets[0]), specimen.air(self.offsets[1])
        through = 1 / specimen.air(specimen.height) if self.is_insertion else before * behind
        paths = {"S11": before**2, "S22": behind**2, "S21": through, "S12": through}
        return {name: self.traces[name] / paths[name] for name in paths if name in self.traces}


def waveguide_angle(frequency: Floats, width: float) -> Floats:
    """The TE10 mode is a pair of TE plane waves at this angle: sin θ = λ/(2·width)."""
    cutoff = LIGHT_SPEED / (2 * width)
    if frequency.min() <= cutoff:
        raise DataError(
            f"A waveguide {width * 1000:g} mm wide carries nothing below {hertz(cutoff)}, but the "
            f"sweep starts at {hertz(frequency.min())}. Give the broad wall's width."
        )
    return np.asarray(np.arcsin(cutoff / frequency))
