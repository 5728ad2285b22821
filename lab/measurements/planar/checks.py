"""A scan's checks in words and numbers, and its error budget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.formatting import hertz
from analysis.patterns.beam import Beam
from analysis.planar import diagnostics
from analysis.planar.transform import FarField
from analysis.planar.validity import ValidRegion, unaliased_sine
from analysis.units import LIGHT_SPEED, decibels
from lab.reports.result import Result, joined, table

_HIGHEST_EDGE_DB = -30
_HIGHEST_NOISE_DB = -50
_WORST_AGREEMENT_DB = -30
_SIDE_LOBE = 10 ** (-30 / 20)
_NEVER_ESTIMATED = (
    "the probe's pattern, polarisation, gain and alignment; the antenna's alignment; position "
    "errors that are not known; mismatch; receiver linearity; cable flexing; room echoes; leakage"
)


def sampling(step: float, top_frequency: float) -> Result:
    result, wavelength = Result(""), LIGHT_SPEED / top_frequency
    text = (
        f"The step is {1000 * step:.4g} mm, {step / wavelength:.2f} wavelengths at "
        f"{hertz(top_frequency)}"
    )
    if step <= wavelength / 2:
        result.old_notes.append(f"Sampling: {text[0].lower()}{text[1:]}, so nothing aliases.")
    else:
        sine = unaliased_sine(step, wavelength)
        where = f"beyond {math.degrees(math.asin(sine)):.0f}°" if sine > 0 else "in every direction"
        result.old_warnings.append(
            f"Sampling is too coarse. {text}, so the pattern can alias {where}. "
            f"A step of {500 * wavelength:.4g} mm or less would not."
        )
    return result


def valid_headline(valid: ValidRegion) -> tuple[str, str]:
    """A region that lies off centre may hold no cone round boresight."""
    spans = np.degrees([valid.x_angles, valid.y_angles])
    if valid.angle or valid.sampled_sine <= 0 or (spans[:, 0] >= spans[:, 1]).any():
        return f"{math.degrees(valid.angle):.1f}°", "valid angle"
    text = ", ".join(f"{low:.0f}° to {high:.0f}°" for low, high in spans)
    return text.replace("-", "−"), "valid in x, and in y"


@dataclass(frozen=True)
class Checks:
    """Of one frequency. Levels are in dB against the peak."""

    frequency: float
    edge: float
    valid_angle: float
    beam_is_valid: bool
    blind_share: float
    """Of the valid region, where the probe correction is ill-conditioned."""
    terms: dict[str, float]
    """Each error that could be estimated, as the amplitude of an equivalent stray signal."""


def examine(
    far: FarField, beam: Beam, valid: ValidRegion, noise: float | None, drift: float | None
) -> Checks:
    scan, peak = far.scan, beam.strongest
    directions = np.column_stack([diagnostics.valid_directions(valid), [beam.u, beam.v]])
    terms = {
        "truncation": diagnostics.truncation(far, directions) / peak,
        "aliasing": diagnostics.aliasing(scan),
    }
    if (noise := noise or diagnostics.sample_noise(scan)) is not None:
        terms["noise"] = diagnostics.noise_level(far, noise) / peak
    if far.second_plane:
        near, further = FarField(scan, far.probe), FarField(far.second_plane, far.probe)
        terms["probe reflections"] = (
            diagnostics.largest_difference(near, further, directions) / 2 / peak
        )
    if drift is not None:
        terms["drift"] = drift
    return Checks(
        scan.frequency,
        float(decibels(diagnostics.edge_level(scan))),
        math.degrees(valid.angle),
        bool(valid.contains(np.array(beam.u), np.array(beam.v))),
        float(far.ill_conditioned(*directions).mean()),
        terms,
    )


def checks_result(checks: Sequence[Checks]) -> Result:
    """Each check speaks of its worst frequency."""
    result = Result("")

    def say(failed: bool, text: str, consequence: str) -> None:
        (result.old_warnings if failed else result.old_notes).append(
            f"{text} {consequence}" if failed else text
        )

    worst = max(checks, key=lambda c: c.edge)
    say(
        worst.edge > _HIGHEST_EDGE_DB,
        f"Edge level: the field at the scan's border is {-worst.edge:z.0f} dB below its peak "
        f"at {hertz(worst.frequency)}.",
        f"Under {-_HIGHEST_EDGE_DB} dB, truncation ripples the pattern. Scan a larger area, "
        "or closer.",
    )
    worst = min(checks, key=lambda c: (c.beam_is_valid, c.valid_angle))
    say(
        not worst.beam_is_valid,
        f"Valid angle: {worst.valid_angle:.1f}° all round at {hertz(worst.frequency)}.",
        "The beam's peak lies outside the valid region, so no figure of it can be trusted.",
    )
    for term, limit, text, consequence in (
        (
            "noise",
            _HIGHEST_NOISE_DB,
            "Noise floor: {:.0f} dB below the pattern's peak",
            "Low side lobes are lost in it. Narrow the IF bandwidth.",
        ),
        (
            "probe reflections",
            _WORST_AGREEMENT_DB,
            "Two planes: each differs from their mean by at most −{:.0f} dB",
            "That is poor agreement. Add absorber, or check the distances.",
        ),
    ):
        if known := [c for c in checks if term in c.terms]:
            worst = max(known, key=lambda c: c.terms[term])
            level = float(decibels(worst.terms[term]))
            say(level > limit, f"{text.format(-level)} at {hertz(worst.frequency)}.", consequence)
    if (worst := max(checks, key=lambda c: c.blind_share)).blind_share:
        result.old_warnings.append(
            f"The probe correction is ill-conditioned in {100 * worst.blind_share:.0f} % of the "
            f"valid region at {hertz(worst.frequency)}. Those directions are marked not valid."
        )
    _add_budget(result, checks)
    return result


def _add_budget(result: Result, checks: Sequence[Checks]) -> None:
    budgets = []
    for check in checks:
        levels = np.array([*check.terms.values(), math.hypot(*check.terms.values())])
        budgets.append(
            table(
                frequency_hz=check.frequency,
                term=[*check.terms, "total"],
                level_db=decibels(levels),
                peak_error_db=decibels(1 + levels),
                side_lobe_error_db=decibels(1 + levels / _SIDE_LOBE),
            )
        )
    result.tables["budget"] = joined(budgets)
    middle = budgets[len(budgets) // 2]
    columns = {
        "Error": middle["term"],
        "As a stray signal (dB)": [
            f"{x:.0f}".replace("-", "−") if x > -200 else "none" for x in middle["level_db"]
        ],
        "On the peak (dB)": [f"{x:.3f}" for x in middle["peak_error_db"]],
        "On a −30 dB side lobe (dB)": [f"{x:.2f}" for x in middle["side_lobe_error_db"]],
    }
    result.shown.append((f"Error budget at {hertz(middle['frequency_hz'][0])}", columns))
    unknown = {
        "noise": "noise",
        "probe reflections": "probe reflections (scan a second plane)",
        "drift": "drift",
    }
    missing = [text for term, text in unknown.items() if term not in middle["term"]]
    result.old_notes.append(
        f"Not estimated in the error budget: {'; '.join([*missing, _NEVER_ESTIMATED])}."
    )
