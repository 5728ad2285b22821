"""From an antenna's cuts to their tables, findings and plots, for a job or a run."""

from dataclasses import replace

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.cuts.checks import step_findings
from analysis.cuts.components import TOTAL
from analysis.cuts.distance import distance_findings
from analysis.cuts.gain import Levels
from analysis.cuts.gain_checks import MEANINGLESS_GAIN_DB, gain_findings
from analysis.cuts.pattern import CutPattern
from analysis.findings import Finding, doubt, has_doubt, note, warning
from analysis.formatting import hertz
from analysis.io.samples import Samples
from analysis.patterns.polarization import CIRCULAR
from analysis.surfaces import CUTS
from analysis.units import LIGHT_SPEED
from lab.measurements.cuts.gain import FoundGain, find_gain
from lab.measurements.cuts.keys import CutKeys
from lab.measurements.cuts.plots import cut_plots
from lab.measurements.cuts.reading import Measured, site_of
from lab.measurements.cuts.tables import (
    cuts_rows,
    gain_table,
    headlines,
    other_gain_table,
    shown_summary,
    summary_table,
)
from lab.reports.result import Result

_ROOM = 3  # distances; a judgement: an echo's way is up to so much longer than the direct one


def cuts_result(
    keys: CutKeys,
    samples: Samples,
    noise: float | None = None,
    drift: Floats | None = None,
    frequency: float | None = None,
) -> Result:
    """A run knows the rms `noise` of a sample, and the `drift` left as a share of a reading.

    A job may ask for the figures of one `frequency`.
    """
    if frequency:  # as the file has it, which may be rounded
        frequency = float(samples.frequencies[np.abs(samples.frequencies - frequency).argmin()])
    site = replace(site_of(keys), noise=noise, drift=drift, frequency=frequency)
    antenna = Measured.of(samples, site, keys.conjugate, keys.co_polarization)
    pattern = antenna.pattern
    result = Result("Pattern cuts")
    result.findings += [*samples.notes, *_polarization_findings(keys, pattern), *antenna.findings()]
    result.findings += _gate_findings(keys, pattern.band)
    reliable = pattern.reliable
    if gain := find_gain(keys, antenna):
        result.findings += gain.findings + gain.of_other_files
        if samples.is_complete:
            reliable, found = _judged_gain(pattern, gain, has_doubt(result.findings))
            result.findings += found
    reliable = reliable & result.trusted

    scale = gain.scale if gain else None
    result.tables["summary"] = summary = summary_table(pattern, scale, reliable)
    if any(cut.cut.has_pattern for cut in pattern.cuts):
        result.tables["cuts"] = cuts_rows(pattern, scale)
    gains = {}
    if gain:
        gains["antenna"] = gain_table(summary, len(pattern.cuts))
        gains |= {name: other_gain_table(one, reliable) for name, one in gain.others.items()}
    for name, rows in gains.items():
        result.tables["gain" if name == "antenna" else f"gain_{name}"] = rows
    result.headlines = headlines(pattern, gains)
    result.shown.append(("The cuts", shown_summary(summary)))
    result.plots = cut_plots(pattern, scale, gains)
    return result


def cuts_advice(keys: CutKeys, theta: Floats, frequencies: Floats) -> list[Finding]:
    """What can be said before a run. Raises what its analysis would, as for a standard's file."""
    top_frequency = float(frequencies[-1])
    found = distance_findings(keys.aperture, keys.distance, frequencies)
    if len(theta) > 1:
        found += step_findings(float(np.abs(np.diff(theta)).max()), keys.aperture, top_frequency)
    found += _gate_findings(keys, frequencies)
    made_up = Samples.made_up((np.zeros(1), np.zeros(1)), frequencies, ["co"], CUTS)
    if gain := find_gain(keys, Measured.of(made_up, site_of(keys), conjugate=False)):
        found += gain.of_other_files
    return found


def _judged_gain(
    pattern: CutPattern, gain: FoundGain, is_doubted: bool
) -> tuple[Flags, list[Finding]]:
    """Where the figures are reliable once there is a gain among them, and what it shows."""
    peak = Levels.of_peak(pattern)
    u_db = gain.scale.uncertainty_db(peak.u_db, with_stated=False)
    reliable = pattern.reliable & (u_db <= MEANINGLESS_GAIN_DB)
    judged = reliable.copy()  # the headline is judged even at a gate's edge
    judged[pattern.middle] |= pattern.gate_edges[pattern.middle]
    found = gain_findings(pattern, gain.scale.gain(peak), judged)
    if u_db[pattern.middle] > MEANINGLESS_GAIN_DB and not is_doubted:
        text = (
            f"The gain is uncertain by {u_db[pattern.middle]:.2g} dB, and means little. Mend what "
            "the warnings name, and see that the probe too is at far-field distance."
        )
        found.append(doubt("gain-too-uncertain", text))
    return reliable, found


def _gate_findings(keys: CutKeys, frequencies: Floats) -> list[Finding]:
    if not keys.gate:
        return []
    step = float(frequencies[1] - frequencies[0])
    longest = LIGHT_SPEED * (1 / step - keys.gate.span / 2)
    if longest > _ROOM * keys.distance:
        return []
    needed = 1 / (_ROOM * keys.distance / LIGHT_SPEED + keys.gate.span / 2)
    text = (
        f"An echo whose way is {longest:.2g} m longer than the direct one folds into the gate. "
        f"Take frequency steps of {hertz(float(f'{needed:.2g}'))} or less."
    )
    return [warning("gate-folds", text)]


def _polarization_findings(keys: CutKeys, pattern: CutPattern) -> list[Finding]:
    parts = pattern.main_cuts[0].components
    if parts.ludwig is not None:
        return [keys.co_polar_note(parts.name, CUTS.polarizations)]
    if parts.name in CIRCULAR:
        text = (
            f"The readings are {parts.name} only if the probe is. With a linear probe the gain is "
            "about 3 dB low: measure theta and phi instead."
        )
        return [warning("probe-taken-as-circular", text)]
    if parts.name == TOTAL:
        text = (
            "Without phase, and with neither reading prevailing, the figures are of both together."
        )
    elif parts.cross is None:
        text = (
            "The probe read one polarisation, which is taken as co-polar. Figures and gain are of "
            "that part alone: a circular antenna has 3 dB more than a linear probe shows."
        )
    else:
        text = "The readings are co-polar and cross-polar as they are, and give no circular parts."
    return [note("co-polarization", text)]
