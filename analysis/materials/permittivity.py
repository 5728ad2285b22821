"""The permittivity of one unknown layer, from reflection, transmission or a whole two-port."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.materials import branches
from analysis.materials.branches import Branch, Equation, Index
from analysis.materials.wall import Layer, Polarization, thickness, wall_response
from analysis.noise import noise_behind
from analysis.units import LIGHT_SPEED, wavenumber

Observable = Literal["reflection", "transmission", "nist"]


@dataclass(frozen=True)
class Specimen:
    """A stack in its fixture. The `eps` of layer number `unknown` is what is looked for."""

    frequency: Floats
    layers: Sequence[Layer]
    unknown: int
    angle: Floats
    """Of incidence, at each frequency."""
    polarization: Polarization = "te"
    on_metal: bool = False

    def air(self, length: float) -> Complexes:
        """The transmission of that length of the empty fixture."""
        return np.asarray(np.exp(-1j * wavenumber(self.frequency) * np.cos(self.angle) * length))

    def equation(self, observable: Observable, data: Complexes) -> Equation:
        """`data` is at the faces: R, T, or S21·S12 − S11·S22."""
        across = self.air(thickness(self.layers))

        def model(eps: Complexes, at: Index) -> Complexes:
            layers = [
                Layer(
                    layer.thickness,
                    eps if i == self.unknown else _at(layer.eps, at),
                    _at(layer.mu, at),
                )
                for i, layer in enumerate(self.layers)
            ]
            where = (self.frequency[at], self.angle[at], self.polarization, self.on_metal)
            front = wall_response(layers, *where)
            if observable == "reflection":
                return front.reflection
            through = front.insertion * across[at]
            if observable == "transmission":
                return through
            back = wall_response(layers[::-1], *where) if len(layers) > 1 else front
            return through**2 - front.reflection * back.reflection

        length = wavenumber(self.frequency) * self.layers[self.unknown].thickness
        return Equation(self.frequency, model, data, length, np.sin(self.angle) ** 2)

    def changed(self, index: int, thicker: float = 0, denser: float = 0) -> "Specimen":
        layers = list(self.layers)
        layer = layers[index]
        layers[index] = Layer(layer.thickness + thicker, layer.eps * (1 + denser), layer.mu)
        return replace(self, layers=layers)


def _at(values: complex | Complexes, at: Index) -> complex | Complexes:
    return values[at] if isinstance(values, np.ndarray) else values


def waveguide_angle(frequency: Floats, width: float) -> Floats:
    """The TE10 mode is a pair of TE plane waves at this angle."""
    cutoff = LIGHT_SPEED / (2 * width)
    if frequency.min() <= cutoff:
        raise DataError(
            f"A waveguide {width * 1000:g} mm wide carries nothing below {hertz(cutoff)}, but the "
            f"sweep starts at {hertz(frequency.min())}. Give the broad wall's width."
        )
    return np.asarray(np.arcsin(cutoff / frequency))


def reflectivity(sample: Complexes, metal: Complexes, empty: Complexes | float = 0) -> Complexes:
    """The reflection at the plane of the metal plate."""
    if (np.abs(metal - empty) == 0).any():
        raise DataError("The metal plate and the empty bench read the same. Is it one file twice?")
    return np.asarray(-(sample - empty) / (metal - empty))


@dataclass(frozen=True)
class TwoPortMaterial:
    eps: Branch
    mu: Branch


def nicolson_ross_weir(
    specimen: Specimen, s11: Complexes, s21: Complexes, order: int | None = None
) -> TwoPortMaterial:
    """ε and μ of a single layer. `order` counts its whole wavelengths at the first frequency."""
    length = wavenumber(specimen.frequency) * thickness(specimen.layers)
    sine2, cosine = np.sin(specimen.angle) ** 2, np.cos(specimen.angle)

    def faces(s11: Complexes, s21: Complexes) -> tuple[Complexes, Complexes]:
        """The reflection of one face, and the transmission of the bulk."""
        half_sum = (s11**2 - s21**2 + 1) / 2
        root = np.sqrt(half_sum**2 - s11**2)
        face = s11 / (half_sum + np.where((half_sum.conj() * root).real < 0, -root, root))
        return face, (s11 + s21 - face) / (1 - (s11 + s21) * face)

    def material(face: Complexes, phase: Complexes) -> Complexes:
        q = phase / length
        mu = q / cosine * (1 + face) / (1 - face)
        return np.array([(q**2 + sine2) / mu, mu])

    with np.errstate(all="ignore"):
        face, bulk = faces(s11, s21)
        phase = -_unwrapped(bulk) + 1j * np.log(np.abs(bulk))
    if not np.isfinite(phase * face).all():
        raise DataError("Nicolson-Ross-Weir has no solution for these data. Try method: nist.")
    phase -= 2 * np.pi * np.floor(phase[0].real / (2 * np.pi) + 0.1)
    best, rival = (order, None) if order is not None else _orders(specimen, phase, length, sine2)
    phase += 2 * np.pi * best
    found = material(face, phase)
    slopes = []
    for nudged in ((s11 + 1e-7, s21), (s11, s21 + 1e-7)):
        new_face, new_bulk = faces(*nudged)
        slopes.append((material(new_face, phase + 1j * np.log(new_bulk / bulk)) - found) / 1e-7)
    sensitivity = np.linalg.norm(slopes, axis=0)
    errors = sensitivity * [noise_behind(*pair) for pair in zip(found, sensitivity, strict=True)]
    # At whole half waves a low-loss sample reflects nothing, and any bias is divided by that.
    reliable = (phase.real < np.pi / 2) | (np.abs(1 - bulk**2) > 0.5)
    reliable &= branches.is_believable(found[0], errors[0]) & branches.is_believable(
        found[1], errors[1]
    )
    other = [None, None] if rival is None else material(face, phase + 2 * np.pi * (rival - best))
    reliable &= rival is None
    eps, mu = (Branch(found[i], errors[i] / np.sqrt(2), reliable, other[i]) for i in (0, 1))
    return TwoPortMaterial(eps, mu)


def _unwrapped(values: Complexes) -> Floats:
    """The phase, counted along a running median so that one wild point adds no turn."""
    turns = np.angle(values[1:] / values[:-1])
    usual = np.median(turns) if turns.size else 0
    straight = values * np.exp(-1j * usual * np.arange(len(values)))
    smooth = np.convolve(straight / np.abs(straight), np.ones(min(5, len(values))), "same")
    return np.asarray(
        np.unwrap(np.angle(smooth)) + np.angle(straight / smooth) + usual * np.arange(len(values))
    )


def _orders(
    specimen: Specimen, phase: Complexes, length: Floats, sine2: Floats
) -> tuple[int, int | None]:
    """The most plausible number of whole turns, and the runner-up if it is close."""
    at = branches.anchors_of(len(phase))
    phases = phase[at] + 2 * np.pi * np.arange(int(length[0] * 20 / (2 * np.pi)) + 2)[:, None]
    products = np.asarray((phases / length[at]) ** 2 + sine2[at], complex)
    weights = np.minimum(np.abs(phases[:1]) ** 2, 1) + np.zeros(phases.shape)
    costs, doubts = branches.implausibility(specimen.frequency[at], products, phases, weights)
    best, second = np.argsort(costs)[:2]
    return int(best), int(second) if branches.is_close(
        costs[best], costs[second], doubts[best]
    ) else None


def at_faces(
    specimen: Specimen,
    traces: Mapping[str, Complexes],
    offsets: tuple[float, float],
    insertion: bool,
) -> dict[str, Complexes]:
    """Move the reference planes from the ports, or from the empty path, to the stack's faces."""
    one, two = (specimen.air(offset) for offset in offsets)
    through = 1 / specimen.air(thickness(specimen.layers)) if insertion else one * two
    paths = {"S11": one**2, "S22": two**2, "S21": through, "S12": through}
    return {name: trace / paths[name] for name, trace in traces.items() if name in paths}


def symmetrised(faces: Mapping[str, Complexes]) -> tuple[Complexes, Complexes]:
    """S11 and S21 from both directions, which forgives a sample that is not quite in place."""
    s11, s21 = faces["S11"], faces["S21"]
    if "S22" in faces:
        mean = np.sqrt(s11 * faces["S22"])
        s11 = np.where((mean * (s11 + faces["S22"]).conj()).real < 0, -mean, mean)
    return s11, (s21 + faces.get("S12", s21)) / 2


def shift_of_root(equation: Equation, eps: Complexes) -> Complexes:
    """How far the root `eps` of one equation lies from this slightly different one's."""
    everywhere = np.arange(len(eps))
    slope = equation.derivatives(eps, everywhere)[0]
    return np.asarray((equation.data - equation.model(eps, everywhere)) / slope)


DataOf = Callable[[Specimen], Complexes]
"""The data at the faces, to which the specimen's thickness moves the planes."""
