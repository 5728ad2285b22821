"""A stored scan's sweeps, put on the grid of its plan."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.io.samples import Samples
from analysis.io.scan_points import parameter_notes
from analysis.surfaces import Surface
from analysis.tables import Table, table
from lab.measurements.scan.fly_lag import Lag
from lab.runs.review import Review
from lab.runs.run import MARKS, Run
from lab.runs.variables import Variable, table_columns
from procedures.rows import BYTES_PER_VALUE, Entry
from procedures.steps import Step

Indices = tuple[NDArray[np.int_], ...]
_BLOCK_BYTES = 32e6  # of raw data, for all scenes together; two blocks are in memory at once


@dataclass(frozen=True)
class GridAxis:
    """One of a surface's coordinates, and the bench's axis that sets it."""

    role: str
    coordinates: Floats
    """Rising."""
    positions: Floats
    """Where the axis stands for each."""
    sign: int = 1
    """Whether the coordinate rises or falls with the position."""

    def indices(self, steps: Sequence[Step]) -> NDArray[np.int_]:
        """A bench may lack an axis that has only one position."""
        rising = self.positions.argsort()
        midway = (self.positions[rising][:-1] + self.positions[rising][1:]) / 2
        return rising[midway.searchsorted([step.pose.get(self.role, 0) for step in steps])]

    def astray(self, entries: Sequence[Entry]) -> Floats:
        """From each planned place to the reported one."""
        ways = [e.reported.get(self.role, 0) - e.step.pose.get(self.role, 0) for e in entries]
        return np.array([self.sign * way for way in ways])


@dataclass(frozen=True)
class ScanGrid:
    surface: Surface
    axes: tuple[GridAxis, GridAxis]
    polarizations: tuple[str, ...]
    polarization_of: Callable[[Step], str]
    scene_count: int
    """Of different things to scan. One scan may have a scene for each place of a manual axis."""
    parameter: str
    """The S-parameter that is the scan."""

    @property
    def coordinates(self) -> tuple[Floats, Floats]:
        return self.axes[0].coordinates, self.axes[1].coordinates

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.polarizations), *map(len, self.coordinates)

    def placed(self, entries: Sequence[Entry], scene: str) -> tuple[list[Entry], Indices]:
        """A scene's sweeps, and their indices by polarisation and the two coordinates."""
        own = [entry for entry in entries if not entry.step.reference]
        if self.scene_count > 1:
            own = [entry for entry in own if entry.step.scene == scene]
        steps = [entry.step for entry in own]
        probes = np.array([self.polarizations.index(self.polarization_of(s)) for s in steps], int)
        return own, (probes, *(axis.indices(steps) for axis in self.axes))

    def samples(self, review: Review, scene: str, lag: Lag | None) -> Samples:
        """One scene, without drift. Points that a partial run lacks are zero."""
        run = review.run
        entries, where = self.placed(run.entries, scene)
        if not entries:
            raise DataError(f"No point of the {scene or 'scan'} has been measured yet.")
        columns = _Columns(review, entries, self.parameter, _BLOCK_BYTES / self.scene_count)
        astray = np.zeros((3, *self.shape))
        for along, axis in zip(astray, self.axes, strict=False):  # the distance is not reported
            along[where] = axis.astray(entries)

        def values(number: int) -> Complexes:
            fields = np.zeros(self.shape, complex)
            fields[where] = columns.read(number)
            return fields

        def offsets(number: int) -> Floats:
            own = astray.copy()
            for along, axis in zip(own, self.axes, strict=False):
                if lag and lag.role == axis.role:
                    along[where] = axis.sign * lag.offsets(entries, slice(number, number + 1))[:, 0]
            return own

        return Samples(
            scene or "the scan",
            self.coordinates,
            run.frequencies,
            self.polarizations,
            values,
            offsets,
            parameter_notes("the run", self.parameter, run.parameters)
            + ([lag.finding()] if lag else []),
            is_complete=not run.partial,
            surface=self.surface,
        )

    def newest_fields(
        self, run: Run, scenes: Sequence[str], number: int
    ) -> tuple[str, Complexes] | None:
        """The scene in hand, and its raw fields at one frequency. A missing point is NaN."""
        shown, fields = None, np.empty(self.shape, complex)
        for batch in run.batches():
            for scene in scenes:
                entries, where = self.placed(batch, scene)
                if not entries:
                    continue
                if scene != shown:
                    shown = scene
                    fields[:] = np.nan
                one = slice(number, number + 1)
                fields[where] = run.values(entries, self.parameter, one)[:, 0]
        return None if shown is None else (shown, fields)

    def variables(self, steps: Sequence[Step]) -> list[Variable]:
        """Each step's polarisation and its two coordinates."""
        found = [Variable("polarization", np.array(list(map(self.polarization_of, steps)), object))]
        for coordinate, axis in zip(self.surface.coordinates, self.axes, strict=True):
            at = axis.coordinates[axis.indices(steps)]
            found.append(Variable(coordinate.name, at, "rad" if coordinate.is_angle else "m"))
        return found

    def export_rows(self, run: Run, lag: Lag | None, varied: Sequence[str]) -> Iterator[Table]:
        """A scan table, with one row for each planned point and frequency.

        The values of `varied` and the readings follow the scan's own columns.
        """
        entries = [entry for entry in run.entries if not entry.step.reference]
        for block in run.blocks(len(entries)):
            steps = [entry.step for entry in entries[block]]
            conditions, readings = run.variables(varied, steps), run.readings_of(entries[block])
            places: dict[str, ArrayLike] = {}
            offsets: dict[str, ArrayLike] = {}
            for coordinate, axis in zip(self.surface.coordinates, self.axes, strict=True):
                at = axis.coordinates[axis.indices(steps), None]
                places[coordinate.column] = coordinate.in_unit(at)
                if lag and lag.role == axis.role:
                    astray = axis.sign * lag.offsets(entries[block])
                    offsets[f"d{coordinate.column}"] = coordinate.in_unit(astray)
            for parameter in run.parameters:
                values = run.values(entries[block], parameter)
                columns = places | {
                    "polarization": [[self.polarization_of(step)] for step in steps],
                    "frequency_hz": run.frequencies,
                    "re": values.real,
                    "im": values.imag,
                    **offsets,
                }
                if self.scene_count > 1:
                    columns["scene"] = [[step.scene] for step in steps]
                if len(run.parameters) > 1:
                    columns["parameter"] = parameter
                for variables, prefix in ((conditions, "varied"), (readings, "logged")):
                    added = table_columns(variables, [*columns, *MARKS], prefix)
                    columns |= {name: column[:, None] for name, column in added.items()}
                yield table(**columns)


