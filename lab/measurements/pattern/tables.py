"""A pattern as the rows of tables, as headlines, and as files for other programs."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path

from analysis.formatting import hertz
from analysis.io.pattern_writers import WRITERS, PatternSet
from analysis.patterns.cuts import CutAngles, cut_pattern
from analysis.patterns.gain import Radiation
from analysis.patterns.polarization import axial_ratio_db
from analysis.units import decibels, degrees
from lab.reports.tables import Rows, Table, table

_SUMMARY_HEADINGS = {
    "directivity_dbi": "Directivity (dBi)",
    "gain_dbi": "Co-polar gain (dBi)",
    "peak_theta_deg": "Peak θ (°)",
    "peak_phi_deg": "Peak φ (°)",
    "beamwidth_x_deg": "Width x (°)",
    "beamwidth_y_deg": "Width y (°)",
    "side_lobe_x_db": "Side lobe x (dB)",
    "side_lobe_y_db": "Side lobe y (dB)",
}


def cuts_table(radiation: Radiation, angles: CutAngles | None = None) -> Table:
    """The rows of cuts.csv, or those at other angles. θ runs fastest."""
    pattern = radiation.pattern
    cuts = cut_pattern(pattern, radiation.beam, angles)
    return table(
        frequency_hz=pattern.frequency,
        phi_deg=cuts.angles.phi_deg[:, None],
        theta_deg=cuts.angles.theta_deg,
        co_db=decibels(cuts.co),
        cross_db=decibels(cuts.cross),
        co_deg=degrees(cuts.co),
        valid=cuts.valid,
        cross_deg=degrees(cuts.cross),
        e_theta_db=decibels(cuts.e_theta),
        e_theta_deg=degrees(cuts.e_theta),
        e_phi_db=decibels(cuts.e_phi),
        e_phi_deg=degrees(cuts.e_phi),
        rhcp_db=decibels(cuts.rhcp),
        lhcp_db=decibels(cuts.lhcp),
        axial_ratio_db=cuts.axial_ratio_db,
        ill_conditioned=cuts.ill_conditioned,
        both_polarizations=pattern.has_both_polarizations,
    )


def summary_table(radiation: Radiation, valid_angle: float) -> Table:
    """The row of summary.csv. `valid_angle` is that of the widest valid cone round boresight."""
    pattern, beam = radiation.pattern, radiation.beam
    row = table(
        frequency_hz=pattern.frequency,
        peak_theta_deg=math.degrees(beam.theta),
        peak_phi_deg=math.degrees(beam.phi),
        beamwidth_x_deg=math.degrees(beam.widths[0]),
        beamwidth_y_deg=math.degrees(beam.widths[1]),
        directivity_dbi=radiation.directivity_dbi,
        valid_angle_deg=math.degrees(valid_angle),
        side_lobe_x_db=beam.side_lobes_db[0],
        side_lobe_y_db=beam.side_lobes_db[1],
        axial_ratio_db=axial_ratio_db(pattern.field(beam.peak)),
    )
    if radiation.gain_dbi is not None and radiation.total_gain_dbi is not None:
        row |= table(gain_dbi=radiation.gain_dbi, total_gain_dbi=radiation.total_gain_dbi)
    return row


def beam_headlines(radiation: Radiation) -> list[tuple[str, str]]:
    beam = radiation.beam
    at = f"at {hertz(radiation.pattern.frequency)}"
    if radiation.gain_dbi is None:
        level = (f"{radiation.directivity_dbi:.2f} dBi", f"directivity {at}")
    else:
        level = (f"{radiation.gain_dbi:.2f} dBi", f"gain {at}")
    widths = [
        "none" if math.isnan(width) else f"{math.degrees(width):.1f}°" for width in beam.widths
    ]
    return [
        level,
        (f"θ {math.degrees(beam.theta):.2f}°, φ {math.degrees(beam.phi):.1f}°", "beam peak"),
        (" × ".join(widths), "beamwidths along x and y"),
    ]


def shown_summary(summary: Rows, has_both_polarizations: bool) -> dict[str, list[str]]:
    """The summary as the report shows it."""
    headings = dict(_SUMMARY_HEADINGS)
    if has_both_polarizations:
        headings["axial_ratio_db"] = "Axial ratio (dB)"
    return by_frequency(summary, headings)


def by_frequency(summary: Rows, headings: Mapping[str, str]) -> dict[str, list[str]]:
    """Text for the report, from each column of `headings` that the summary has."""
    shown = {"Frequency": [hertz(frequency) for frequency in summary["frequency_hz"]]}
    for column, heading in headings.items():
        if column in summary:
            shown[heading] = [_cell(value) for value in summary[column]]
    return shown


def _cell(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:z.2f}".replace("-", "−")


def exports(patterns: PatternSet, formats: Iterable[str]) -> dict[str, Callable[[Path], None]]:
    """The `Result.exports` that write those formats."""
    writers = [WRITERS[name] for name in formats]
    return {file_name: partial(write, patterns) for file_name, write in writers}
