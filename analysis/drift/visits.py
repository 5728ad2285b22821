"""Each visit to the reference, held against the run's first.

At each frequency, a visit's gain g is the least-squares factor from the first visit's readings b
to its own readings r, over the visit's points: g = Σ r·b* / Σ |b|². A cable changes all points
alike. So what is left, Σ |r/g − b|², is noise unless the points themselves have moved.

Each further scene has a first visit of its own, and its gain is carried over from the visit before
the swap. That holds only if the bench was sound then, and nothing happened during the swap. A
return to the opening scene shows it: the gain, carried all the way round, must arrive where it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.suspects import SIGMAS, Cause, is_near_noise

# A judgement: no receiver or cable drifts this far. A connector that has, has changed its match.
_MOST_LEVEL_CHANGE_DB = 3.0
# A judgement: a pace seen over one interval says nothing of a wait that is this much longer.
_MOST_STRETCH = 8


@dataclass(frozen=True)
class VisitSeries:
    times: Floats
    readings: Complexes
    """Shaped (visit, point, frequency)."""
    noise: float
    """The rms on one reading."""
    scenes: Sequence[str]
    unswapped: Flags
    """For each visit: does it read like the scene before, from which it must differ?"""
    holds_sweeps: Flags
    """For each interval between two visits: was anything else measured in it?"""
    homed: Flags
    """For each interval: was the position found anew, which erases any lost steps?"""


class Comparison(NamedTuple):
    """A visit against the first one to its scene."""

    gain: Complexes
    weight: Floats
    """Σ |b|² at each frequency."""
    displacement: float
    """What neither gain nor noise explains, as a share of the readings."""
    fault: Cause | None
    """Why the visit vouches for nothing."""


def compare_visits(series: VisitSeries, tolerance: float) -> list[Comparison]:
    """All gains are against the run's first visit. `tolerance` is the change that matters."""
    return _Judge(series, tolerance).comparisons()


class _Tie(NamedTuple):
    """A scene's first visit, and the gain at that time."""

    visit: int
    gain: Complexes


