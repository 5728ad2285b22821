"""A plate's insertion coefficient and its uncertainty, by each of four calibrations.

The insertion coefficient is the plate's transmission relative to the same path in air. The thru
is the bench without a plate. Every array runs over frequency.

Whatever a calibration leaves of noise, echoes and leakage shows as ripple on its result. Repeats,
spare standards and the gate's filter give other estimates of that same error, so the largest
counts. Drift and the standards' own uncertainty make no ripple, and are added.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.calibration.gated_reflect_line import GatedReflectLine, TwoPort
from analysis.calibration.gating import WIDER, DelayProfile, check_gate
from analysis.calibration.passivity import check_passive, check_passive_ratio, ratio_to
from analysis.calibration.repeats import Repeats
from analysis.calibration.ringing import own_echoes
from analysis.calibration.smooth import FEWEST_POINTS, early_leakage, transmission_ripple
from analysis.calibration.standards import (
    MOST_LEVERAGE,
    Standard,
    best_three,
    combined_shifts,
    model_error,
    solve_through,
)
from analysis.calibration.transmission import Deviation, GatedResponses, Transmission
from analysis.errors import DataError
from analysis.findings import Finding, doubt, note, warning

_WIDE_BAND = 2e9  # hertz, over which a wave that takes a detour of 15 cm turns once
_FEW_POINTS = 0.1  # of all. A judgement.
_PHASE_REFERENCE = "Phase is against the same path in air."
# What to do against ripple.
_USE_A_GATE = "use a gate or standards that are like the sample"
_MOVE_ECHOES = (
    "end the gate after the sample's own echoes and before the bench's, or move the antennas "
    "further away"
)


def plain_ratio(frequency: Floats, reference: Standard, sample: Repeats) -> Complexes:
    """T = T_ref·V/V_ref. The reference is the thru, whose T is 1, if there is one."""
    ratio = ratio_to(frequency, sample.mean, reference.measured.mean, f"'{reference.name}'")
    return ratio * reference.known


def shows_echoes(frequency: Floats) -> bool:
    """Whether a plain ratio's error shows as ripple in this sweep."""
    return bool(np.ptp(frequency) >= _WIDE_BAND and len(frequency) >= FEWEST_POINTS)


def by_thru(frequency: Floats, reference: Standard, sample: Repeats) -> Transmission:
    """The plain ratio, which removes the path's loss and delay and nothing else."""
    value = plain_ratio(frequency, reference, sample)
    found = _as_ratio(frequency, reference, sample, value, np.zeros(len(value)), _USE_A_GATE)
    method = note("thru-method", f"Plain ratio to the thru. {_PHASE_REFERENCE}")
    if shows_echoes(frequency):
        echoes = warning(
            "echoes-stay",
            "Leakage, mismatch and room echoes stay in a plain ratio. The uncertainty holds the "
            "ripple that they make, and a time gate would remove most of it.",
        )
        return replace(found, on_some_points=[method, echoes])
    echoes = doubt(
        "thru-only",
        "This is the plain ratio to the thru. Leakage, mismatch and room echoes stay in it, often "
        "0.5 dB or more, and the sweep is too short to show them all. Every point is marked "
        "`extrapolated`. Three standards would remove them.",
    )
    return replace(found, on_some_points=[method, echoes], is_calibrated=False)


def by_gate(
    frequency: Floats, thru: Standard, sample: Repeats, span: float, thickness: float | None = None
) -> Transmission:
    """The ratio to the thru, after both are gated `span` seconds wide round the direct path.

    The sample's `thickness`, if it is stated, tells its own echoes from an antenna's.
    """
    empty = DelayProfile(frequency, thru.measured.mean)
    loaded = DelayProfile(frequency, sample.mean)
    check_gate(frequency, span, WIDER)
    centre = empty.peak
    direct = empty.gated(centre, span)
    value = loaded.gated(centre, span) / direct
    wider = loaded.gated(centre, WIDER * span) / empty.gated(centre, WIDER * span)
    if abs(loaded.offsets(centre)[loaded.power.argmax()]) > span / 2:
        raise DataError(
            f"The strongest response of '{sample.name}' lies outside the gate. Widen it."
        )
    # An echo that passes through the plate is in both sweeps, and drops out of the ratio.
    unwanted = loaded.trace - value * empty.trace
    let_through = loaded.let_through(centre, span, unwanted) / np.abs(direct)
    echoes = own_echoes(empty, plain_ratio(frequency, thru, sample), thickness)
    gate = GatedResponses(empty, loaded, span, echoes)
    estimates = [
        let_through,
        np.abs(wider - value),
        early_leakage(frequency, value, direct),
        gate.cut_off * np.abs(value),
    ]
    found = _as_ratio(frequency, thru, sample, value, np.max(estimates, axis=0), _MOVE_ECHOES)
    method = note(
        "gate-method", f"Ratio to the thru, after a time gate on both. {_PHASE_REFERENCE}"
    )
    found = replace(found, on_some_points=[method], gate=gate)
    return found.with_findings_on_all_points(gate.doubts(sample.name))


