"""A scan's error budget, as the report shows it."""

import numpy as np

from analysis.band import middle_frequency
from analysis.formatting import hertz
from analysis.scans.budget import SIDE_LOBE_DB
from analysis.tables import Rows, Table

_NO_ERROR_DB = -200  # an error that is exactly zero comes out below this


def shown_budget(rows: Rows) -> tuple[str, dict[str, list[str]]]:
    """The middle frequency's, under its caption."""
    middle = middle_frequency(np.unique(rows["frequency_hz"]))
    caption = (
        f"Error budget at {hertz(middle)}, in each error's worst direction. A "
        "figure's own uncertainty counts only what falls on that figure, and is mostly less."
    )
    return caption, _in_words({name: rows[name][rows["frequency_hz"] == middle] for name in rows})


def _in_words(budget: Table) -> dict[str, list[str]]:
    return {
        "Error": budget["term"].tolist(),
        "As a stray signal (dB)": [_stray_signal(level) for level in budget["level_db"]],
        "If on the peak (dB)": [f"{error:.3f}" for error in budget["peak_error_db"]],
        f"If on a −{-SIDE_LOBE_DB} dB side lobe (dB)": [
            f"{error:.2f}" for error in budget["side_lobe_error_db"]
        ],
    }


def _stray_signal(level_db: float) -> str:
    return f"{level_db:.0f}".replace("-", "−") if level_db > _NO_ERROR_DB else "none"
