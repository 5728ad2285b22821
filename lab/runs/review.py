"""A run's reference sweeps, turned into a drift correction and a list of suspect sweeps."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.drift import Drift, follow_drift
from analysis.noise import noise_of_repeats, noise_of_series
from analysis.suspects import Cause
from lab.files.calibration import SolvedCalibration
from lab.runs.run import Run
from lab.runs.visits import Visit, baselines_of, compared_points, find_visits, taken_again
from procedures.rows import Entry
from procedures.steps import Purpose

DEFAULT_TOLERANCE_DB = -40.0
"""A change of 1 %, or 0.6°, counts, unless a plan says otherwise."""
# A longer break counts as this long: what changed during a night's pause is no gentle drift.
_LONGEST_GAP_S = 120.0
_SHORTEST_GAP_S = 1e-6  # times must rise, even if the clock did not


@dataclass
class Review:
    run: Run
    drift: Drift | None = None
    noise: float = 0.0
    """The rms on one reading."""
    visits: list[Visit] = field(default_factory=list)
    flags: dict[int, Cause] = field(default_factory=dict)
    """Why a step of the plan is suspect, by its number."""
    left_out: set[int] = field(default_factory=set)
    """The flagged steps that the analysis does without, having sound repeats of them."""
    times: dict[int, float] = field(default_factory=dict)
    """Bench time in seconds, by sweep id."""
    correction: SolvedCalibration | None = None

    def values(
        self, entries: Sequence[Entry], parameter: str, columns: slice = slice(None)
    ) -> Complexes:
        """As `Run.values`, without the drift and, given a calibration, the analyser's errors."""
        if not self.correction:
            return self._without_drift(entries, parameter, columns)
        terms = self.correction.terms
        raw = {name: self._without_drift(entries, name, columns) for name in terms.parameters}
        return terms.applied(raw, columns)[parameter]

    def _without_drift(self, entries: Sequence[Entry], parameter: str, columns: slice) -> Complexes:
        values = self.run.values(entries, parameter, columns)
        if self.drift:
            # The drift has all parameters side by side, as `readings` gives them.
            count = len(self.run.frequencies)
            first, end, _ = columns.indices(count)
            offset = count * self.run.parameters.index(parameter)
            times = self.times_of(entries)
            for rows in self.run.blocks(len(entries), end - first):
                values[rows] /= self.drift.gain(times[rows], slice(offset + first, offset + end))
        return values

    @property
    def measured(self) -> list[Entry]:
        """The newest sweep of each step that is no reference."""
        return [entry for entry in self.run.entries if not entry.step.reference]

    def times_of(self, entries: Sequence[Entry]) -> Floats:
        return np.array([self.times[entry.id] for entry in entries])

    def flag(self, entries: Sequence[Entry], cause: Cause) -> None:
        self.flags |= {entry.index: cause for entry in entries if entry.index is not None}

    def readings(self, entries: Sequence[Entry]) -> Complexes:
        """Raw data with all parameters side by side, shaped (entry, parameter × frequency)."""
        return np.hstack([self.run.values(entries, name) for name in self.run.parameters])

    def pairs(
        self, purpose: Purpose, visits: Sequence[Visit] | None = None
    ) -> tuple[Complexes, Complexes]:
        """Readings of reference points, and those that their visits took again for this purpose."""
        found = taken_again(visits or self.visits, purpose)
        return self.readings([a for a, _ in found]), self.readings([b for _, b in found])


def relative_change(decibels: float) -> float:
    """A tolerance as a share of the reading: −40 dB is 0.01."""
    return float(10 ** (-abs(decibels) / 20))


def review_references(run: Run, tolerance: float) -> Review:
    """`tolerance` is the relative change of a reading that counts."""
    review = Review(run, visits=find_visits(run.all_entries), times=_bench_times(run))
    points = compared_points(review.visits)
    whole = [visit for visit in review.visits if visit.keys() >= set(points)]
    if not points:
        return review
    entries = [visit[point] for visit in whole for point in points]
    readings = review.readings(entries).reshape(len(whole), len(points), -1)
    if taken_again(whole, Purpose.REPEAT):
        review.noise = noise_of_repeats(*review.pairs(Purpose.REPEAT))
    elif len(whole) > 1:
        review.noise = noise_of_series(readings[:, 0])
    times = review.times_of(entries).reshape(len(whole), -1).mean(axis=1)
    baselines = baselines_of([visit[points[0]] for visit in whole], run.unlocated_parts)
    review.drift = follow_drift(times, readings, baselines, review.noise, tolerance)
    measured = review.measured
    for entry, cause in zip(measured, review.drift.causes(review.times_of(measured)), strict=True):
        if cause:
            review.flag([entry], cause)
    return review


def _bench_times(run: Run) -> dict[int, float]:
    stamps = np.array([entry.time for entry in run.all_entries])
    gaps = np.clip(np.diff(stamps, prepend=stamps[:1]), _SHORTEST_GAP_S, _LONGEST_GAP_S)
    return dict(zip((entry.id for entry in run.all_entries), np.cumsum(gaps), strict=True))
