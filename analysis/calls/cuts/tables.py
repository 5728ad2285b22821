"""Cuts as the rows of tables, and as headlines."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes, Flags
from analysis.calls.antenna.tables import cut_rows
from analysis.cuts.figures import NONE, Estimate, Figures
from analysis.cuts.gain import GainScale, Levels, reading_uncertainty_db
from analysis.cuts.pattern import AnalysedCut, CutPattern
from analysis.formatting import hertz, with_uncertainty
from analysis.large_table import Spool
from analysis.patterns.bounds import lobe_or_bound, ratio_or_bound
from analysis.patterns.cuts import IN_A_NULL, CutAngles, Cuts
from analysis.patterns.polarization import axial_ratio_db, in_words
from analysis.tables import Rows, Table, joined, table
from analysis.units import DB_PER_NEPER

_MOST_HEADLINE_CUTS = 4
_FIGURES: dict[str, Callable[[Figures], Estimate]] = {
    "peak_theta_deg": lambda one: Estimate(*np.degrees(one.peak)),
    "beamwidth_deg": lambda one: Estimate(*np.degrees(one.width)),
    "side_lobe_db": lambda one: one.side_lobe_db,
    "front_to_back_db": lambda one: one.front_to_back_db,
    "ripple_db": lambda one: one.ripple_db,
    "cross_polar_db": lambda one: one.cross_polar_db,
    "level_db": lambda one: one.level_db,
}
_GAIN_COLUMNS = ("frequency_hz", "gain_dbi", "u_gain_dbi", "reliable")


def cuts_rows(pattern: CutPattern, scale: GainScale | None) -> Rows:
    """The rows of cuts.csv, at the angles that were read."""
    spool, reliable = Spool(), pattern.reliable
    for number, peak in enumerate(pattern.strongest):
        for cut in pattern.cuts:
            parts = _against_peak(cut, number, peak.amplitude, reliable[number])
            rows = cut_rows(parts, pattern.frequencies[number], len(cut.cut.readings) == 2)
            if not cut.cut.has_phase:
                for column in ("co_deg", "cross_deg", "e_theta_deg", "e_phi_deg"):
                    rows[column] = np.full(len(cut.cut.theta), np.nan)
            if scale:
                rows["gain_dbi"] = rows["co_db"] + peak.level_db.value + scale.offset_db[number]
            spool.append(rows)
    return spool.finished()


def _against_peak(analysed: AnalysedCut, number: int, peak: float, is_valid: bool) -> Cuts:
    """Each cut has its own zero of phase, since turning the antenna by hand changes that."""
    cut, parts = analysed.cut, analysed.components
    co = parts.co[number]
    axis = np.cos(cut.theta).argmax()
    has_axis = math.isfinite(analysed.figures[number].axis_db) and abs(co[axis]) > IN_A_NULL * peak
    unit = peak * np.exp(1j * np.angle(co[axis if has_axis else np.abs(co).argmax()]))
    angles = CutAngles(np.degrees(cut.theta).round(9), np.degrees([cut.phi]).round(9))
    valid = np.full((1, len(co)), is_valid)
    if parts.ludwig is not None:
        ludwig = parts.ludwig[:, None, number] / unit
        return Cuts.of(angles, ludwig, parts.name, valid, np.zeros_like(valid))

    def read(values: Complexes | None) -> Complexes:
        return np.full(valid.shape, np.nan + 0j) if values is None else values[None, number] / unit

    return replace(
        Cuts.of(angles, np.array([read(None)] * 2), "x", valid, np.zeros_like(valid)),
        co=read(parts.co),
        cross=read(parts.cross),
        e_theta=read(cut.readings.get("theta")),
        e_phi=read(cut.readings.get("phi")),
    )


def _axial_ratio(cut: AnalysedCut, number: int, figures: Figures) -> Estimate:
    """At the reading nearest the peak. The peak's uncertainty is that of either axis."""
    ludwig = cut.components.ludwig
    if ludwig is None:
        return NONE
    ratio_db = float(axial_ratio_db(ludwig[:, number, np.abs(cut.components.co[number]).argmax()]))
    of_minor = figures.level_db.u / DB_PER_NEPER * 10 ** (ratio_db / 20)
    return Estimate(ratio_db, math.hypot(figures.level_db.u, 20 * math.log10(1 + of_minor)))


