"""Whether cuts are those of an antenna that turns before a probe. The limits are judgements.

The middle frequency settles each check, unless it speaks of the band.
"""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from analysis.cuts.crossing import crossing_findings
from analysis.cuts.cut import Cut, wrapped
from analysis.cuts.distance import distance_findings
from analysis.cuts.echo_checks import echo_findings
from analysis.cuts.figures import Figures
from analysis.cuts.pattern import AnalysedCut, CutPattern
from analysis.findings import Finding, doubt, has_doubt, note, warning
from analysis.formatting import hertz, level
from analysis.patterns.gain import NOTABLE_POLARIZATION_LOSS_DB, WEAKER_POLARIZATION_DB
from analysis.scans.levels import POOR
from analysis.scans.readings import reading_findings
from analysis.surfaces import CUTS
from analysis.units import DB_PER_NEPER, LIGHT_SPEED, TURN, decibels

SMALL_WAVELENGTHS = 2
"""No larger antenna is likely to be the same all round."""
_STEPS_IN_A_LOBE = 5
_FEWEST_IN_A_BEAM, _FEW_IN_A_BEAM = 1.5, 3  # steps within the half-power points
_NARROWEST_BEAM = 0.45  # of the narrowest lobe: two sources at the rims give 0.5
_A_STEP_MISSING, _WIDEST_GAP = 1.5, 0.5  # of a step, and of a lobe
_LEVEL_TOP, _WIDEST_TOP = 10 ** (-0.03 / 20), 0.35  # of the peak, and of the beamwidth
_RIVAL, _LEVEL_CUT = 10 ** (-6 / 20), 10 ** (-1 / 20)  # of the peak; a level cut has no beam
_HIGHEST_NOISE_DB = -40
_CLEAR_BEAM_DB = -20  # the most noise under which a narrow beam is no mere spike
_STRONG_LEAKAGE = 10 ** (-20 / 20)
_FLAT_DB = 0.15  # no real antenna, on a real turntable, is rounder
_LIKE_A_DIPOLE_DB = 3.0  # the most front-to-back ratio
_SEAM_WARNING_DB, _SEAM_DOUBT_DB = 0.25, 1.0
_SEAM_PHASE = math.radians(20)
_CLEAR_OF_NOISE, _LEAST_NOISE = 10, 1e-3  # a phase counts so far above noise, of at least −60 dB
_OFF_THE_PEAK_DB = 0.25  # about the uncertainty of a good gain


def finest_step(size: float, frequency: float) -> float:
    """A step in θ that resolves every lobe of an antenna of that size."""
    return 1 / (size * frequency / LIGHT_SPEED + 1) / _STEPS_IN_A_LOBE


def step_findings(step: float, size: float, top_frequency: float) -> list[Finding]:
    """With under two steps in a lobe, the power's samples alias."""
    fine = finest_step(size, top_frequency)
    if step <= _STEPS_IN_A_LOBE / 2 * fine:
        return []
    text = (
        f"Steps of {math.degrees(step):.3g}° can miss the lobes of an antenna of that size at "
        f"{hertz(top_frequency)}. Take steps of {math.degrees(fine):.2g}° or less."
    )
    return [warning("step-coarse", text)]


def cut_findings(pattern: CutPattern) -> list[Finding]:
    """All that the cuts show of their own set-up."""
    site, top_frequency = pattern.site, float(pattern.frequencies[-1])
    with_pattern = [
        cut for cut in pattern.main_cuts if math.isfinite(cut.figures[pattern.middle].peak.value)
    ]
    found = distance_findings(site.size, site.distance, pattern.frequencies)
    if with_pattern:
        step = max(cut.cut.step for cut in with_pattern)
        found += step_findings(step, site.size, top_frequency)
        found += _flat_findings(with_pattern, pattern.middle) + _twice_findings(with_pattern)
        found.append(_noise_finding(with_pattern[0].figures[pattern.middle]))
    for cut in with_pattern:
        found += _reading_findings(cut.raw, pattern.middle) or _top_findings(cut, pattern.middle)
        for check in (
            _narrow_finding,
            _extent_finding,
            _resolution_finding,
            _gap_finding,
            _seam_finding,
            _leakage_finding,
        ):
            if finding := check(cut, pattern.middle):
                found.append(finding)
    found += crossing_findings(pattern) + _polarization_findings(pattern)
    found += echo_findings(pattern)
    if not has_doubt(found):
        found += _missed_beam_findings(pattern)
    found += _uncertainty_findings(pattern)
    return _weak_signal_findings(pattern) + found if has_doubt(found) else found


