"""A stored scan's sweeps, put on the grid of its plan."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.io.scan_points import parameter_notes
from lab.measurements.planar.fly_lag import Lag
from lab.measurements.scan.samples import Samples
from lab.reports.tables import Table, table
from lab.runs.review import Review
from lab.runs.run import BYTES_PER_VALUE, Run
from procedures.rows import Entry
from procedures.steps import polarization_of

Indices = tuple[NDArray[np.int_], ...]
_BLOCK_BYTES = 32e6  # of raw data, for all scenes together; two blocks are in memory at once


@dataclass(frozen=True)
class ScanGrid:
    x: Floats
    y: Floats
    """Both rising in equal steps, in the scanner's coordinates."""
    polarizations: tuple[str, ...]
    scene_count: int
    parameter: str
    """The S-parameter that is the scan."""

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.polarizations), len(self.x), len(self.y)

    def placed(self, entries: Sequence[Entry], scene: str) -> tuple[list[Entry], Indices]:
        """A scene's sweeps, and their indices by polarisation, x and y."""
        own = [e for e in entries if not e.step.reference and e.step.scene == scene]
        scanned = self.polarizations
        indices = [[scanned.index(polarization_of(e.step, scanned)) for e in own]]
        for role, positions in (("x", self.x), ("y", self.y)):
            pitch = positions[1] - positions[0]
            indices.append([round((e.step.pose[role] - positions[0]) / pitch) for e in own])
        return own, tuple(np.array(index, int) for index in indices)

    def samples(self, review: Review, scene: str) -> Samples:
        """One scene, without drift. Points that a partial run lacks are zero."""
        run = review.run
        entries, where = self.placed(run.entries, scene)
        if not entries:
            raise DataError(f"No point of the {scene or 'scan'} has been measured yet.")
        columns = _Columns(review, entries, self.parameter, _BLOCK_BYTES / self.scene_count)
        lag = Lag.of(run, review.suspects, self.parameter) if review.is_flown else None
        astray = np.zeros((3, *self.shape))
        for along, role in zip(astray, "xy", strict=False):  # z is not reported
            along[where] = [entry.reported[role] - entry.step.pose[role] for entry in entries]

        def values(number: int) -> Complexes:
            fields = np.zeros(self.shape, complex)
            fields[where] = columns.read(number)
            return fields

        def offsets(number: int) -> Floats:
            own = astray.copy()
            if lag:
                own[0][where] = lag.offsets(entries, slice(number, number + 1))[:, 0]
            return own

        return Samples(
            scene or "the scan",
            (self.x, self.y),
            run.frequencies,
            self.polarizations,
            values,
            offsets,
            parameter_notes("the run", self.parameter, run.parameters)
            + ([lag.finding()] if lag else []),
            is_complete=not run.partial,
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

    def export_rows(self, run: Run, lag: Lag | None) -> Iterator[Table]:
        """A scan table, with one row for each planned point and frequency."""
        entries = [entry for entry in run.entries if not entry.step.reference]
        if not entries:
            raise DataError("No point of the scan has been measured yet.")
        for block in run.blocks(len(entries)):
            steps = [entry.step for entry in entries[block]]
            for parameter in run.parameters:
                values = run.values(entries[block], parameter)
                columns: dict[str, ArrayLike] = {
                    "x_mm": [[1000 * step.pose["x"]] for step in steps],
                    "y_mm": [[1000 * step.pose["y"]] for step in steps],
                    "polarization": [[polarization_of(step, self.polarizations)] for step in steps],
                    "frequency_hz": run.frequencies,
                    "re": values.real,
                    "im": values.imag,
                }
                if lag:
                    columns["dx_mm"] = 1000 * lag.offsets(entries[block])
                if self.scene_count > 1:
                    columns["scene"] = [[step.scene] for step in steps]
                if len(run.parameters) > 1:
                    columns["parameter"] = parameter
                yield table(**columns)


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
