"""What a run has logged beside its sweeps, whatever its kind: a table, and a plot of each."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.findings import Finding, warning
from analysis.tables import table
from lab.reports.result import Plot, Result
from lab.reports.run_plots import Scale, draw_reading, time_scale
from lab.runs.run import Run
from lab.runs.variables import Variable, table_columns

READINGS = "readings"


def readings_result(run: Run) -> Result:
    result = Result("")
    if not run.units or not (readings := run.readings_of(run.entries)):
        return result
    steps = [entry.step for entry in run.entries]
    times = np.array([entry.time for entry in run.entries])
    is_reference = np.array([step.reference for step in steps])
    scene, settings, axes = run.scenes_of(steps), run.settings_of(steps), run.axes_of(steps)
    moved = [axis for axis in axes if len(axis.levels) > 1]
    named = [scene] if len(scene.levels) > 1 and all(scene.levels) else []

    numbers = np.array([entry.index for entry in run.entries], int)
    rows = table(sweep=numbers, time_s=times, reference=is_reference)
    rows |= table_columns([*named, *settings, *moved], rows)
    result.tables[READINGS] = rows | table_columns(readings, rows, "logged")

    causes = [one for one in settings if len(one.levels) > 1]
    if not (causes or named) and len(moved) == 1:
        causes = moved
    for reading in readings:
        result.findings += _gaps(reading)
        result.plots.append(_plot(reading, times - times.min(), causes, is_reference))
    return result


def _gaps(reading: Variable) -> list[Finding]:
    if not (count := int(np.isnan(reading.values).sum())):
        return []
    text = (
        f"{reading.name} has no value beside {count} of {len(reading.values)} sweeps, as when it "
        "overflows. Check the sensor and the instrument's range."
    )
    return [warning("reading-missing", text)]


def _plot(
    reading: Variable, seconds: Floats, causes: Sequence[Variable], is_reference: Flags
) -> Plot:
    """Against time, and against whichever of the `causes` explains it best."""
    against, caption = [time_scale(seconds)], f"The reading {reading.name} against time"
    if causes:
        cause = min(causes, key=lambda one: _scatter(reading, one))
        against.append(Scale(cause.caption, cause.in_table()))
        caption += f" and against {cause.name}"
    caption += ". Grey points are of the reference." if is_reference.any() else "."
    values = Scale(reading.caption, reading.in_table())
    return Plot(caption, partial(draw_reading, values, against, is_reference), height=2.6)


def _scatter(reading: Variable, cause: Variable) -> float:
    """The sum of the squares that the mean at each of the cause's values leaves."""
    is_known = np.isfinite(reading.values)
    values, groups = reading.values[is_known], cause.indices[is_known]
    means = np.bincount(groups, values) / np.maximum(np.bincount(groups), 1)
    return float(((values - means[groups]) ** 2).sum())
