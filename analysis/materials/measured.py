"""A layer's measured ε and μ with their uncertainties, and the checks on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.findings import Finding, Severity, doubt, warning
from analysis.formatting import hertz
from analysis.materials.branches import Branch
from analysis.materials.contour_map import ContourMap
from analysis.materials.plausibility import unexplained_change

_FEWEST_POINTS_FOR_NOISE = 8  # below this, `analysis.noise` gives no estimate
# The limits of the checks are judgements.
_MOST_UNEXPLAINED_CHANGE = 0.04
_LOWEST_MEDIAN_EPS = 0.95  # air's 1, less a margin for measuring a foam
_NEGATIVE_LOSS_UNCERTAINTIES = 3
_NEGATIVE_LOSS_ROUNDING = 1e-6  # for computed data, whose uncertainty is nil
_NEGATIVE_LOSS_SHARE = 0.02  # of all points; noise alone puts 0.1 % beyond three uncertainties


@dataclass(frozen=True)
class MaterialConstant:
    """ε = ε′ − jε″, or likewise μ, over frequency."""

    values: Complexes
    u_real: Floats
    u_loss: Floats
    rival: Complexes | None
    """Another branch that is nearly as plausible."""

    @classmethod
    def of(cls, branch: Branch, shifts: Sequence[Complexes]) -> Self:
        """`shifts` are the branch's changes for one standard uncertainty of each stated input."""
        u_real = np.sqrt(branch.uncertainty**2 + sum(shift.real**2 for shift in shifts))
        u_loss = np.sqrt(branch.uncertainty**2 + sum(shift.imag**2 for shift in shifts))
        return cls(branch.values, u_real, u_loss, branch.rival)


@dataclass(frozen=True)
class TypicalValue:
    """Medians over the band."""

    real: float
    tan_delta: float
    real_range: tuple[float, float]
    """The 5th and the 95th percentile of the real part."""


@dataclass(frozen=True)
class MeasuredMaterial:
    name: str | None
    frequency: Floats
    eps: MaterialConstant
    mu: MaterialConstant | None
    """None if μ was taken as known."""
    determined: Flags
    """The points that pass their own checks, if the stated set-up is true."""
    findings: Sequence[Finding]
    all_in_doubt: bool = False
    """Whether a doubt about the set-up or the calibration touches every point."""
    contour_map: ContourMap | None = None

    @property
    def reliable(self) -> Flags:
        return np.zeros_like(self.determined) if self.all_in_doubt else self.determined

    @property
    def summarised(self) -> Flags:
        """The points that `typical` uses: the determined ones, or all if there are none."""
        return self.determined if self.determined.any() else ~self.determined

    def typical(self, constant: MaterialConstant) -> TypicalValue:
        values = constant.values[self.summarised]
        low, high = np.percentile(values.real, [5, 95])
        tan_delta = np.median(-values.imag / values.real)
        return TypicalValue(float(np.median(values.real)), float(tan_delta), (low, high))

    def with_findings_on_all_points(self, findings: Sequence[Finding]) -> Self:
        """Add findings about the whole band. A doubt among them leaves no point reliable."""
        doubted = any(finding.level is Severity.DOUBT for finding in findings)
        return replace(
            self, findings=[*self.findings, *findings], all_in_doubt=self.all_in_doubt or doubted
        )


def checked(material: MeasuredMaterial) -> MeasuredMaterial:
    """The material with the findings of every check."""
    of_name = f" of {material.name}" if material.name else ""
    on_some_points = [
        *_check_rival(material.eps, of_name),
        *_check_determined(material, of_name),
        *_check_sign_of_loss(material, of_name),
    ]
    on_all_points = [
        *_check_dispersion(material, of_name),
        *_check_above_air(material.eps, of_name),
        *_check_point_count(material.frequency),
    ]
    material = replace(material, findings=[*material.findings, *on_some_points])
    return material.with_findings_on_all_points(on_all_points)


def _check_rival(eps: MaterialConstant, of_name: str) -> list[Finding]:
    if eps.rival is None:
        return []
    return [
        doubt(
            "branch-ambiguous",
            f"Two branches{of_name} fit nearly as well: ε′ = {np.median(eps.values.real):.4g}, "
            f"which is reported, and {np.median(eps.rival.real):.4g}. Points where they differ "
            "are not reliable. Widen the band, measure a second thickness, or give `start`.",
        )
    ]


def _check_determined(material: MeasuredMaterial, of_name: str) -> list[Finding]:
    failed = material.frequency[~material.determined]
    if not failed.size:
        return []
    text = (
        f"{len(failed)} of {len(material.frequency)} points{of_name} are not reliable, between "
        f"{hertz(failed[0])} and {hertz(failed[-1])}: the data hardly depend on the layer "
        "there, or do not single out one root."
    )
    if material.determined.any():  # the headline is the median of the others
        return [warning("points-unreliable", text)]
    return [doubt("no-reliable-point", text)]


def _check_sign_of_loss(material: MeasuredMaterial, of_name: str) -> list[Finding]:
    gain = material.eps.values.imag
    bound = _NEGATIVE_LOSS_UNCERTAINTIES * material.eps.u_loss + _NEGATIVE_LOSS_ROUNDING
    negative = material.determined & (gain > bound)
    if negative.sum() <= _NEGATIVE_LOSS_SHARE * len(gain):
        return []
    return [
        warning(
            "negative-loss",
            f"The loss{of_name} is negative at {negative.sum()} points, down to ε″ = "
            f"{-gain[negative].max():.2g}. It is reported as found: that is the size of the "
            "calibration's error, and smaller losses cannot be seen.",
        )
    ]


def _check_dispersion(material: MeasuredMaterial, of_name: str) -> list[Finding]:
    used = material.determined
    change = unexplained_change(material.frequency[used], material.eps.values[used])
    if not change > _MOST_UNEXPLAINED_CHANGE:
        return []
    text = (
        f"ε′{of_name} changes over the band by {100 * change:.0f} % more than its loss explains. "
        "Unless the material resonates, the set-up is not as stated: check `fixture`, "
        "`offsets`, `reference`, the thickness and the calibration."
    )
    if material.mu is None:
        return [doubt("dispersion-unexplained", text)]
    # With μ free as well, small errors of S11 move ε and μ in opposite senses, and a sound
    # measurement of a magnetic sample has been seen to show 14 %.
    return [warning("nrw-dispersion", text)]


def _check_above_air(eps: MaterialConstant, of_name: str) -> list[Finding]:
    if np.median(eps.values.real) < _LOWEST_MEDIAN_EPS:
        text = f"ε′{of_name} is below that of air. Check the thickness, `offsets` and `reference`."
        return [doubt("eps-below-air", text)]
    return []


def _check_point_count(frequency: Floats) -> list[Finding]:
    if len(frequency) < _FEWEST_POINTS_FOR_NOISE:
        text = f"Noise cannot be estimated from under {_FEWEST_POINTS_FOR_NOISE} frequencies."
        return [warning("too-few-frequencies", text)]
    return []