def summary_table(pattern: CutPattern, scale: GainScale | None, reliable: Flags) -> Table:
    """A row for each frequency and cut. The cut runs fastest."""
    parts = []
    for cut in pattern.cuts:
        found = {name: np.array([*map(take, cut.figures)]).T for name, take in _FIGURES.items()}
        ratios = [_axial_ratio(cut, *each) for each in enumerate(cut.figures)]
        found["axial_ratio_db"] = np.array(ratios).T
        if scale:
            level_db, u_level_db = found["level_db"]
            u_db = scale.uncertainty_db(reading_uncertainty_db(pattern, u_level_db))
            totals = np.array([one.total_db for one in cut.figures])
            if len(cut.cut.readings) == 1:
                totals = np.full(len(totals), np.nan)
            found["gain_dbi"] = np.array([level_db + scale.offset_db, u_db])
            found["total_gain_dbi"] = np.array([totals + scale.offset_db, u_db + 0 * totals])
        parts.append(
            table(
                frequency_hz=pattern.frequencies,
                phi_deg=round(math.degrees(cut.cut.phi), 9),
                **{name: value for name, (value, _) in found.items()},
                co_polarization=cut.components.name,
                reliable=reliable & (cut.vagueness <= 1),
                **{f"u_{name}": u for name, (_, u) in found.items()},
            )
        )
    rows = joined(parts)
    order = rows["frequency_hz"].argsort(kind="stable")
    return {name: column[order] for name, column in rows.items()}


def gain_table(summary: Table, cuts: int) -> Table:
    """The highest cut at each frequency. It can serve as a `gain_table`."""
    highest = summary["gain_dbi"].reshape(-1, cuts).argmax(axis=1)
    rows = highest + cuts * np.arange(len(highest))
    return {name: summary[name][rows] for name in _GAIN_COLUMNS}


def other_gain_table(gain: Levels, reliable: Flags) -> Table:
    return table(
        frequency_hz=gain.frequencies, gain_dbi=gain.db, u_gain_dbi=gain.u_db, reliable=reliable
    )


def headlines(pattern: CutPattern, gains: Mapping[str, Table]) -> list[tuple[str, str]]:
    """At the middle frequency."""
    number = pattern.middle
    at = f"at {hertz(pattern.frequencies[number])}"
    whose = {"antenna": "realised gain", "probe": "the probe's", "third": "the third antenna's"}
    found = []
    for name, rows in gains.items():
        gain = with_uncertainty(rows["gain_dbi"][number], rows["u_gain_dbi"][number], "dBi")
        found.append((gain, f"{whose[name]} {at}"))
    peak = pattern.strongest[number]
    if not gains:
        found.append((with_uncertainty(*peak.level_db, "dB"), f"reading at the peak {at}"))
    strongest = pattern.main_cuts[0]
    if math.isfinite(peak.width.value) and not peak.is_omnidirectional:
        angle, u = np.degrees(peak.peak)
        found.append((f"θ {with_uncertainty(angle, u, '°')}", f"beam peak {_where(strongest)}"))
    if strongest.components.ludwig is not None:
        found.append((in_words(strongest.components.name), "co-polarisation"))
    main = sorted(pattern.main_cuts[:_MOST_HEADLINE_CUTS], key=lambda cut: cut.cut.phi)
    for cut in main:
        figures, where = cut.figures[number], _where(cut)
        if figures.is_omnidirectional:
            found.append((with_uncertainty(*figures.ripple_db, "dB"), f"ripple {where}"))
        elif math.isfinite(figures.width.value):
            width, u = np.degrees(figures.width)
            found.append((with_uncertainty(width, u, "°"), f"beamwidth {where}"))
    beams = [cut.figures[number] for cut in main]
    if lobes := [one.side_lobe_db for one in beams if math.isfinite(one.side_lobe_db.value)]:
        highest = max(lobes).value  # a lower one may be so uncertain that it is truly higher
        u_db = max(lobe.u - (highest - lobe.value) / 2 for lobe in lobes)
        found.append((lobe_or_bound(highest, u_db, "dB"), "highest side lobe"))
    if math.isfinite(peak.front_to_back_db.value):
        found.append((ratio_or_bound(*peak.front_to_back_db, "dB"), "front-to-back ratio"))
    return found


def _where(cut: AnalysedCut) -> str:
    return f"at φ = {math.degrees(cut.cut.phi):z.4g}°"