def _weak_signal_findings(pattern: CutPattern) -> list[Finding]:
    """Noise trips many checks, whose advice then misleads. So this goes before their doubts."""
    noise_db = pattern.strongest[pattern.middle].noise_db
    if not noise_db > _CLEAR_BEAM_DB:
        return []
    text = (
        f"The peak is only about {max(-noise_db, 0):z.0f} dB above the noise, which may explain "
        "the other findings. The antenna may be crossed with the probe: check that their "
        "polarisations are parallel, and then the cables and the power."
    )
    return [doubt("signal-weak", text)]


def _twice_findings(cuts: list[AnalysedCut]) -> list[Finding]:
    """No two measurements agree in every digit, however symmetric the antenna."""
    for one, other in combinations((cut.raw for cut in cuts), 2):
        if np.array_equal(one.stronger, other.stronger):
            text = (
                f"{one} and that at {math.degrees(other.phi):z.4g}° hold the very same readings. "
                "Is one file given twice?"
            )
            return [doubt("same-scan", text)]
    return []


def _reading_findings(cut: Cut, number: int) -> list[Finding]:
    fields = {name: values[number, :, None] for name, values in cut.readings.items()}
    found = reading_findings(CUTS, (cut.theta, np.array([cut.phi])), fields)
    return [replace(finding, text=f"{cut} is spoilt. {finding.text}") for finding in found]


def _top_findings(analysed: AnalysedCut, number: int) -> list[Finding]:
    """A smooth beam is level over a tenth of its width, and the flattest over a third."""
    cut, width = analysed.raw, analysed.figures[number].width.value
    amplitude = np.abs(cut.stronger[number])
    is_level = amplitude > _LEVEL_TOP * amplitude.max()
    span = np.diff(cut.theta)[is_level[1:] & is_level[:-1]]
    is_round = analysed.figures[number].is_omnidirectional
    if is_round or len(span) < 2 or not span.sum() > _WIDEST_TOP * width:
        return []
    text = (
        f"{cut} has its strongest readings all at one level, as when a receiver is overloaded. "
        "Lower the power, and measure again."
    )
    return [doubt("scan-clipped", text)]


def _noise_finding(figures: Figures) -> Finding:
    text = f"Noise floor: about {min(-figures.noise_db, 150):z.0f} dB below the pattern's peak."
    if figures.noise_db > _HIGHEST_NOISE_DB:
        advice = "Low lobes are lost in it. Narrow the IF bandwidth, or take finer steps."
        return warning("noise-floor-high", f"{text} {advice}")
    return note("noise-floor", text)


def _flat_findings(cuts: list[AnalysedCut], number: int) -> list[Finding]:
    """A round cut is believed of a small antenna, or beside one that shows a dipole turning."""

    def is_flat(cut: AnalysedCut) -> bool:
        amplitude = cut.cut.amplitude[number]
        noise = 10 ** (cut.figures[number].noise_db / 20)
        # Drift is a slope, and a sine's rms is its span over √8.
        around = amplitude - np.polyval(np.polyfit(cut.cut.theta, amplitude, 1), cut.cut.theta)
        varying = math.sqrt(max(np.var(around / amplitude.mean()) - noise**2, 0))
        is_wide = np.ptp(cut.cut.theta) > 2 * cut.site.lobe(cut.cut.frequencies[number])
        return bool(is_wide and math.sqrt(8) * DB_PER_NEPER * varying < _FLAT_DB)

    flat = [cut for cut in cuts if is_flat(cut)]
    backs = [cut.figures[number].front_to_back_db.value for cut in cuts if not is_flat(cut)]
    if not flat or any(not back > _LIKE_A_DIPOLE_DB for back in backs):
        return []
    text = (
        f"{flat[0].cut} hardly changes with the angle. Check that the turntable turns the "
        "antenna, and that the signal does not leak past it. If the antenna is truly that round, "
        "add a cut in its other plane."
    )
    wavelengths = cuts[0].site.size * cuts[0].cut.frequencies[0] / LIGHT_SPEED
    if len(cuts) == 1 and wavelengths <= SMALL_WAVELENGTHS:
        return [warning("pattern-round", text)]
    return [doubt("pattern-flat", text)]


