"""Where the sweeps of a fly scan were really taken."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Floats
from analysis.planar.fly_lag import shift_between
from analysis.units import wavenumber
from lab.runs.run import Run
from procedures.record import Entry
from procedures.steps import BACK, OUT, shows_lag

_FREQUENCIES = 16  # at which the lag is measured


@dataclass(frozen=True)
class Lag:
    run: Run
    seconds: Floats
    """At each frequency: from the time that the record gives, to when it was measured."""

    @classmethod
    def of(cls, run: Run) -> Self:
        """A straight line over the sweep, since a sweep's timing is known no better than that."""
        rows: dict[str, list[Entry]] = {}
        for entry in run.entries:
            if shows_lag(entry.step):
                rows.setdefault(entry.step.label, []).append(entry)
        count, found = len(run.frequencies), []
        for label, out in rows.items():
            back = rows.get(label.replace(OUT, BACK, 1))
            if label.startswith(OUT) and back:
                speed = float(np.mean([abs(entry.step.speed) for entry in out + back]))
                for number in np.unique(np.linspace(0, count - 1, _FREQUENCIES).astype(int)):
                    one = slice(number, number + 1)
                    there, home = (
                        (run.x_at(r, one)[:, 0], run.values(r, run.parameters[0], one)[:, 0])
                        for r in (out, back)
                    )
                    shift, weight = shift_between(
                        there, home, float(wavenumber(run.frequencies[number]))
                    )
                    found.append((number, shift / speed, weight**0.5))
        if not found:
            return cls(run, np.zeros(count))
        numbers, lags, weights = np.transpose(found)
        line = np.polyfit(numbers, lags, min(count - 1, 1), w=weights / weights.max())
        return cls(run, np.asarray(np.polyval(line, np.arange(count)), float))

    def offsets(self, entries: Sequence[Entry], columns: slice = slice(None)) -> Floats:
        """From each planned x to the probe, shaped (entry, frequency)."""
        planned, speeds = np.array([(e.step.pose["x"], e.step.speed) for e in entries]).T
        late = speeds[:, None] * self.seconds[columns]
        return np.asarray(self.run.x_at(entries, columns) - planned[:, None] + late)

    def note(self) -> str:
        speed = np.median([abs(e.step.speed) for e in self.run.entries if e.step.speed])
        middle = self.seconds[len(self.seconds) // 2]
        rested = sum(not (e.step.speed or e.step.reference) for e in self.run.entries)
        note = (
            f"Rows were swept in motion, at {1000 * speed:.3g} mm/s. One row flown both ways shows "
            f"a lag of {1000 * middle:.2f} ms, or {1000 * middle * speed:.2f} mm. It is removed."
        )
        if rested:
            note += f" {rested} points were not swept on time, and were measured at rest."
        return note
