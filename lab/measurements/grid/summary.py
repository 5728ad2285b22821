"""A grid's figures: its strongest and its weakest point, and what a single loop spans."""

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from analysis.tables import Table, joined, table
from analysis.units import DB_PER_NEPER, decibels, degrees
from lab.measurements.grid.levels import Levels
from lab.runs.variables import REPEAT, Variable, cells, table_columns

Sweeps = NDArray[np.intp]
_VALUES_AT_ONCE = 2_000_000  # 32 MB
_FEWEST_IN_A_BEAM = 3  # points above half power; a Gaussian's width is then right to 10 %
_OWN_COLUMNS = ("parameter", "frequency_hz", "peak_db", "lowest_db", "trusted", "partial")


class Summary:
    """Where axes and settings both vary, each combination of the settings has rows of its own."""

    def __init__(self, levels: Levels) -> None:
        self._levels = levels
        changing = [one for one in levels.varied if len(one.levels) > 1]
        settings = [one for one in changing if one.name in levels.review.run.units]
        others = [one for one in changing if one not in settings and one.name != REPEAT]
        self.groups = settings if others else []
        self.free = [one for one in changing if one not in self.groups]
        """Those over which a row's figures are found."""
        lines = [one for one in self.free if one.name != REPEAT] or self.free
        self.line = lines[0] if len(lines) == 1 else None
        self.has_width = bool(others and self.line)

    def table(self) -> Table:
        groups = cells(self.groups, len(self._levels.entries))
        order = np.argsort(groups, kind="stable")
        each = np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
        each.sort(key=lambda sweeps: sweeps[0])
        return joined(
            self._rows(sweeps, name) for sweeps in each for name in self._levels.parameters
        )

    def _rows(self, sweeps: Sweeps, parameter: str) -> Table:
        levels, width = self._levels, max(_VALUES_AT_ONCE // len(sweeps), 1)
        figures = joined(
            self._figures(sweeps, levels.values(sweeps.tolist(), parameter, slice(n, n + width)))
            for n in range(0, len(levels.frequencies), width)
        )
        rows = table_columns([one.of(sweeps[:1]) for one in self.groups], _OWN_COLUMNS)
        rows |= table(**levels.named(parameter), frequency_hz=levels.frequencies)
        for end in ("peak", "lowest"):
            values, where = figures.pop(end), figures.pop(f"{end}_sweep")
            rows[f"{end}_db"] = decibels(values)
            rows[f"u_{end}_db"] = DB_PER_NEPER * levels.errors(values, parameter)
            places = table_columns([one.of(where) for one in self.free], ["db"])
            rows |= {f"{end}_{name}": column for name, column in places.items()}
            rows[f"{end}_sweep"] = np.array([levels.entries[n].index for n in where], int)
        return table(**rows, **figures)

    def _figures(self, sweeps: Sweeps, values: Complexes) -> Table:
        """For each frequency of the values, which are shaped (sweep, frequency)."""
        columns, sizes = np.arange(values.shape[1]), np.abs(values)
        figures: Table = {}
        for end, rows in (("peak", sizes.argmax(axis=0)), ("lowest", sizes.argmin(axis=0))):
            figures |= {end: values[rows, columns], f"{end}_sweep": sweeps[rows]}
        if self.line:
            line = self.line.of(sweeps)
            _, firsts = np.unique(line.indices, return_index=True)
            phases = np.unwrap(degrees(values[firsts]), period=360, axis=0)
            figures["phase_span_deg"] = np.ptp(phases, axis=0)
            if self.has_width:
                widths = [half_power_width(line.levels, cut) for cut in sizes[firsts].T]
                figures |= table_columns([Variable("width", np.array(widths), line.unit)])
        return figures


def half_power_width(places: Floats, sizes: Floats) -> float:
    """Between the points on both sides of the peak where the magnitude first falls by 3 dB.

    NaN if it does not, or if the points lie too far apart to tell.
    """
    top = int(sizes.argmax())
    half, ends, inside = sizes[top] / np.sqrt(2), [], -1
    for side in (slice(top, None, -1), slice(top, None)):
        below = np.flatnonzero(sizes[side] < half)
        if not below.size:
            return np.nan
        pair = [below[0], below[0] - 1]
        ends.append(np.interp(half, sizes[side][pair], places[side][pair]))
        inside += below[0]
    return float(ends[1] - ends[0]) if inside >= _FEWEST_IN_A_BEAM else np.nan
