"""A stack with one unknown layer in its fixture, and the S-parameters at its faces."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.materials.equation import Equation, Indices
from analysis.materials.stack import StatedLayer, with_eps_off, with_thickness_off
from analysis.materials.wall import Layer, Polarization, thickness, unchecked_response
from analysis.units import LIGHT_SPEED, wavenumber

_WEAK_TRANSMISSION = 0.1  # −20 dB; a judgement


class Observable(StrEnum):
    """What the model is matched to. R and T are at the stack's faces."""

    REFLECTION = "reflection"
    """R = S11."""
    TRANSMISSION = "transmission"
    """T = S21."""
    DETERMINANT = "nist"
    """T² − R_front·R_back = S21·S12 − S11·S22, which needs only the sum of the offsets."""
    BOTH = "nrw"
    """R and T, which give μ as well."""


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
    is_in_line: bool = False
    """Whether it is known to fill a coaxial line or a waveguide, which leaves no angle open."""

    @property
    def height(self) -> float:
        """The thickness of the whole stack."""
        return thickness(self.layers)

    @property
    def thickness(self) -> float:
        """Of the unknown layer."""
        return self.layers[self.unknown].thickness

    @property
    def mu(self) -> Complexes:
        """Of the unknown layer, as stated."""
        return np.broadcast_to(self.layers[self.unknown].mu, self.frequency.shape).astype(complex)

    @property
    def kd(self) -> Floats:
        """The wavenumber in air, times the unknown layer's thickness."""
        return wavenumber(self.frequency) * self.thickness

    @property
    def beta(self) -> Floats:
        """The phase constant of the empty fixture, along its axis."""
        return np.asarray(wavenumber(self.frequency) * np.cos(self.angle))

    @property
    def angles(self) -> Floats:
        """The angle of incidence at each frequency."""
        return np.broadcast_to(self.angle, self.frequency.shape)

    def air(self, length: float) -> Complexes:
        """The transmission of that length of the empty fixture: exp(−jk·cos θ·length)."""
        return np.asarray(np.exp(-1j * self.beta * length))

    def equation(self, observable: Observable, data: Complexes) -> Equation:
        across, angles = self.air(self.height), self.angles

        def model(eps: Complexes, at: Indices) -> Complexes:
            layers = self._layers_with(eps, at)
            wave = (self.frequency[at], angles[at], self.polarization, self.on_metal)
            front = unchecked_response(layers, *wave)
            if observable is Observable.REFLECTION:
                return front.reflection
            face_to_face = front.insertion * across[at]
            if observable is Observable.TRANSMISSION:
                return face_to_face
            back = unchecked_response(layers[::-1], *wave) if len(layers) > 1 else front
            return face_to_face**2 - front.reflection * back.reflection

        is_reflection = observable is Observable.REFLECTION
        scale = error_scale(observable, data)
        sine2 = np.sin(angles) ** 2
        return Equation(self.frequency, model, data, self.kd, sine2, self.mu, scale, is_reflection)

    def predicted(self, constants: Complexes) -> dict[str, Complexes]:
        """The S-parameters at the faces. For ε, or ε and μ, shaped (..., constant, frequency)."""
        eps, *mu = np.moveaxis(constants, -2, 0)
        layers: list[Layer] = list(self.layers)
        layers[self.unknown] = Layer(self.thickness, eps, mu[0] if mu else self.mu)
        wave = (self.frequency, self.angles, self.polarization, self.on_metal)
        front = unchecked_response(layers, *wave)
        back = unchecked_response(layers[::-1], *wave) if len(layers) > 1 else front
        through = front.insertion * self.air(self.height)
        return {"S11": front.reflection, "S21": through, "S12": through, "S22": back.reflection}

    def at(self, points: Indices) -> "Specimen":
        """At those frequencies alone."""
        layers = [
            replace(layer, eps=_pick(layer.eps, points), mu=_pick(layer.mu, points))
            for layer in self.layers
        ]
        return replace(
            self, frequency=self.frequency[points], layers=layers, angle=self.angles[points]
        )

    def with_thickness(self, thickness: float) -> "Specimen":
        """With the unknown layer that thick."""
        layers = list(self.layers)
        layers[self.unknown] = replace(layers[self.unknown], thickness=thickness)
        return replace(self, layers=layers)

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


def error_scale(observable: Observable, data: Complexes) -> Floats:
    """What the errors of such data are proportional to.

    Directivity adds to a reflection whatever its size. Mismatch and tracking multiply a
    transmission, down to where leakage and noise take over.
    """
    if observable is Observable.REFLECTION:
        return np.ones(data.shape)
    if observable is Observable.DETERMINANT:  # of products, so each factor's error counts
        return np.asarray(np.sqrt(2) * np.hypot(np.sqrt(np.abs(data)), _WEAK_TRANSMISSION))
    return np.asarray(np.hypot(np.abs(data), _WEAK_TRANSMISSION))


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
    on_plate: bool = False
    """Whether port 1's plane is the metal plate that the stack lies on."""
    has_fixed_planes: bool = False
    """Whether the measurement itself settles all of the above, so that a user cannot be wrong."""
    u_offsets: float = 0.0
    """The standard uncertainty of each offset."""
    ohms: float | None = None
    """The impedance that the traces refer to, if the line's own is not stated."""

    def air_lengths(self, specimen: Specimen) -> dict[str, float]:
        """The air that each parameter holds, beside the stack."""
        before = self.offsets[0] - (specimen.height if self.on_plate else 0)
        behind = self.offsets[1]
        through = -specimen.height if self.is_insertion else before + behind
        return {"S11": 2 * before, "S22": 2 * behind, "S21": through, "S12": through}

    def at_faces(self, specimen: Specimen) -> dict[str, Complexes]:
        """The same parameters with the reference planes moved to the stack's faces."""
        lengths = self.air_lengths(specimen)
        return {name: trace / specimen.air(lengths[name]) for name, trace in self.traces.items()}

    def shifted(self, shift: float) -> "PortData":
        """With the stack that much further from port 1."""
        return replace(self, offsets=(self.offsets[0] + shift, self.offsets[1] - shift))

    def with_more_air(self, length: float) -> "PortData":
        """On each side of the stack."""
        return replace(self, offsets=(self.offsets[0] + length, self.offsets[1] + length))

    def changed(self, change: Callable[[Complexes], Complexes]) -> "PortData":
        """With that done to every trace."""
        return replace(self, traces={name: change(trace) for name, trace in self.traces.items()})


def waveguide_angle(frequency: Floats, width: float) -> Floats:
    """The TE10 mode is a pair of TE plane waves at this angle: sin θ = λ/(2·width)."""
    cutoff = LIGHT_SPEED / (2 * width)
    if frequency.min() <= cutoff:
        raise DataError(
            f"A waveguide {width * 1000:g} mm wide carries nothing below {hertz(cutoff)}, but the "
            f"sweep starts at {hertz(frequency.min())}. Give the broad wall's width."
        )
    return np.asarray(np.arcsin(cutoff / frequency))
