"""The summary of cuts, as the report shows it."""

import numpy as np

from analysis.cuts.cut import middle_of
from analysis.patterns.polarization import CIRCULAR
from analysis.tables import Rows
from lab.measurements.pattern.tables import by_frequency

_MOST_SHOWN = 11  # frequencies in the report's table
_HEADINGS = {
    "gain_dbi": "Gain (dBi)",
    "peak_theta_deg": "Peak θ (°)",
    "beamwidth_deg": "Width (°)",
    "side_lobe_db": "Side lobe (dB)",
    "front_to_back_db": "Front to back (dB)",
    "ripple_db": "Ripple (dB)",
    "cross_polar_db": "Cross-polar (dB)",
}


def shown_summary(summary: Rows) -> dict[str, list[str]]:
    """Some frequencies of a band, with the figures that any cut has."""
    frequencies = np.unique(summary["frequency_hz"])
    chosen = frequencies[np.linspace(0, len(frequencies) - 1, _MOST_SHOWN).round().astype(int)]
    is_shown = np.isin(summary["frequency_hz"], [*chosen, frequencies[middle_of(frequencies)]])
    rows = {name: column[is_shown] for name, column in summary.items()}
    headings = {
        column: heading
        for column, heading in _HEADINGS.items()
        if column in rows and np.isfinite(rows[column]).any()
    }
    shown = by_frequency(rows, headings or {"level_db": "Reading (dB)"})
    if np.isin(rows["co_polarization"], CIRCULAR).any():
        shown |= by_frequency(rows, {"axial_ratio_db": "Axial ratio (dB)"})
    return {
        "Frequency": shown.pop("Frequency"),
        "φ (°)": [f"{phi:z.4g}" for phi in rows["phi_deg"]],
        **shown,
        "Reliable": ["yes" if flag else "no" for flag in rows["reliable"]],
    }
