"""A plate's insertion coefficient and its uncertainty, by each of four calibrations.

The insertion coefficient is the plate's transmission relative to the same path in air. The thru
is the bench without a plate. Every array runs over frequency.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.calibration.cross_ratio import CrossRatioSolution
from analysis.calibration.gated_reflect_line import GatedReflectLine, TwoPort
from analysis.calibration.gating import WIDER, DelayProfile, check_gate
from analysis.calibration.repeats import Repeats
from analysis.calibration.standards import (
    MOST_LEVERAGE,
    Standard,
    best_three,
    model_error,
    solve_through,
)
from analysis.errors import DataError
from analysis.findings import Finding, doubt, note
from analysis.noise import noise_behind
from analysis.units import DB_PER_NEPER

# A gate's edge is quiet if the power there is 40 dB below the peak. A judgement.
_QUIET_EDGE = 1e-4
_PHASE_REFERENCE = "Phase is against the same path in air."


@dataclass(frozen=True)
class Deviation:
    """The largest difference between two coefficients over the band."""

    decibels: float
    radians: float

    @classmethod
    def between(cls, one: Complexes, other: Complexes) -> Self:
        log_ratio = np.log(one / other)
        return cls(DB_PER_NEPER * np.abs(log_ratio.real).max(), np.abs(log_ratio.imag).max())

    def is_within(self, decibels: float, radians: float) -> bool:
        return bool(self.decibels <= decibels and self.radians <= radians)

    def __str__(self) -> str:
        return f"{self.decibels:.3f} dB, {np.degrees(self.radians):.2f}°"


@dataclass(frozen=True)
class GatedResponses:
    """What a time gate was applied to. The gate is centred on the thru's peak."""

    thru: DelayProfile
    sample: DelayProfile
    span: float

    def doubts(self, name: str) -> list[Finding]:
        """A response on the gate's edge is partly kept, and stays in the result at every point."""
        centre = self.thru.peak
        level = max(self.thru.at_edges(centre, self.span), self.sample.at_edges(centre, self.span))
        if level <= _QUIET_EDGE:
            return []
        return [
            doubt(
                "gate-cuts-response",
                f"The gate cuts through a response of '{name}' that is only "
                f"{-10 * np.log10(level):.0f} dB below the peak. Choose a span that ends in a "
                "quiet part.",
            )
        ]


@dataclass(frozen=True)
class Transmission:
    value: Complexes
    """The insertion coefficient."""
    u_log_magnitude: Floats
    """The standard uncertainty of ln|T|, in nepers."""
    u_phase: Floats
    """In radians."""
    outside_standards: Flags
    """Where a cross-ratio calibration extrapolates."""
    findings: Sequence[Finding]
    is_calibrated: bool = True
    """False for the plain ratio to the thru."""
    standards: tuple[str, ...] = ()
    """The names of the three that a cross-ratio calibration went through."""
    gate: GatedResponses | None = None

    @property
    def u_db(self) -> Floats:
        return np.asarray(DB_PER_NEPER * self.u_log_magnitude)

    @property
    def rms_error(self) -> Floats:
        """Of the complex coefficient."""
        return np.asarray(np.abs(self.value) * np.hypot(self.u_log_magnitude, self.u_phase))

    @property
    def extrapolated(self) -> Flags:
        """Where no calibration vouches for the value."""
        return self.outside_standards if self.is_calibrated else np.ones(len(self.value), bool)


def plain_ratio(reference: Standard, sample: Repeats) -> Complexes:
    """T = T_ref·V/V_ref. The reference is the thru, whose T is 1, if there is one."""
    return sample.mean / reference.measured.mean * reference.known


def by_thru(reference: Standard, sample: Repeats) -> Transmission:
    """The plain ratio, which removes the path's loss and delay and nothing else."""
    findings = [
        note("thru-method", f"Plain ratio to the thru. {_PHASE_REFERENCE}"),
        doubt(
            "thru-only",
            "This is the plain ratio to the thru. Leakage, mismatch and room echoes stay "
            "in it, often 0.5 dB or more, and are not in its uncertainty. Every point is marked "
            "`extrapolated`. Three standards would remove them.",
        ),
    ]
    value = plain_ratio(reference, sample)
    u = _log_uncertainty(value, _scatter_of_ratio(reference, sample))
    return Transmission(value, u, u, _nowhere(value), findings, is_calibrated=False)


def by_gate(frequency: Floats, thru: Standard, sample: Repeats, span: float) -> Transmission:
    """The ratio to the thru, after both are gated `span` seconds wide round the direct path."""
    empty = DelayProfile(frequency, thru.measured.mean)
    loaded = DelayProfile(frequency, sample.mean)
    check_gate(frequency, span, WIDER)
    centre = empty.peak
    value = loaded.gated(centre, span) / empty.gated(centre, span)
    wider = loaded.gated(centre, WIDER * span) / empty.gated(centre, WIDER * span)
    if abs(loaded.offsets(centre)[loaded.power.argmax()]) > span / 2:
        raise DataError(
            f"The strongest response of '{sample.name}' lies outside the gate. Widen it."
        )
    method = note(
        "gate-method", f"Ratio to the thru, after a time gate on both. {_PHASE_REFERENCE}"
    )
    u = _log_uncertainty(value, np.hypot(_scatter_of_ratio(thru, sample), np.abs(wider - value)))
    gate = GatedResponses(empty, loaded, span)
    return Transmission(
        value, u, u, _nowhere(value), [method, *gate.doubts(sample.name)], gate=gate
    )