def _narrow_finding(analysed: AnalysedCut, number: int) -> Finding | None:
    cut, figures = analysed.cut, analysed.figures[number]
    width, span = figures.width.value, float(np.ptp(cut.theta))
    lobe = analysed.site.lobe(cut.frequencies[number])
    if width + figures.width.u < _NARROWEST_BEAM * lobe and figures.noise_db < _CLEAR_BEAM_DB:
        text = (
            f"{cut} has a beam of {math.degrees(width):.3g}°, and an antenna of that size has none "
            f"under {math.degrees(lobe / 2):.3g}°."
        )
        if span <= math.radians(1.01 * TURN) and math.degrees(width) > _NARROWEST_BEAM * lobe:
            advice = "Its angles seem to be in radians, and were read as degrees. Give their unit."
            return doubt("angles-in-radians", f"{text} {advice}")
        return doubt("beam-too-narrow", f"{text} Check `aperture`, the frequency and the angles.")
    return None


def _extent_finding(analysed: AnalysedCut, number: int) -> Finding | None:
    """Whether a partial cut holds the beam."""
    cut, figures = analysed.cut, analysed.figures[number]
    if cut.is_closed:
        return None
    from_an_end = min(abs(wrapped(figures.peak.value - end)) for end in cut.theta[[0, -1]])
    at_ends = np.abs(analysed.components.co[number, [0, -1]]).max() / figures.amplitude
    misses_axis = math.isnan(figures.axis_db)
    is_level = np.abs(analysed.components.co[number]).min() > _LEVEL_CUT * figures.amplitude
    has_rival = at_ends > _RIVAL or figures.side_lobe_db.value > decibels(_RIVAL)
    if not is_level and (from_an_end < cut.step or (misses_axis and has_rival)):
        text = f"{cut} does not hold one whole beam, which may lie beyond its end. Widen the cut."
        return doubt("peak-at-edge", text)
    if misses_axis:
        text = (
            f"{cut} does not reach θ = 0. If the beam lies there, these figures are of a side lobe."
        )
        return warning("cut-misses-axis", text)
    if math.isnan(figures.width.value):
        text = f"{cut} ends before the beam falls to half power, so it gives no beamwidth."
        return warning("cut-too-short", f"{text} Widen the cut.")
    return None


def _resolution_finding(analysed: AnalysedCut, number: int) -> Finding | None:
    cut, figures = analysed.cut, analysed.figures[number]
    steps = figures.width.value / _step_at(cut, figures.peak.value)
    text = f"{cut} has only {steps:.1f} steps within its beamwidth. Take finer steps."
    if steps < _FEWEST_IN_A_BEAM:
        return doubt("beam-not-resolved", text)
    return warning("beam-barely-resolved", text) if steps < _FEW_IN_A_BEAM else None


def _step_at(cut: Cut, angle: float) -> float:
    middles = (cut.theta[1:] + cut.theta[:-1]) / 2
    return float(np.diff(cut.theta)[np.cos(middles - angle).argmax()])


def _gap_finding(analysed: AnalysedCut, number: int) -> Finding | None:
    cut, steps = analysed.cut, np.diff(analysed.cut.theta)
    lobe = analysed.site.lobe(cut.frequencies[number])
    if steps.max() < max(_A_STEP_MISSING * cut.step, _WIDEST_GAP * lobe):
        return None
    start, end = np.degrees(cut.theta[steps.argmax() :][:2])
    text = (
        f"{cut} has no reading between θ = {start:z.4g}° and {end:z.4g}°, where a lobe could lie. "
        "Figures there are interpolated."
    )
    return warning("cut-has-gap", text)


