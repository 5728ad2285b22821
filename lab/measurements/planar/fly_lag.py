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
    seconds: Floats
    """At each frequency: from the time that the record gives, to when it was measured."""

    @classmethod
    def of(cls, run: Run) -> Self:
        """A straight line over the sweep, since a sweep's timing is known no better than that."""
        count = len(run.frequencies)
        found = [
            (number, *_lag_at(run, out, back, number))
            for out, back in _rows_flown_both_ways(run)
            for number in np.unique(np.linspace(0, count - 1, _FREQUENCIES).astype(int))
        ]
        if not found:
            return cls(run, np.zeros(count))
        numbers, lags, weights = np.transpose(found)
        line = np.polyfit(numbers, lags, min(count - 1, 1), w=weights / weights.max())
        return cls(run, np.asarray(np.polyval(line, np.arange(count)), float))

    def offsets(self, entries: Sequence[Entry], columns: slice = slice(None)) -> Floats:
        """From each planned x to the probe, shaped (entry, frequency)."""
        planned, speeds = np.array([(e.step.pose["x"], e.step.speed) for e in entries]).T
        late = speeds[:, None] * self.seconds[columns]
        return np.asarray(self.run.positions(entries, "x", columns) - planned[:, None] + late)

    def finding(self) -> Finding:
        steps = [entry.step for entry in self.run.entries]
        speed = np.median([abs(step.speed) for step in steps if step.speed])
        middle = self.seconds[len(self.seconds) // 2]
        text = (
            f"Rows were swept in motion, at {1000 * speed:.3g} mm/s. One row flown both ways shows "
            f"a lag of {1000 * middle:.2f} ms, or {1000 * middle * speed:.2f} mm. It is removed."
        )
        if at_rest := sum(not (step.speed or step.reference) for step in steps):
            text += f" {at_rest} points were not swept on time, and were measured at rest."
        return note("fly-lag-removed", text)


def _rows_flown_both_ways(run: Run) -> Iterator[tuple[list[Entry], list[Entry]]]:
    """One pair for each polarisation that has got so far."""
    rows: dict[tuple[Purpose, float | None], list[Entry]] = {}
    for entry in run.entries:
        if entry.step.shows_lag:
            key = entry.step.purpose, entry.step.pose.get("polarization")
            rows.setdefault(key, []).append(entry)
    for (purpose, polarization), back in rows.items():
        if purpose is Purpose.LAG_BACK:
            yield rows[Purpose.LAG_OUT, polarization], back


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
