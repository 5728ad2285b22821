"""The row that PyMeasure's own table and window get for each sweep."""

import cmath
import math
from collections.abc import Iterable

import numpy as np

from drivers.layout import Layout
from procedures.rows import TakenSweep

_FOR_ZERO = 1e-30  # so that the summary holds only numbers


def column(name: str, layout: Layout) -> str:
    """Of an axis, a setting or a reading."""
    if name in layout.axes:
        return f"{name} (deg)" if layout.axes[name].rotary else f"{name} (mm)"
    # PyMeasure would hand a unit in parentheses to pint, which knows only some.
    return f"{name} [{unit}]" if (unit := layout.unit_of(name)) else name


def summary_row(
    sweep: TakenSweep, points: int, columns: Iterable[str], layout: Layout
) -> dict[str, float]:
    """The sweep's conditions, and its first parameter in the middle of the band."""
    middle = complex(np.frombuffer(sweep.data, "<c16")[points // 2])
    row = dict.fromkeys(columns, math.nan)
    if sweep.index is not None:
        row["sweep"] = sweep.index
    for role, at in sweep.step.pose.items():
        row[column(role, layout)] = at * layout.axes[role].scale
    for name, value in (*sweep.step.settings.items(), *sweep.readings.items()):
        row[column(name, layout)] = value
    row["magnitude (dB)"] = 20 * math.log10(abs(middle) or _FOR_ZERO)
    row["phase (deg)"] = math.degrees(cmath.phase(middle))
    return row