def _seam_finding(analysed: AnalysedCut, number: int) -> Finding | None:
    raw, figures = analysed.raw, analysed.figures[number]
    if not raw.repeats():
        return None
    noise = figures.amplitude * 10 ** (figures.noise_db / 20)
    change_db = -float(decibels(1 - analysed.seam_change(number, noise)))
    first, again = raw.stronger[number, list(raw.repeats()[0])]
    turned = abs(np.angle(again * first.conjugate()))
    text = (
        f"{raw} does not read the same after a whole turn: it differs by "
        f"{abs(decibels(again) - decibels(first)):.1f} dB and {math.degrees(turned):.0f}°. Look "
        "for drift, a turntable that slips, or a cable that winds up."
    )
    if change_db > _SEAM_DOUBT_DB:
        return doubt("seam-open", text)
    is_clear = min(abs(first), abs(again)) > _CLEAR_OF_NOISE * max(
        noise, _LEAST_NOISE * figures.amplitude
    )
    if change_db > _SEAM_WARNING_DB or (is_clear and turned > _SEAM_PHASE):
        return warning("seam-differs", text)
    return None


def _leakage_finding(analysed: AnalysedCut, number: int) -> Finding | None:
    share = analysed.leakage(number) / analysed.figures[number].amplitude
    if not share:
        return None
    text = (
        f"{analysed.cut} reads a constant signal of {level(share)} over most of its angles. "
        "Look for leakage, with a load in the antenna's place."
    )
    return doubt("leakage", text) if share > _STRONG_LEAKAGE else warning("leakage-weak", text)


def _polarization_findings(pattern: CutPattern) -> list[Finding]:
    number = pattern.middle
    highest_db = max(cut.figures[number].total_db for cut in pattern.cuts)
    loss_db = highest_db - pattern.strongest[number].level_db.value
    text = f"The co-polar peak lies {loss_db:.1f} dB below that of both polarisations."
    if loss_db > WEAKER_POLARIZATION_DB:
        advice = "Correct co_polarization or leave it out, and check which reading is which."
        return [doubt("cross-polar-stronger", f"{text} {advice}")]
    if loss_db > NOTABLE_POLARIZATION_LOSS_DB:
        return [warning("co-polar-partial", f"{text} Co-polar figures are of that part alone.")]
    return []


def _missed_beam_findings(pattern: CutPattern) -> list[Finding]:
    """The highest cut misses about as much of the beam as the other rises above the axis."""
    found, main = [], pattern.main_cuts
    for cut in pattern.cuts:
        if not any(cut is other for other in main):
            text = (
                f"{cut.cut} is far weaker than the others: it misses the beam, or is cross-polar."
            )
            found.append(warning("cut-weak", text))
    figures = [cut.figures[pattern.middle] for cut in main]
    off_axis = [
        one for one in figures if one.total_db - one.axis_db > _OFF_THE_PEAK_DB + 2 * one.level_db.u
    ]
    has_beams = all(math.isnan(one.ripple_db.value) for one in figures)
    if has_beams and len(off_axis) == len(figures) > 1:
        text = (
            "Every cut has its peak off the axis. If the beam lies between the cuts, its gain is "
            "higher than theirs. Point the antenna at the probe, or roll it to a cut through the "
            "beam."
        )
        found.append(warning("peak-between-cuts", text))
    return found


def _uncertainty_findings(pattern: CutPattern) -> list[Finding]:
    """An antenna may be weak at its band's ends, so only the middle or most of a band can doubt."""
    judged = np.where(pattern.gate_edges, 0, pattern.vagueness)
    judged[pattern.middle] = pattern.vagueness[pattern.middle]
    is_meaningless = judged[pattern.middle] > 1 or np.mean(judged > 1) > 0.5
    number = pattern.middle if judged[pattern.middle] > 1 else int(judged.argmax())
    if judged[number] <= POOR:
        return []
    cut = max(pattern.main_cuts, key=lambda cut: cut.vagueness[number])
    figures = cut.figures[number]
    text = f"The peak's level is uncertain by {figures.level_db.u:.2g} dB"
    if math.isfinite(figures.width.u):
        text += f" and the beamwidth by {math.degrees(figures.width.u):.2g}°"
    text += f" at {hertz(pattern.frequencies[number])}. That is mostly from {cut.causes[number]}."
    if is_meaningless:
        return [doubt("beam-too-uncertain", f"The figures mean little. {text}")]
    if count := np.count_nonzero(judged > 1):
        text += f" {count} of {len(judged)} frequencies are not marked reliable for it."
    return [warning("beam-uncertain", text)]
