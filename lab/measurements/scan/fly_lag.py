"""Where the sweeps of a fly scan were really taken."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from analysis.arrays import Floats
from analysis.findings import Finding, note
from analysis.planar.fly_lag import shift_between
from analysis.resampling import Trace, shift_by_slope
from analysis.suspects import Cause
from analysis.units import wavenumber
from lab.runs.review import Review
from lab.runs.run import Run
from procedures.rows import Entry
from procedures.steps import Purpose

_STRONG = 0.1  # −10 dB, a judgement
_LIKELY_LAG_S = 0.02  # a judgement, of an analyser and a controller on a network or USB
_FREQUENCIES = 16  # at which the lag is measured: ample for a straight line


class _Pair(NamedTuple):
    """One row, flown out and back."""

    out: list[Entry]
    back: list[Entry]

    def is_sound(self, suspects: Collection[int]) -> bool:
        return not any(entry.id in suspects for entry in self.out + self.back)


Fit = Callable[[Run, Sequence[_Pair], str], tuple[Floats, float]]
"""From a parameter's lag rows: the lag at each frequency, and its standard uncertainty."""


def fit_by_spectrum(run: Run, pairs: Sequence[_Pair], parameter: str) -> tuple[Floats, float]:
    """For rows that cross a beam and fade at both ends, which always show their lag."""
    found = []
    for number, out, back, speed in _traces(run, pairs, parameter):
        shift, weight = shift_between(out, back, float(wavenumber(run.frequencies[number])))
        found.append((number, shift / speed, weight**0.5))
    return _line(found, len(run.frequencies)), 0.0


def fit_by_slope(run: Run, pairs: Sequence[_Pair], parameter: str) -> tuple[Floats, float]:
    """For any row. One that is the same all round shows no lag, which is then taken as zero."""
    found = [(number, 0.0, 1 / _LIKELY_LAG_S) for number in {0, len(run.frequencies) - 1}]
    is_angle = run.flown_axes[0] in run.rotary_axes
    for number, out, back, speed in _traces(run, pairs, parameter):
        shift, uncertainty = shift_by_slope(out, back, is_angle)
        found.append((number, shift / speed, speed / uncertainty))
    weights = [weight for _, _, weight in found]
    return _line(found, len(run.frequencies)), 1 / math.hypot(*weights)


def _traces(
    run: Run, pairs: Sequence[_Pair], parameter: str
) -> Iterator[tuple[int, Trace, Trace, float]]:
    """For each pair and some frequencies: the frequency's number, both rows, and their speed."""
    numbers = np.unique(np.linspace(0, len(run.frequencies) - 1, _FREQUENCIES).astype(int))
    for pair, number in product(pairs, numbers.tolist()):
        one = slice(number, number + 1)
        out, back = (
            (
                run.positions(row, run.flown_axes[0], one)[:, 0],
                run.values(row, parameter, one)[:, 0],
            )
            for row in pair
        )
        yield number, out, back, float(np.mean([abs(e.step.speed) for e in pair.out + pair.back]))


def _line(found: Sequence[tuple[int, float, float]], count: int) -> Floats:
    """A straight line over the sweep, since a sweep's timing is known no better than that."""
    if not found:
        return np.zeros(count)
    numbers, lags, weights = np.transpose(found)
    line = np.polyfit(numbers, lags, min(count - 1, 1), w=weights / weights.max())
    return np.asarray(np.polyval(line, np.arange(count)), float)


