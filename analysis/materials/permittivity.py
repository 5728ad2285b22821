"""The permittivity of one unknown layer, from reflection, transmission or a whole two-port."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.findings import Finding, note
from analysis.materials.branches import physical_branch
from analysis.materials.contour_map import ContourMap
from analysis.materials.measured import MaterialConstant, MeasuredMaterial, checked
from analysis.materials.nrw import nicolson_ross_weir
from analysis.materials.specimen import Observable, PortData, Specimen

DataAtFaces = Callable[[Specimen], Complexes]
"""The data depend on the specimen, because its thickness says where its faces are."""


@dataclass(frozen=True)
class BranchHint:
    """A user's choice of branch, in one of two ways. With neither, the most plausible is taken."""

    eps: complex | None = None
    """A value near the branch. With μ unknown too, it stands for ε·μ."""
    order: int | None = None
    """The whole wavelengths in the layer at the first frequency; for a reflection, half waves."""

    def start(self, specimen: Specimen, observable: Observable) -> complex | None:
        """The ε to start from. For an `order`, it lies half way to the next one."""
        if self.order is None:
            return self.eps
        period = np.pi if observable is Observable.REFLECTION else 2 * np.pi
        phase = (self.order + 0.5) * period
        return complex((phase / specimen.kd[0]) ** 2 + np.sin(specimen.angles[0]) ** 2)

    def turns(self, specimen: Specimen) -> int | None:
        """The whole wavelengths in the layer at the first frequency."""
        if not self.eps:
            return self.order
        phase = specimen.kd[0] * np.sqrt(self.eps - np.sin(specimen.angles[0]) ** 2 + 0j)
        return int(phase.real / (2 * np.pi))


_NO_HINT = BranchHint()


def from_reflection(
    specimen: Specimen, reflection: Complexes, offset: float = 0.0, hint: BranchHint = _NO_HINT
) -> MeasuredMaterial:
    """From a calibrated reflection, with `offset` of air between its plane and the stack."""
    at_face = reflection / specimen.air(2 * offset)
    return _solve(specimen, Observable.REFLECTION, lambda _: at_face, hint)


def from_reflectivity(
    specimen: Specimen,
    reflectivity: Complexes,
    height: float | None = None,
    hint: BranchHint = _NO_HINT,
    noise: Floats | float = 0.0,
) -> MeasuredMaterial:
    """From a reflection Γ at the plane of a metal plate: R = Γ·exp(−2jk·cos θ·height).

    `height` is that of the stack's face above the plate. By default the stack lies on the plate.
    `noise` is the rms error of Γ, as far as it is known.
    """

    def at_face(variant: Specimen) -> Complexes:
        return reflectivity * variant.air(2 * (variant.height if height is None else height))

    return _solve(specimen, Observable.REFLECTION, at_face, hint, noise)


def from_transmission(
    specimen: Specimen,
    data: PortData,
    hint: BranchHint = _NO_HINT,
    noise: Floats | float = 0.0,
    calibrated: Flags | bool = True,
) -> MeasuredMaterial:
    """From S21 alone. A point can be reliable only where the data are `calibrated`."""

    def s21(variant: Specimen) -> Complexes:
        return data.at_faces(variant)["S21"]

    return _solve(specimen, Observable.TRANSMISSION, s21, hint, noise, calibrated)


def by_nist(specimen: Specimen, data: PortData, hint: BranchHint = _NO_HINT) -> MeasuredMaterial:
    """From S21·S12 − S11·S22, in which the stack's place between the ports drops out."""

    def determinant(variant: Specimen) -> Complexes:
        s = data.at_faces(variant)
        return s["S21"] * s["S12"] - s["S11"] * s["S22"]

    return _solve(specimen, Observable.DETERMINANT, determinant, hint)


def by_nrw(specimen: Specimen, data: PortData, hint: BranchHint = _NO_HINT) -> MeasuredMaterial:
    """ε and μ of a single layer, from S11 and S21 or from all four parameters."""
    turns = hint.turns(specimen)
    eps, mu = nicolson_ross_weir(specimen, data.at_faces(specimen), turns)
    eps_shifts, mu_shifts = [], []
    for variant in specimen.variants():
        other_eps, other_mu = nicolson_ross_weir(variant, data.at_faces(variant), turns)
        eps_shifts.append(other_eps.values - eps.values)
        mu_shifts.append(other_mu.values - mu.values)
    material = MeasuredMaterial(
        specimen.name,
        specimen.frequency,
        eps=MaterialConstant.of(eps, eps_shifts),
        mu=MaterialConstant.of(mu, mu_shifts),
        determined=eps.reliable,
        findings=_notes(specimen, "Nicolson-Ross-Weir, from the mean of both directions."),
    )
    return checked(material)


def _solve(
    specimen: Specimen,
    observable: Observable,
    data: DataAtFaces,
    hint: BranchHint,
    noise: Floats | float = 0.0,
    calibrated: Flags | bool = True,
) -> MeasuredMaterial:
    """ε by Newton's method, with μ known."""
    is_reflection = observable is Observable.REFLECTION
    equation = specimen.equation(observable, data(specimen))
    start = hint.start(specimen, observable)
    branch = physical_branch(equation, noise, start, from_absorbers=is_reflection)
    shifts = [
        variant.equation(observable, data(variant)).distance_to_root(branch.values)
        for variant in specimen.variants()
    ]
    choice = "nearest to the given start" if start else "that a passive material can have"
    method = f"From {observable}, with μ known. Of all branches, the one {choice}."
    material = MeasuredMaterial(
        specimen.name,
        specimen.frequency,
        eps=MaterialConstant.of(branch, shifts),
        mu=None,
        determined=branch.reliable & calibrated,
        findings=_notes(specimen, method),
        contour_map=ContourMap.of(equation, branch.values, start) if is_reflection else None,
    )
    return checked(material)


def _notes(specimen: Specimen, method: str) -> list[Finding]:
    backing = "; then metal" if specimen.on_metal else ""
    if specimen.variants():
        sources = "noise and the stated uncertainties of the layers"
    else:
        sources = "noise alone: give u_thickness to include the thickness"
    return [
        note("permittivity-method", f"{method} Layers: {specimen.description}{backing}."),
        note(
            "permittivity-uncertainty",
            f"The uncertainty of the permittivity is from {sources}. Errors of the calibration "
            "that vary smoothly are not in it; they show as ripple.",
        ),
    ]