def scan_table(samples: Samples) -> Iterator[Table]:
    """Samples as the rows of a scan file, a frequency at a time."""
    coordinates = samples.surface.coordinates
    places = np.meshgrid(*samples.grid, indexing="ij")
    for number, frequency in enumerate(samples.frequencies):
        values, offsets = samples.values(number), samples.offsets(number)
        yield table(
            **{one.column: one.in_unit(at) for one, at in zip(coordinates, places, strict=True)},
            polarization=np.array(samples.polarizations)[:, None, None],
            frequency_hz=frequency,
            re=values.real,
            im=values.imag,
            **{
                f"d{c.column}": c.in_unit(way) for c, way in zip(coordinates, offsets, strict=False)
            },
        )


class _Columns:
    """Reads a scan one frequency at a time, from blocks of frequencies. Threads may share it."""

    def __init__(
        self, review: Review, entries: Sequence[Entry], parameter: str, block_bytes: float
    ) -> None:
        self._review, self._entries, self._parameter = review, entries, parameter
        self._width = max(int(block_bytes / (BYTES_PER_VALUE * len(entries))), 1)
        self._blocks: dict[int, Complexes] = {}
        self._lock = threading.Lock()

    def read(self, number: int) -> Complexes:
        block, column = divmod(number, self._width)
        with self._lock:
            if block not in self._blocks:
                for old in list(self._blocks)[:-1]:  # another thread may yet want the last
                    del self._blocks[old]
                columns = slice(block * self._width, (block + 1) * self._width)
                self._blocks[block] = self._review.values(self._entries, self._parameter, columns)
            return self._blocks[block][:, column]
