"""A pattern's summary, as the report shows it."""

import math
from collections.abc import Mapping

import numpy as np

from analysis.formatting import hertz, with_uncertainty
from analysis.patterns.bounds import axial_ratio_or_bound, lobe_or_bound, ratio_or_bound
from analysis.tables import Rows
from analysis.units import DB_PER_NEPER

_SUMMARY_HEADINGS = {
    "directivity_dbi": "Directivity (dBi)",
    "gain_dbi": "Co-polar gain (dBi)",
    "peak_theta_deg": "Peak θ (°)",
    "peak_phi_deg": "Peak φ (°)",
    "beamwidth_x_deg": "Width x (°)",
    "beamwidth_y_deg": "Width y (°)",
    "side_lobe_x_db": "Side lobe x (dB)",
    "side_lobe_y_db": "Side lobe y (dB)",
    "front_to_back_db": "Front to back (dB)",
}
_MAY_BE_BOUNDS = (
    "side_lobe_db",
    "cross_polar_db",
    "side_lobe_x_db",
    "side_lobe_y_db",
    "null_depth_db",
)
_NULL_HEADINGS = {
    "null_depth_db": "Null (dB)",
    "null_theta_deg": "Null θ (°)",
    "null_phi_deg": "Null φ (°)",
}


def shown_summary(summary: Rows, has_both_polarizations: bool) -> dict[str, list[str]]:
    """The summary as the report shows it."""
    headings = dict(_SUMMARY_HEADINGS)
    if has_both_polarizations:
        headings["axial_ratio_db"] = "Axial ratio (dB)"
    if np.isfinite(summary["null_depth_db"]).any():
        headings |= _NULL_HEADINGS
    shown = by_frequency(summary, headings)
    if has_both_polarizations and "u_directivity_dbi" in summary:
        # The directivity's uncertainty holds the stray fields at the peak.
        shares = summary["u_directivity_dbi"] / DB_PER_NEPER
        ratios = map(axial_ratio_or_bound, summary["axial_ratio_db"], shares)
        shown[headings["axial_ratio_db"]] = list(ratios)
    return shown


def by_frequency(summary: Rows, headings: Mapping[str, str]) -> dict[str, list[str]]:
    """Text for the report, from each column of `headings` that the summary has."""
    shown = {"Frequency": [hertz(frequency) for frequency in summary["frequency_hz"]]}
    for column, heading in headings.items():
        if column in summary:
            values = summary[column]
            own = summary[f"u_{column}"] if f"u_{column}" in summary else np.nan * values
            shown[heading] = [_cell(column, *pair) for pair in zip(values, own, strict=True)]
    return shown


def _cell(column: str, value: float, uncertainty: float) -> str:
    if math.isnan(value):
        return "–"
    if math.isnan(uncertainty):
        return f"{value:z.2f}".replace("-", "−")
    if column == "front_to_back_db":
        return ratio_or_bound(value, uncertainty)
    if column in _MAY_BE_BOUNDS:
        return lobe_or_bound(value, uncertainty)
    return with_uncertainty(value, uncertainty)
