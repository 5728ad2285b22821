"""Where the sweeps of a fly scan were really taken."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from analysis.arrays import Floats
from analysis.findings import Finding, note
from analysis.planar.fly_lag import shift_between
from analysis.suspects import Cause
from analysis.units import wavenumber
from lab.runs.review import Review
from lab.runs.run import Run
from procedures.rows import Entry
from procedures.steps import Purpose

_STRONG = 0.1  # −10 dB, a judgement
_FREQUENCIES = 16  # at which the lag is measured: ample for a straight line


class _Pair(NamedTuple):
    """One row, flown out and back."""

    out: list[Entry]
    back: list[Entry]

    def is_sound(self, suspects: Collection[int]) -> bool:
        return not any(entry.id in suspects for entry in self.out + self.back)


@dataclass(frozen=True)
class Lag:
    run: Run
    seconds: dict[int, Floats]
    """For each part of the run and each frequency: from the time that the record gives, to when
    it was measured."""

    @classmethod
    def of(cls, run: Run, suspects: Collection[int], parameter: str) -> Self:
        """From the lag rows that have no suspect sweep. A part with none such takes what it has."""
        fits: dict[tuple[int, ...], Floats] = {}
        seconds = {}
        for part, pairs in _pairs_by_part(run).items():
            used = [pair for pair in pairs if pair.is_sound(suspects)] or pairs
            key = tuple(pair.out[0].id for pair in used)
            if key not in fits:
                fits[key] = _fit(run, used, parameter)
            seconds[part] = fits[key]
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


def _fit(run: Run, pairs: Sequence[_Pair], parameter: str) -> Floats:
    """A straight line over the sweep, since a sweep's timing is known no better than that."""
    count = len(run.frequencies)
    found = [
        (number, *_lag_at(run, out, back, parameter, number))
        for out, back in pairs
        for number in np.unique(np.linspace(0, count - 1, _FREQUENCIES).astype(int))
    ]
    if not found:
        return np.zeros(count)
    numbers, lags, weights = np.transpose(found)
    line = np.polyfit(numbers, lags, min(count - 1, 1), w=weights / weights.max())
    return np.asarray(np.polyval(line, np.arange(count)), float)


def flag_spoilt_lag(review: Review) -> None:
    """A part's flown sweeps are placed by its lag, and so need lag rows that are vouched for."""
    run = review.stored
    if run.partial or not review.visits:  # the strong polarisation's rows may be yet to come
        return
    strong = _strong_polarizations(review)
    spoilt = {
        part
        for part, pairs in _pairs_by_part(run).items()
        if not any(
            pair.is_sound(review.suspects) and _polarization(pair.out[0]) in strong
            for pair in pairs
        )
    }
    flown = (entry for entry in run.all_entries if entry.step.along and entry.part in spoilt)
    review.flag(flown, Cause.LAG)


def _strong_polarizations(review: Review) -> set[float | None]:
    """Those in which the reference is not so much weaker that its lag rows show mainly noise."""
    powers: defaultdict[float | None, float] = defaultdict(float)
    entries = [entry for visit in review.visits for entry in visit.values()]
    for entry, reading in zip(entries, review.readings(entries), strict=True):
        if entry.id not in review.suspects:
            powers[_polarization(entry)] += float(np.linalg.norm(reading)) ** 2
    return {name for name, power in powers.items() if power >= _STRONG * max(powers.values())}


def _polarization(entry: Entry) -> float | None:
    return entry.step.pose.get("polarization")


def _pairs_by_part(run: Run) -> dict[int, list[_Pair]]:
    """A part that flew lag rows anew has its own lag. The others share the plan's."""
    flown = [entry for entry in run.all_entries if entry.step.shows_lag]
    anew = {entry.part for entry in flown if entry.index is None}
    shared = list(_pairs([entry for entry in flown if entry.part not in anew]))
    by_part = dict.fromkeys((entry.part for entry in run.all_entries), shared)
    return by_part | {part: list(_pairs([e for e in flown if e.part == part])) for part in anew}


def _pairs(entries: Sequence[Entry]) -> Iterator[_Pair]:
    """Each polarisation's pair of the plan, and the extra pairs of a later part, if whole."""
    rows: dict[tuple[object, ...], list[Entry]] = {}
    for entry in entries:
        key = entry.step.purpose, _polarization(entry), entry.index is None
        rows.setdefault(key, []).append(entry)
    for (purpose, *pair), out in rows.items():
        if purpose is Purpose.LAG_OUT and (back := rows.get((Purpose.LAG_BACK, *pair))):
            yield _Pair(out, back)


def _lag_at(
    run: Run, out: list[Entry], back: list[Entry], parameter: str, number: int
) -> tuple[float, float]:
    """The lag at one frequency, and its weight in the fit."""
    one = slice(number, number + 1)
    there, home = (
        (run.positions(row, "x", one)[:, 0], run.values(row, parameter, one)[:, 0])
        for row in (out, back)
    )
    shift, weight = shift_between(there, home, float(wavenumber(run.frequencies[number])))
    speed = float(np.mean([abs(entry.step.speed) for entry in out + back]))
    return shift / speed, weight**0.5
