"""From an antenna's cuts to their tables and findings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

from analysis.arrays import Flags, Floats
from analysis.calls.co_polarization import co_polar_note
from analysis.calls.cuts.gain import FoundGain, GainSetUp, find_gain
from analysis.calls.cuts.measured import Measured
from analysis.calls.cuts.tables import (
    cuts_rows,
    gain_table,
    headlines,
    other_gain_table,
    summary_table,
)
from analysis.calls.result import OverBand
from analysis.cuts.components import TOTAL
from analysis.cuts.figures import Figures
from analysis.cuts.gain import GainScale, Levels
from analysis.cuts.gain_checks import MEANINGLESS_GAIN_DB, gain_findings
from analysis.cuts.pattern import CutPattern, Site
from analysis.findings import Finding, doubt, has_doubt, note, warning
from analysis.formatting import hertz
from analysis.patterns.polarization import CIRCULAR
from analysis.surfaces import CUTS
from analysis.tables import Rows, Table
from analysis.units import LIGHT_SPEED

_ROOM = 3  # distances; a judgement: an echo's way is up to so much longer than the direct one


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PatternCuts(OverBand):
    title = "Pattern cuts"
    dimensions: ClassVar[Mapping[str, Sequence[str]]] = {
        "cuts": ["frequency_hz", "phi_deg", "theta_deg"],
        "gain": ["frequency_hz"],
        "summary": ["phi_deg", "frequency_hz"],
        "gain_probe": ["frequency_hz"],
        "gain_third": ["frequency_hz"],
    }
    plotted: ClassVar[Mapping[str, str]] = {
        "cuts": "co_db",
        "gain": "gain_dbi",
        "summary": "level_db",
    }

    pattern: CutPattern
    scale: GainScale | None = None
    gains: Mapping[str, Table] = field(default_factory=dict)
    """The antenna's, and perhaps the probe's and the third antenna's."""

    def beam(self, frequency: float | None = None) -> Figures:
        """Of the strongest cut, at the middle frequency unless another is given.

        `peak`, `width`, `side_lobe_db`, `front_to_back_db` and `cross_polar_db` each have a `value`
        and its standard uncertainty `u`. Angles are in radians.
        """
        return self.pattern.strongest[self.number_of(frequency)]

    @property
    def gain_dbi(self) -> Floats | None:
        """Over `frequencies`, if a gain was asked for."""
        return self.gains["antenna"]["gain_dbi"] if self.gains else None

    @property
    def u_gain_db(self) -> Floats | None:
        return self.gains["antenna"]["u_gain_dbi"] if self.gains else None


def analyse_antenna(
    antenna: Measured, for_gain: GainSetUp | None, co_polarization_is_stated: bool
) -> PatternCuts:
    samples, pattern = antenna.samples, antenna.pattern
    gain = find_gain(for_gain, antenna) if for_gain else None
    found = _gate_findings(pattern.site, pattern.band)
    result = PatternCuts(
        findings=found + gain.of_other_files if gain else found,
        tables={},
        headlines=[],
        frequencies=pattern.frequencies,
        pattern=pattern,
    )
    if samples.is_made_up:
        return result
    of_polarization = _polarization_findings(pattern, co_polarization_is_stated)
    found = [*samples.notes, *of_polarization, *antenna.findings(), *found]
    reliable = pattern.reliable
    if gain:
        found += gain.findings + gain.of_other_files
        if samples.is_complete:
            reliable, of_gain = _judged_gain(pattern, gain, has_doubt(found))
            found += of_gain
    reliable = reliable & (not has_doubt(found))

    scale = gain.scale if gain else None
    summary = summary_table(pattern, scale, reliable)
    tables: dict[str, Rows] = {"summary": summary}
    if any(cut.cut.has_pattern for cut in pattern.cuts):
        tables["cuts"] = cuts_rows(pattern, scale)
    gains = {}
    if gain:
        gains["antenna"] = gain_table(summary, len(pattern.cuts))
        gains |= {name: other_gain_table(one, reliable) for name, one in gain.others.items()}
    for name, rows in gains.items():
        tables["gain" if name == "antenna" else f"gain_{name}"] = rows
    figures = headlines(pattern, gains)
    return replace(
        result, findings=found, tables=tables, headlines=figures, scale=scale, gains=gains
    )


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


def _gate_findings(site: Site, frequencies: Floats) -> list[Finding]:
    if not site.gate_span:
        return []
    step = float(frequencies[1] - frequencies[0])
    longest = LIGHT_SPEED * (1 / step - site.gate_span / 2)
    if longest > _ROOM * site.distance:
        return []
    needed = 1 / (_ROOM * site.distance / LIGHT_SPEED + site.gate_span / 2)
    text = (
        f"An echo whose way is {longest:.2g} m longer than the direct one folds into the gate. "
        f"Take frequency steps of {hertz(float(f'{needed:.2g}'))} or less."
    )
    return [warning("gate-folds", text)]


def _polarization_findings(pattern: CutPattern, is_stated: bool) -> list[Finding]:
    parts = pattern.main_cuts[0].components
    if parts.ludwig is not None:
        return [co_polar_note(parts.name, is_stated, CUTS.polarizations)]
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
