"""A layer's measured ε and μ with their uncertainties, and the checks on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.findings import Finding, Severity, doubt, has_doubt, warning
from analysis.formatting import hertz
from analysis.materials.causal import LOWEST
from analysis.materials.contour_map import ContourMap
from analysis.materials.solution import Branch
from analysis.slips import SIGNIFICANT

_FEWEST_POINTS_FOR_NOISE = 8  # below this, `analysis.noise` gives no estimate
# The limits of the checks are judgements.
_LEAST_LOSS = 1e-6  # of tan δ; computed data have none but for rounding
_POOR_UNCERTAINTY = 0.02  # of the headline's real part
# By Snoek's law, a ferrite resonates at a few gigahertz over μ′ − 1, and is lossy before that.
_NO_MAGNET, _SNOEK_HZ = 0.02, 3e9
_PAST_RESONANCE = 0.15  # the least tan δ of μ with which μ′ can be below 1


@dataclass(frozen=True)
class MaterialConstant:
    """ε = ε′ − jε″, or likewise μ, over frequency."""

    values: Complexes
    u_real: Floats
    u_loss: Floats
    lasting_u_real: Floats
    lasting_u_loss: Floats
    """The parts of the uncertainties that a median over the band keeps."""
    rival: Complexes | None
    """Another branch that fits nearly as well."""

    @classmethod
    def of(cls, branch: Branch, shifts: Sequence[Complexes]) -> Self:
        """`shifts` are the branch's changes for one standard uncertainty of each stated input."""
        of_real = np.sqrt(sum(shift.real**2 for shift in shifts))
        of_loss = np.sqrt(sum(shift.imag**2 for shift in shifts))
        each, lasting = branch.uncertainty, branch.lasting_uncertainty
        return cls(
            values=branch.values,
            u_real=np.hypot(each, of_real),
            u_loss=np.hypot(each, of_loss),
            lasting_u_real=np.hypot(lasting, of_real),
            lasting_u_loss=np.hypot(lasting, of_loss),
            rival=branch.rival,
        )


@dataclass(frozen=True)
class TypicalValue:
    """Medians over the band."""

    real: float
    u_real: float
    tan_delta: float
    u_tan_delta: float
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
    taken_as_exact: Sequence[str] = ()
    """The stated lengths that the uncertainty leaves out."""

    @property
    def reliable(self) -> Flags:
        return np.zeros_like(self.determined) if self.all_in_doubt else self.determined

    @property
    def summarised(self) -> Flags:
        """The points that `typical` uses: the determined ones, or all if there are none."""
        return self.determined if self.determined.any() else ~self.determined

    def typical(self, constant: MaterialConstant) -> TypicalValue:
        used = self.summarised
        real, loss = constant.values.real[used], -constant.values.imag[used]
        u_real, u_loss = constant.lasting_u_real[used], constant.lasting_u_loss[used]
        low, high = np.percentile(real, [5, 95])
        return TypicalValue(
            real=float(np.median(real)),
            u_real=float(np.median(u_real)),
            tan_delta=float(np.median(loss / real)),
            u_tan_delta=float(np.median(np.hypot(u_loss, u_real * loss / real) / np.abs(real))),
            real_range=(low, high),
        )

    def with_findings_on_all_points(self, findings: Sequence[Finding]) -> Self:
        """Add findings about the whole band. A doubt among them leaves no point reliable.

        The earlier doubts and warnings then go: they follow from it, and would name false causes.
        """
        if not has_doubt(findings):
            return replace(self, findings=[*findings, *self.findings])
        notes = [finding for finding in self.findings if finding.level is Severity.NOTE]
        return replace(self, findings=[*findings, *notes], all_in_doubt=True)


def checked(material: MeasuredMaterial) -> MeasuredMaterial:
    """The material with the findings of every check."""
    of_name = f" of {material.name}" if material.name else ""
    on_some_points = [
        *_check_rival(material.eps, of_name),
        *_check_determined(material, of_name),
        *_check_sign_of_loss(material, of_name),
        *_check_uncertainty(material, of_name),
    ]
    on_all_points = [
        *_check_above_air(material, of_name),
        *_check_lossless_mu(material),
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
    tan_delta = material.typical(material.eps).tan_delta
    if tan_delta > -_LEAST_LOSS:
        return []
    text = (
        f"The loss{of_name} comes out negative, with tan δ = −{-tan_delta:.2g}. It is reported as "
        "found: that is the size of the calibration's error, and smaller losses cannot be seen."
    )
    return [warning("negative-loss", text)]


def _check_uncertainty(material: MeasuredMaterial, of_name: str) -> list[Finding]:
    eps = material.typical(material.eps)
    if not material.determined.any() or eps.u_real < _POOR_UNCERTAINTY * abs(eps.real):
        return []
    text = (
        f"ε′{of_name} is uncertain by {100 * eps.u_real / abs(eps.real):.1f} %. A thicker sample, "
        "a better calibration or a better known thickness would lower that."
    )
    return [warning("permittivity-uncertain", text)]


def _check_above_air(material: MeasuredMaterial, of_name: str) -> list[Finding]:
    if material.typical(material.eps).real >= LOWEST:
        return []
    text = f"ε′{of_name} is below that of air. Check the thickness, `offsets` and `reference`."
    return [doubt("eps-below-air", text)]


def _check_lossless_mu(material: MeasuredMaterial) -> list[Finding]:
    """In a TEM line, a wrong thickness scales ε and μ alike, and leaves no misfit."""
    if material.mu is None:
        return []
    mu = material.typical(material.mu)
    if abs(mu.real - 1) < max(SIGNIFICANT * mu.u_real, 1 - LOWEST):
        return []
    text = f"μ′ is {mu.real:.3g}, with little or no magnetic loss".replace("-", "−")
    if mu.real < 1 and abs(mu.tan_delta) < _PAST_RESONANCE:
        return [
            doubt(
                "mu-below-air", f"{text}. No material does that: check the thickness and `offsets`."
            )
        ]
    if mu.tan_delta < _NO_MAGNET and (mu.real - 1) * material.frequency[-1] > _SNOEK_HZ:
        advice = f"If the sample is not magnetic, it is {mu.real:.3g} times as thick as stated."
        return [
            doubt("mu-without-loss", f"{text}, as no material has at these frequencies. {advice}")
        ]
    return []


def _check_point_count(frequency: Floats) -> list[Finding]:
    if len(frequency) < _FEWEST_POINTS_FOR_NOISE:
        text = f"Noise cannot be estimated from under {_FEWEST_POINTS_FOR_NOISE} frequencies."
        return [warning("too-few-frequencies", text)]
    return []
