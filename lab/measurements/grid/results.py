"""A grid's result: its tables, its headline figures and its plots."""

from collections.abc import Sequence

import numpy as np

from analysis.band import middle_frequency
from analysis.formatting import hertz, with_uncertainty
from analysis.tables import Table
from drivers.conditions import shown
from lab.files.quantities import column_of, duration
from lab.measurements.grid.checks import grid_findings
from lab.measurements.grid.levels import Levels
from lab.measurements.grid.summary import Summary
from lab.reports.result import Result
from lab.runs.review import Review
from lab.runs.sweep_plots import sweep_plots
from lab.runs.variables import REPEAT, Variable, named_at


def grid_result(review: Review, varied: Sequence[Variable]) -> Result:
    levels = Levels(review, varied)
    summary = Summary(levels)
    names = ", ".join(one.name for one in varied if one.name != REPEAT and len(one.levels) > 1)
    if not names and len(levels.entries) > 1:
        names = "time"
    result = Result(f"Level and phase over {names}" if names else "Level and phase")
    result.tables = {"grid": levels.table(), "summary": (figures := summary.table())}
    result.findings = grid_findings(levels)
    if not result.trusted:
        result.set_column("grid", "reliable", False)

    parameter, frequency = levels.parameters[0], middle_frequency(levels.frequencies)
    is_shown = (figures["frequency_hz"] == frequency) & (
        figures.get("parameter", parameter) == parameter
    )
    rows = {
        name: column[is_shown]
        for name, column in figures.items()
        if name not in ("frequency_hz", "parameter")
    }
    what = f"{parameter} at {hertz(frequency)}"
    result.headlines = _headlines(levels, summary, rows, what)
    if summary.groups:
        brief = {n: c for n, c in rows.items() if not ("lowest_" in n or n == "peak_sweep")}
        result.shown.append((f"{what}, for each setting", brief))

    remark = "The drift is removed." if len(review.visits) > 1 else "No drift is removed."
    if review.correction:
        remark += " The plan's calibration is applied."
    result.plots = sweep_plots(
        levels.entries, varied, levels.frequencies, levels.parameters, review.values, remark
    )
    return result


def _headlines(levels: Levels, summary: Summary, rows: Table, what: str) -> list[tuple[str, str]]:
    """`rows` are the summary's for one parameter and frequency."""
    strongest, weakest = int(rows["peak_db"].argmax()), int(rows["lowest_db"].argmin())
    peak = with_uncertainty(rows["peak_db"][strongest], rows["u_peak_db"][strongest], "dB")
    if not summary.free:
        return [(peak, what)]
    lowest = with_uncertainty(rows["lowest_db"][weakest], rows["u_lowest_db"][weakest], "dB")
    numbers = [entry.index for entry in levels.entries]
    at_peak, at_lowest = (
        named_at([*summary.groups, *summary.free], numbers.index(sweep))
        for sweep in (rows["peak_sweep"][strongest], rows["lowest_sweep"][weakest])
    )
    found = [
        (peak, f"peak of {what}, where {at_peak}"),
        (lowest, f"lowest level, where {at_lowest}"),
    ]
    line = summary.line
    if line is None:
        return found
    if summary.has_width:
        column, scale = column_of("width", line.unit)
        if np.isfinite(width := rows[column][strongest]):
            figure = shown(float(f"{width:.3g}") / scale, line.unit)
            found.append((figure, f"half-power width of that peak along {line.name}"))
        return found
    over = line.name
    if over == REPEAT:
        over = duration(np.ptp([entry.time for entry in levels.entries]))
    return [
        *found,
        (f"{rows['peak_db'][0] - rows['lowest_db'][0]:.3g} dB", f"span of the level over {over}"),
        (f"{rows['phase_span_deg'][0]:.3g}°", f"span of the unwrapped phase over {over}"),
    ]
