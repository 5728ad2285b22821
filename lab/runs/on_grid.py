"""A run's raw sweeps as a dataset on their grid."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from analysis.frames import spread
from lab.errors import InputError
from lab.runs.run import Run
from lab.runs.variables import Dimensions, Variable, cells, is_scattered, shown_steps
from procedures.rows import BYTES_PER_VALUE, Entry
from procedures.steps import VISIT_ROW, Step

if TYPE_CHECKING:
    import xarray

_MOST_EMPTY_BYTES = 500e6  # a judgement: for a grid that is mostly NaN


def on_grid(run: Run, dimensions_of: Dimensions) -> "xarray.Dataset":
    """The grid is that of all planned steps, so a partial run has its whole shape."""
    import xarray

    run.verify()
    steps, sweeps = _steps_and_sweeps(run)
    if not (steps and len(run.frequencies)):
        raise InputError(f"{run.folder} holds no sweeps yet.")
    dimensions = dimensions_of(steps)
    names = [one.name for one in dimensions]
    shape = tuple(len(one.levels) for one in dimensions)
    size = math.prod(shape) * len(run.frequencies) * len(run.parameters) * BYTES_PER_VALUE
    if size > _MOST_EMPTY_BYTES and is_scattered(dimensions):
        raise InputError(
            f"The sweeps lie on no grid of {' and '.join(names)}. Use dataset(), which has them "
            "by sweep."
        )
    entries = list(sweeps.values())
    where = tuple(one.indices[list(sweeps)] for one in dimensions)

    def placed(values: NDArray[Any], **attributes: str) -> tuple[Any, ...]:
        """From values by entry, and perhaps by frequency."""
        dimension_names = [*names, "frequency"][: len(names) + values.ndim - 1]
        return dimension_names, spread(values, where, shape), attributes

    data = xarray.Dataset(
        {name: placed(run.values(entries, name)) for name in run.parameters},
        {one.name: (one.name, one.levels, one.attributes) for one in dimensions},
        run.marks(),
    )
    data.coords["frequency"] = "frequency", run.frequencies, {"units": "Hz"}
    for role in run.flown_axes:
        data[f"{role}_at"] = placed(run.positions(entries, role), units=run.unit_of(role))
    for reading in run.readings_of(entries):
        name = f"logged_{reading.name}" if reading.name in names else reading.name
        data[name] = placed(reading.values, **reading.attributes)
    data.coords["sweep"] = placed(np.array([entry.index for entry in entries], int))
    data.coords["time"] = placed(np.array([entry.time for entry in entries], float))
    for other in (*run.settings_of(steps), *run.axes_of(steps)):
        if other.name not in names:
            data.coords[other.name] = _following(other, dimensions)
    return data


def _steps_and_sweeps(run: Run) -> tuple[list[Step], dict[int, Entry]]:
    """The steps on the grid, and the sweep of each that is measured, by its place among them."""
    measured = {entry.index: entry for entry in run.entries if entry.index is not None}
    planned = run.planned_steps() or {number: entry.step for number, entry in measured.items()}
    numbers, steps = list(planned), list(planned.values())
    shown = _without_visits(steps)
    sweeps = {
        place: measured[numbers[n]] for place, n in enumerate(shown) if numbers[n] in measured
    }
    return [steps[n] for n in shown], sweeps


def _without_visits(steps: Sequence[Step]) -> list[int]:
    """A reference plate keeps its turns in the order, or else its first visit."""
    shown = shown_steps(steps)
    visits = [n for n in shown if steps[n].reference and steps[n].row == VISIT_ROW]
    kept = set(shown) - set(visits)
    scenes = {steps[n].scene for n in kept}
    for n in visits:
        if steps[n].scene not in scenes:
            scenes.add(steps[n].scene)
            kept.add(n)
    return sorted(kept)


def _following(other: Variable, dimensions: Sequence[Variable]) -> tuple[Any, ...]:
    """A held axis or setting is one number. Another lies along the dimensions that it follows."""
    count, needed = len(other.values), list(dimensions)
    for dimension in dimensions:
        rest = [one for one in needed if one is not dimension]
        if cells([*rest, other], count).max() == cells(rest, count).max():
            needed = rest
    _, firsts = np.unique(cells(needed, count), return_index=True)
    where = tuple(one.indices[firsts] for one in needed)
    values = spread(other.values[firsts], where, tuple(len(one.levels) for one in needed))
    return [one.name for one in needed], values, other.attributes
