"""Where the sweeps of a fly scan were really taken."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Floats
from analysis.findings import Finding, note
from analysis.planar.fly_lag import shift_between
from analysis.units import wavenumber
from lab.runs.run import Run
from procedures.rows import Entry
from procedures.steps import Purpose

_FREQUENCIES = 16  # at which the lag is measured: ample for a straight line


@dataclass(frozen=True)
class Lag:
    run: Run
    seconds: dict[int, Floats]
    """For each part of the run and each frequency: from the time that the record gives, to when
    it was measured."""

    @classmethod
    def of(cls, run: Run) -> Self:
        """A part that flew the lag rows anew has its own lag. The others share the plan's."""
        flown = [entry for entry in run.all_entries if entry.step.shows_lag]
        anew = {entry.part for entry in flown if entry.index is None}
        shared = _fit(run, [entry for entry in flown if entry.part not in anew])
        seconds = dict.fromkeys((entry.part for entry in run.all_entries), shared)
        for part in anew:
            seconds[part] = _fit(run, [entry for entry in flown if entry.part == part])
        return cls(run, seconds)

    def offsets(self, entries: Sequence[Entry], columns: slice = slice(None)) -> Floats:
        """From each planned x to the probe, shaped (entry, frequency)."""
        planned, speeds = np.array([(e.step.pose["x"], e.step.speed) for e in entries]).T
        parts, part_of = np.unique([entry.part for entry in entries], return_inverse=True)
        late = np.array([self.seconds[part][columns] for part in parts])[part_of]
        reported = self.run.positions(entries, "x", columns)
        return np.asarray(reported - planned[:, None] + speeds[:, None] * late)

    def finding(self) -> Finding:
        steps = [entry.step for entry in self.run.entries]
        speed = np.median([abs(step.speed) for step in steps if step.speed])
        last_flown = next(entry for entry in reversed(self.run.entries) if entry.step.speed)
        middle = self.seconds[last_flown.part][len(self.run.frequencies) // 2]
        text = (
            f"Rows were swept in motion, at {1000 * speed:.3g} mm/s. One row flown both ways shows "
            f"a lag of {1000 * middle:.2f} ms, or {1000 * middle * speed:.2f} mm. It is removed."
        )
        if at_rest := sum(not (step.speed or step.reference) for step in steps):
            text += f" {at_rest} points were not swept on time, and were measured at rest."
        return note("fly-lag-removed", text)


def _fit(run: Run, entries: Sequence[Entry]) -> Floats:
    """A straight line over the sweep, since a sweep's timing is known no better than that."""
    count = len(run.frequencies)
    found = [
        (number, *_lag_at(run, out, back, number))
        for out, back in _rows_flown_both_ways(entries)
        for number in np.unique(np.linspace(0, count - 1, _FREQUENCIES).astype(int))
    ]
    if not found:
        return np.zeros(count)
    numbers, lags, weights = np.transpose(found)
    line = np.polyfit(numbers, lags, min(count - 1, 1), w=weights / weights.max())
    return np.asarray(np.polyval(line, np.arange(count)), float)


def _rows_flown_both_ways(entries: Sequence[Entry]) -> Iterator[tuple[list[Entry], list[Entry]]]:
    """Each polarisation's pair of the plan, and the extra pair of a later part, if it is whole."""
    rows: dict[tuple[object, ...], list[Entry]] = {}
    for entry in entries:
        key = entry.step.purpose, entry.step.pose.get("polarization"), entry.index is None
        rows.setdefault(key, []).append(entry)
    for (purpose, *pair), out in rows.items():
        if purpose is Purpose.LAG_OUT and (back := rows.get((Purpose.LAG_BACK, *pair))):
            yield out, back


def _lag_at(run: Run, out: list[Entry], back: list[Entry], number: int) -> tuple[float, float]:
    """The lag at one frequency, and its weight in the fit."""
    one = slice(number, number + 1)
    there, home = (
        (run.positions(row, "x", one)[:, 0], run.values(row, run.parameters[0], one)[:, 0])
        for row in (out, back)
    )
    shift, weight = shift_between(there, home, float(wavenumber(run.frequencies[number])))
    speed = float(np.mean([abs(entry.step.speed) for entry in out + back]))
    return shift / speed, weight**0.5