def by_gated_reflect_line(
    frequency: Floats,
    calibration: GatedReflectLine,
    thru: Standard,
    sample: Repeats,
    two_port: TwoPort,
) -> Transmission:
    """`two_port` is the sample's mean S-parameters; `sample` gives the scatter of its repeats."""
    method = note(
        "grl-method",
        f"Gated-reflect-line calibration from the thru and a metal plate. {_PHASE_REFERENCE}",
    )
    value = calibration.insertion(two_port)
    leakage = calibration.leakage * np.abs(1 - value)
    found = _as_ratio(frequency, thru, sample, value, leakage, _USE_A_GATE)
    findings = calibration.check(sample.name, two_port, found.rms_error)
    return replace(found, on_some_points=[method]).with_findings_on_all_points(findings)


def by_cross_ratio(
    frequency: Floats, standards: Sequence[Standard], sample: Repeats
) -> Transmission:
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
    plates = [*(standard.measured for standard in chosen), sample]
    slopes = np.array([*solution.by_measured, solution.by_sample])
    error = _circular_error(frequency, value, plates, slopes, model_error(chosen, spares, value))
    found = _with_errors(value, error, combined_shifts(chosen, solution.by_known))
    outside = solution.leverage > MOST_LEVERAGE
    checks = check_passive(frequency, f"'{sample.name}'", value, found.rms_error)
    checks += found.check_budget(sample.name, _USE_A_GATE)
    return replace(
        found,
        outside_standards=outside,
        on_some_points=_cross_ratio_findings(sample.name, solution.leverage, chosen, spares),
        # Extrapolated values may be anything, and that says nothing of the other points.
        on_all_points=[] if _is_mostly(outside) else checks,
        standards=names,
    )


def _as_ratio(
    frequency: Floats,
    reference: Standard,
    sample: Repeats,
    value: Complexes,
    ripple: Floats,
    advice: str,
) -> Transmission:
    """A value that is nearly the plain ratio. `ripple` is the method's own estimate of that."""
    slopes = np.array([reference.known, -value]) / reference.measured.mean
    error = _circular_error(frequency, value, [sample, reference.measured], slopes, ripple)
    shifts = combined_shifts([reference], (value / reference.known)[None])
    found = _with_errors(value, error, shifts)
    check = check_passive_ratio if (reference.known == 1).all() else check_passive
    checks = check(frequency, f"'{sample.name}'", value, found.rms_error)
    return replace(found, on_all_points=[*checks, *found.check_budget(sample.name, advice)])


def _circular_error(
    frequency: Floats, value: Complexes, plates: Sequence[Repeats], slopes: Complexes, own: Floats
) -> Floats:
    """The rms of the errors that have no preferred phase. `slopes` are ∂T/∂V for each plate."""

    def carried(errors: Sequence[Floats | float]) -> Floats:
        return np.asarray(np.linalg.norm(slopes * np.array(errors), axis=0))

    sensitivity = np.linalg.norm(slopes, axis=0)
    ripple = transmission_ripple(frequency, value, sensitivity)
    drift = carried([plate.drift_error for plate in plates])
    scatter = carried([plate.scatter for plate in plates])
    return np.asarray(np.maximum(np.hypot(np.maximum(ripple, own), drift), scatter))


def _with_errors(value: Complexes, circular: Floats, shifts: Complexes) -> Transmission:
    """Magnitude and phase share the circular error. Each of the shifts has a phase of its own."""
    divisor = np.where(value == 0, np.finfo(float).eps, value)  # a dead point is zero
    shared_variance = (circular / np.abs(divisor)) ** 2 / 2
    log_shifts = shifts / divisor
    return Transmission(
        value,
        u_log_magnitude=np.sqrt(shared_variance + (log_shifts.real**2).sum(axis=0)),
        u_phase=np.sqrt(shared_variance + (log_shifts.imag**2).sum(axis=0)),
        rms_error=np.hypot(circular, np.linalg.norm(shifts, axis=0)),
        outside_standards=np.zeros(len(value), bool),
    )


def _is_mostly(outside: Flags) -> bool:
    """Whether the headline is among these points, or more than a few of the others."""
    return bool(outside[len(outside) // 2] or outside.mean() > _FEW_POINTS)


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
    text = (
        f"'{sample}' lies outside its standards at {outside.sum()} of {outside.size} "
        f"frequencies, where their errors grow up to {leverage.max():.0f} times. Those "
        "points are marked `extrapolated`. Add a standard that is more like the sample."
    )
    if _is_mostly(outside):
        findings.append(doubt("outside-standards", text))
    elif outside.any():
        findings.append(warning("points-outside-standards", text))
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