@dataclass(frozen=True)
class Lag:
    run: Run
    seconds: dict[int, Floats]
    """For each part of the run and each frequency: from the time that the record gives, to when
    it was measured."""
    uncertainties: dict[int, float]
    """In seconds, for each part."""

    @classmethod
    def of(
        cls, run: Run, suspects: Collection[int], parameter: str, fit: Fit = fit_by_spectrum
    ) -> Self:
        """From the lag rows that have no suspect sweep. A part with none such takes what it has."""
        fits: dict[tuple[int, ...], tuple[Floats, float]] = {}
        seconds, uncertainties = {}, {}
        for part, pairs in _pairs_by_part(run).items():
            used = [pair for pair in pairs if pair.is_sound(suspects)] or pairs
            key = tuple(pair.out[0].id for pair in used)
            if key not in fits:
                fits[key] = fit(run, used, parameter)
            seconds[part], uncertainties[part] = fits[key]
        return cls(run, seconds, uncertainties)

    @property
    def role(self) -> str:
        """The axis that flew."""
        return self.run.flown_axes[0]

    def offsets(self, entries: Sequence[Entry], columns: slice = slice(None)) -> Floats:
        """From each planned position to the true one, shaped (entry, frequency)."""
        planned, speeds = np.array([(e.step.pose[self.role], e.step.speed) for e in entries]).T
        parts, part_of = np.unique([entry.part for entry in entries], return_inverse=True)
        late = np.array([self.seconds[part][columns] for part in parts])[part_of]
        reported = self.run.positions(entries, self.role, columns)
        return np.asarray(reported - planned[:, None] + speeds[:, None] * late)

    def finding(self) -> Finding:
        steps = [entry.step for entry in self.run.entries]
        scale, unit = (180 / math.pi, "°") if self.role in self.run.rotary_axes else (1000, " mm")
        speed = scale * np.median([abs(step.speed) for step in steps if step.speed])
        last_flown = next(entry for entry in reversed(self.run.entries) if entry.step.speed)
        middle = self.seconds[last_flown.part][len(self.run.frequencies) // 2]
        text = (
            f"Rows were swept in motion, at {speed:.3g}{unit}/s. One row flown both ways shows "
            f"a lag of {1000 * middle:.2f} ms, or {middle * speed:.2f}{unit}. It is removed."
        )
        if at_rest := sum(not (step.speed or step.reference) for step in steps):
            text += (
                f" {at_rest} points were measured at rest, having no room for a run-up or not "
                "being swept on time."
            )
        return note("fly-lag-removed", text)


def flag_spoilt_lag(review: Review) -> None:
    """A part's flown sweeps are placed by its lag, and so need lag rows that are vouched for."""
    run = review.stored
    if run.partial or not review.visits:  # the strong polarisation's rows may be yet to come
        return
    weak = _weak_polarizations(review)
    spoilt = {
        part
        for part, pairs in _pairs_by_part(run).items()
        if not any(
            pair.is_sound(review.suspects) and _polarization(pair.out[0]) not in weak
            for pair in pairs
        )
    }
    flown = (entry for entry in run.all_entries if entry.step.along and entry.part in spoilt)
    review.flag(flown, Cause.LAG)


def _weak_polarizations(review: Review) -> set[float | None]:
    """Those in which the reference is so much weaker that their lag rows show mainly noise."""
    if len(set(map(_polarization, review.visits[0].values()))) == 1:
        return set()  # with the probe turned by hand, no other may be at hand
    powers: defaultdict[float | None, float] = defaultdict(float)
    entries = [entry for visit in review.visits for entry in visit.values()]
    for entry, reading in zip(entries, review.readings(entries), strict=True):
        if entry.id not in review.suspects:
            powers[_polarization(entry)] += float(np.linalg.norm(reading)) ** 2
    return {name for name, power in powers.items() if power < _STRONG * max(powers.values())}


def _polarization(entry: Entry) -> float | None:
    return entry.step.pose.get("polarization")


def _pairs_by_part(run: Run) -> dict[int, list[_Pair]]:
    """A part that flew lag rows anew has its own lag. The others share the plan's."""
    flown = [entry for entry in run.all_entries if entry.step.shows_lag]
    anew = {entry.part for entry in flown if entry.index is None}
    shared = list(_pairs([entry for entry in flown if entry.part not in anew], run))
    by_part = dict.fromkeys((entry.part for entry in run.all_entries), shared)
    return by_part | {
        part: list(_pairs([e for e in flown if e.part == part], run)) for part in anew
    }


def _pairs(entries: Sequence[Entry], run: Run) -> Iterator[_Pair]:
    """Each pair of the plan, and the extra pairs of a later part, if whole."""
    rows: dict[tuple[object, ...], list[Entry]] = {}
    for entry in entries:
        standing = {(r, at) for r, at in entry.step.pose.items() if r not in run.flown_axes}
        key = (
            entry.step.purpose,
            frozenset(standing),
            run.repetition.of(entry.step),
            entry.index is None,
        )
        rows.setdefault(key, []).append(entry)
    for (purpose, *pair), out in rows.items():
        if purpose is Purpose.LAG_OUT and (back := rows.get((Purpose.LAG_BACK, *pair))):
            yield _Pair(out, back)