class _Judge:
    def __init__(self, series: VisitSeries, tolerance: float) -> None:
        self._series, self._tolerance = series, tolerance
        self._opening_scene = series.scenes[0]
        self._own_faults: list[Cause | None] = [
            Cause.NO_SIGNAL if is_near_noise(readings, series.noise) else None
            for readings in series.readings
        ]
        for visit in np.flatnonzero(series.unswapped):
            self._own_faults[visit] = self._own_faults[visit] or Cause.UNSWAPPED
        self._first = self._first_visit()

    def comparisons(self) -> list[Comparison]:
        series = self._series
        ties = {self._opening_scene: _Tie(self._first, np.ones(series.readings.shape[2], complex))}
        for in_opening_scene, tour in groupby(range(len(series.scenes)), self._is_opening_scene):
            if not in_opening_scene:
                ties = self._ties_of_tour(list(tour)) | ties
        untied: dict[str, _Tie] = {}
        found: list[Comparison] = []
        for visit, scene in enumerate(series.scenes):
            tie = ties.get(scene) or untied.setdefault(scene, _Tie(visit, found[-1].gain))
            own = self._compare(visit, tie.visit)
            fault = own.fault if scene in ties else self._own_faults[visit] or Cause.UNTIED
            found.append(own._replace(gain=own.gain * tie.gain, fault=fault))
        for visit in range(len(found) - 1):
            # Lost steps do not come back by themselves. So the gain changed between the points.
            recovered = not (found[visit + 1].fault or series.homed[visit])
            if found[visit].fault is Cause.LOST_STEPS and recovered:
                found[visit] = found[visit]._replace(fault=Cause.JUMP)
        return found

    def _is_opening_scene(self, visit: int) -> bool:
        return self._series.scenes[visit] == self._opening_scene

    def _first_visit(self) -> int:
        """The one with which measuring began. Before it, someone may have mended a cable."""
        began = int(np.argmax(np.append(self._series.holds_sweeps, True)))
        own = [visit for visit in range(len(self._own_faults)) if self._is_opening_scene(visit)]
        return next((visit for visit in own if visit >= began and not self._own_faults[visit]), 0)

    def _compare(self, visit: int, first: int) -> Comparison:
        readings, baseline = self._series.readings[[visit, first]]
        weight = (np.abs(baseline) ** 2).sum(axis=0)
        with np.errstate(all="ignore"):  # a dead analyser may return zeros
            gain = (readings * baseline.conj()).sum(axis=0) / weight
            gain[~np.isfinite(gain) | (gain == 0)] = 1
            residual = (np.abs(readings / gain - baseline) ** 2).sum() / weight.sum()
            noise_power = self._series.noise**2 * (1 + np.abs(gain) ** -2).sum() / weight.sum()
            level_db = 10 * np.log10((np.abs(readings) ** 2).sum() / weight.sum())
        fault = self._own_faults[visit] or self._own_faults[first]
        if not fault and residual > self._tolerance**2 + SIGMAS * len(readings) * noise_power:
            fault = Cause.LOST_STEPS
        if not fault and abs(level_db) > _MOST_LEVEL_CHANGE_DB:
            fault = Cause.LEVEL
        # The gain takes up one point's share of the noise.
        beyond_noise = residual - (len(readings) - 1) * noise_power
        return Comparison(gain, weight, float(np.sqrt(np.fmax(beyond_noise, 0))), fault)

    def _ties_of_tour(self, tour: list[int]) -> dict[str, _Tie]:
        """Of the scenes between two visits to the opening one. Empty if any link is in doubt."""
        series, last = self._series, tour[0] - 1
        returns = tour[-1] + 1 < len(series.scenes)
        start = self._compare(last, self._first)
        if start.fault:
            return {}
        ties, gain, variance = {}, start.gain, 1 / start.weight.sum()
        for scene, group in groupby(tour, series.scenes.__getitem__):
            stay = list(group)
            first = next((visit for visit in stay if not self._own_faults[visit]), None)
            if first is None or series.homed[last:first].any():
                return {}
            gain = gain * self._drift_in_swap(last, first)
            ties[scene] = _Tie(first, gain)
            last = stay[-1]
            during = self._compare(last, first)
            if during.fault:  # it hides what came before from the return, and spoils what follows
                return {} if returns else ties
            gain = gain * during.gain
            variance += 1 / during.weight.sum()
        if not returns:
            return ties
        end = self._compare(last + 1, self._first)
        missed = np.abs(np.log(gain * self._drift_in_swap(last, last + 1) / end.gain))
        miss = np.sqrt(np.average(missed**2, weights=end.weight))
        noise = series.noise * np.sqrt(2 * variance * len(missed))
        is_closed = miss <= self._tolerance + SIGMAS / 2 * noise
        return ties if is_closed and not (end.fault or series.homed[last]) else {}

    def _drift_in_swap(self, before: int, after: int) -> complex:
        """The drift goes on at the slower of its paces on either side, so no jump counts."""
        times = self._series.times
        changes = [
            pace * min(times[after] - times[before], _MOST_STRETCH * np.ptp(times[n : n + 2]))
            for n in (before - 1, after)
            if (pace := self._pace(n)) is not None
        ]
        return complex(np.exp(min(changes, key=abs, default=0)))

    def _pace(self, interval: int) -> complex | None:
        """Of the gain's logarithm in that interval; zero if its change may be noise."""
        series = self._series
        if not (0 <= interval < len(series.homed) and series.holds_sweeps[interval]):
            return None
        found = self._compare(interval + 1, interval)
        if found.fault:
            return None
        change = complex(np.log(np.average(found.gain, weights=found.weight)))
        if abs(change) < SIGMAS * series.noise * np.sqrt(2 / found.weight.sum()):
            return 0
        return change / float(series.times[interval + 1] - series.times[interval])