def by_gated_reflect_line(
    calibration: GatedReflectLine, thru: Standard, sample: Repeats, two_port: TwoPort
) -> Transmission:
    """`two_port` is the sample's mean S-parameters; `sample` gives the scatter of its repeats."""
    method = note(
        "grl-method",
        f"Gated-reflect-line calibration from the thru and a metal plate. {_PHASE_REFERENCE}",
    )
    value = calibration.insertion(two_port)
    u = _log_uncertainty(value, _scatter_of_ratio(thru, sample))
    return Transmission(value, u, u, _nowhere(value), [method])


def by_cross_ratio(standards: Sequence[Standard], sample: Repeats) -> Transmission:
    """Through the three standards that suit this sample best. The others test the model."""
    if len(standards) < 3:
        raise DataError(
            f"The cross-ratio calibration needs three standards, and there are "
            f"{len(standards)}. Add plates of known layers, or choose another method."
        )
    chosen = best_three(standards, sample)
    spares = [standard for standard in standards if not any(standard is c for c in chosen)]
    names = tuple(standard.name for standard in chosen)
    with np.errstate(all="ignore"):
        solution = solve_through(chosen, sample)
    if not np.isfinite(solution.by_sample).all():
        raise DataError(
            f"Two of the standards {', '.join(names)} coincide at some "
            "frequency, so there is no solution there."
        )
    value = solution.value
    # Noise and the model's error have no preferred phase, so magnitude and phase share them.
    circular = np.hypot(_noise(solution, chosen, sample), model_error(chosen, spares, value))
    shared_variance = (circular / np.abs(value)) ** 2 / 2
    log_shifts = _shifts_from_standards(solution, chosen) / value
    return Transmission(
        value,
        u_log_magnitude=np.sqrt(shared_variance + (log_shifts.real**2).sum(axis=0)),
        u_phase=np.sqrt(shared_variance + (log_shifts.imag**2).sum(axis=0)),
        outside_standards=solution.leverage > MOST_LEVERAGE,
        findings=_cross_ratio_findings(sample.name, solution.leverage, chosen, spares),
        standards=names,
    )


def _noise(solution: CrossRatioSolution, chosen: Sequence[Standard], sample: Repeats) -> Floats:
    """The rms error of T: from the repeats, or from its own roughness if that shows more."""
    slopes = np.abs([*solution.by_measured, solution.by_sample])
    scatters = [*(standard.measured.scatter for standard in chosen), sample.scatter]
    from_repeats = np.linalg.norm(slopes * scatters, axis=0)
    sensitivity = np.linalg.norm(slopes, axis=0)
    from_roughness = sensitivity * noise_behind(solution.value, sensitivity)
    return np.asarray(np.maximum(from_repeats, from_roughness))


def _shifts_from_standards(solution: CrossRatioSolution, chosen: Sequence[Standard]) -> Complexes:
    """Σᵢ ∂T/∂Tᵢ·ΔTᵢ for each uncertain input of the standards, shaped (input, frequency)."""
    inputs = dict.fromkeys(key for standard in chosen for key in standard.shifts)
    shifts = np.zeros((len(inputs), len(solution.value)), complex)
    for row, key in enumerate(inputs):
        for slope, standard in zip(solution.by_known, chosen, strict=True):
            shifts[row] += slope * standard.shifts.get(key, 0)
    return shifts


def _cross_ratio_findings(
    sample: str, leverage: Floats, chosen: Sequence[Standard], spares: Sequence[Standard]
) -> list[Finding]:
    findings = [
        note(
            "cross-ratio-method",
            f"Cross-ratio calibration through three standards. {_PHASE_REFERENCE}",
        )
    ]
    outside = leverage > MOST_LEVERAGE
    if outside.any():
        findings.append(
            doubt(
                "outside-standards",
                f"'{sample}' lies outside its standards at {outside.sum()} of {outside.size} "
                f"frequencies, where their errors grow up to {leverage.max():.0f} times. Those "
                "points are marked `extrapolated`. Add a standard that is more like the sample.",
            )
        )
    through = ", ".join(standard.name for standard in chosen)
    for spare in spares:
        miss = Deviation.between(solve_through(chosen, spare.measured).value, spare.known)
        findings.append(
            note(
                "model-check",
                f"Model check: through {through}, the spare {spare.name} is off by up to {miss}.",
            )
        )
    return findings


def _scatter_of_ratio(reference: Standard, sample: Repeats) -> Floats:
    """The scatter of the sample's repeats, on the scale of the insertion coefficient."""
    return np.asarray(np.abs(reference.known / reference.measured.mean) * sample.scatter)


def _log_uncertainty(value: Complexes, rms_error: Floats) -> Floats:
    """Of ln|T| and of the phase alike. The trace's own roughness counts if it shows more."""
    noise = np.maximum(rms_error, noise_behind(value, np.ones(len(value))))
    return np.asarray(noise / np.abs(value) / np.sqrt(2))


def _nowhere(value: Complexes) -> Flags:
    return np.zeros(len(value), bool)
