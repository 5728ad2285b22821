"""Holds a run's sweeps against its visits: a sweep counts if those on both sides vouch for it."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.drift.curve import Drift, follow_drift
from analysis.drift.visits import VisitSeries
from analysis.noise import noise_of_repeats, noise_of_series
from analysis.suspects import Cause, is_near_noise, likely_drift, read_alike
from drivers.events import EventKind
from lab.runs.review import DEFAULT_TOLERANCE_DB, Review, relative_change
from lab.runs.run import Run
from lab.runs.visits import Visit, compared_points, find_visits, taken_again
from procedures.rows import Entry
from procedures.states import States
from procedures.steps import Purpose

# A longer break counts as this long: what changed during a night's pause is no gentle drift.
_LONGEST_GAP_S = 120.0
_SHORTEST_GAP_S = 1e-6  # times must rise, even if the clock did not
# Without a trend, a change of up to so many tolerances goes into the uncertainty. A judgement:
# beyond it, the user is better served by measuring again.
_BELIEVED_TOLERANCES = 5
_LEAST_SHARE = 0.03  # a judgement: the usual tolerance is then −70 dB, which no cable holds
_FAINT = 0.1  # −20 dB: even a tenth of drift is then 40 dB below the peak
LEAST_CONTRAST = 0.002
"""Two things in the beam that differ by less than this share, −54 dB, are the same thing."""


class Contrast(NamedTuple):
    """How differently two scenes must read."""

    least: float = LEAST_CONTRAST
    is_certain: bool = True
    """False if one is a sample. That is flagged, and stops no run."""


@dataclass(frozen=True)
class Expectations:
    """What a plan says of how its reference and its scenes must read."""

    tolerance: float = relative_change(DEFAULT_TOLERANCE_DB)
    """The relative change of a reading that counts."""
    contrast: Callable[[str, str], Contrast | None] = lambda one, other: None
    """Of two scenes, by name. None if they may read alike."""
    backgrounds: Collection[str] = ()
    """Scenes that are subtracted from the others. They may hold nothing but noise."""
    states_drift: bool = False
    """Whether the result's uncertainty takes in what cannot be told from drift."""
    may_be_faint: bool = False
    """Whether a scene may be cross-polar throughout, so that its reference shows only noise."""
    weak_advice: str = "that the reference is in the beam and not cross-polar"
    """What else to check if the reference is near the noise."""

    def in_states(self, states: States) -> "Expectations":
        """The same, for a run in which each state has scenes of its own."""
        if not states.scenes:
            return self

        def contrast(one: str, other: str) -> Contrast | None:
            first, second = states.own_scene(one), states.own_scene(other)
            return None if first == second else self.contrast(first, second)

        backgrounds = [scene for scene, own in states.scenes.items() if own in self.backgrounds]
        may_be_faint = self.may_be_faint and len(set(states.scenes.values())) > 1
        return replace(self, contrast=contrast, backgrounds=backgrounds, may_be_faint=may_be_faint)


def review_references(run: Run, expected: Expectations) -> Review:
    expected = expected.in_states(run.repetition)
    visits = find_visits(run.all_entries)
    points = compared_points(visits)
    review = Review(
        run,
        visits=[visit for visit in visits if points and visit.keys() >= set(points)],
        times=_bench_times(run),
        tolerance=expected.tolerance,
        states_drift=expected.states_drift,
    )
    if not review.visits:
        return review
    entries = [visit[point] for visit in review.visits for point in points]
    readings = review.readings(entries).reshape(len(review.visits), len(points), -1)
    if taken_again(review.visits, Purpose.REPEAT):
        review.noise = noise_of_repeats(*review.pairs(Purpose.REPEAT))
    elif len(readings) > 1:
        review.noise = noise_of_series(readings[:, 0])
    scenes = [entry.step.scene for entry in entries[:: len(points)]]
    unchecked = set(expected.backgrounds) - {
        scene
        for scene, visit in zip(scenes, readings, strict=True)
        if not is_near_noise(visit, review.noise)
    }
    if expected.may_be_faint:
        unchecked |= _faint_scenes(review, scenes, readings)
    kept = [number for number, scene in enumerate(scenes) if scene not in unchecked]
    review.visits = [review.visits[number] for number in kept]
    if not kept:
        return review
    times = review.times_of(entries).reshape(len(scenes), -1).mean(axis=1)[kept]
    scenes, readings = [scenes[number] for number in kept], readings[kept]
    others = [e for e in run.all_entries if not e.step.is_visit and e.step.scene not in unchecked]
    sweeps_before = review.times_of(others).searchsorted(times)
    series = VisitSeries(
        times,
        readings,
        review.noise,
        scenes,
        unswapped=_unswapped(times, scenes, readings, review.noise, expected),
        holds_sweeps=np.diff(sweeps_before) > 0,
        homed=_homed(run, review.visits),
    )
    review.tolerance *= _share_above_background(series, expected.backgrounds)
    believed = review.tolerance * (_BELIEVED_TOLERANCES if expected.states_drift else 1)
    review.drift = follow_drift(series, review.tolerance, believed)
    _flag_unvouched(review, review.drift, others)
    return review


def _faint_scenes(review: Review, scenes: Sequence[str], readings: Complexes) -> set[str]:
    """Those whose reference is too noisy to follow, and whose drift is too small to matter."""
    first = dict(zip(scenes[::-1], readings[::-1], strict=True))
    noisy = {s for s, visit in first.items() if is_near_noise(_FAINT * visit, review.noise)}
    if not noisy:
        return noisy
    peaks: defaultdict[str, float] = defaultdict(float)
    strongest: defaultdict[object, float] = defaultdict(float)
    measured, state_of = review.measured, review.stored.repetition.of
    for block in review.stored.blocks(len(measured)):
        sizes = np.linalg.norm(review.readings(measured[block]), axis=1)
        for entry, size in zip(measured[block], sizes.tolist(), strict=True):
            peaks[entry.step.scene] = max(peaks[entry.step.scene], size)
            strongest[state_of(entry.step)] = max(strongest[state_of(entry.step)], size)
    # A whole state that is faint may have lost its cable, so only its own scenes compare.
    states = {e.step.scene: state_of(e.step) for visit in review.visits for e in visit.values()}
    return {scene for scene in noisy if peaks[scene] < _FAINT * strongest[states[scene]]}


def _flag_unvouched(review: Review, drift: Drift, entries: Sequence[Entry]) -> None:
    measured: set[int | None] = set()
    for entry, interval in zip(entries, drift.intervals(review.times_of(entries)), strict=True):
        if interval >= 0:
            cause = drift.causes[interval]
        elif review.times[entry.id] < drift.times[0]:
            cause = drift.faults[0]
        else:  # a run that ends early is doubted as a whole, but it must not cost an older sweep
            cause = drift.faults[-1] or (Cause.UNCLOSED if entry.index in measured else None)
        if cause:
            review.flag([entry], cause)
        measured.add(entry.index)
    for visit, fault in zip(review.visits, drift.faults, strict=True):
        if fault:
            review.flag(visit.values(), fault)


def _share_above_background(series: VisitSeries, backgrounds: Collection[str]) -> float:
    """Of the weakest scene. An error that is small against a reading may be large against that."""
    first = dict(zip(series.scenes[::-1], series.readings[::-1], strict=True))
    rooms = [readings for scene, readings in first.items() if scene in backgrounds]
    shares = [
        np.linalg.norm(readings - room) / np.linalg.norm(readings)
        for scene, readings in first.items()
        for room in rooms
        if scene not in backgrounds
    ]
    return float(np.clip(min(shares, default=1), _LEAST_SHARE, 1))


def _unswapped(
    times: Floats, scenes: Sequence[str], readings: Complexes, noise: float, expected: Expectations
) -> Flags:
    """Each visit is held against the last one to the scene before."""
    found, last = np.zeros(len(scenes), bool), None
    for visit in range(1, len(scenes)):
        if scenes[visit] != scenes[visit - 1]:
            last = visit - 1
        if last is None or found[last]:
            continue
        if contrast := expected.contrast(scenes[last], scenes[visit]):
            drift = 0.0
            if (
                last
                and scenes[last - 1] == scenes[last]
                and (visit == last + 1 or found[visit - 1])
            ):
                stretch = (times[visit] - times[last]) / (times[last] - times[last - 1])
                drift = likely_drift(readings[last - 1], readings[last], stretch)
            found[visit] = read_alike(readings[last], readings[visit], contrast.least, noise, drift)
    return found


def _homed(run: Run, visits: Sequence[Visit]) -> Flags:
    """For each interval, from its first visit's start to its second's end."""
    kinds = (EventKind.HOMING, EventKind.POSITION)
    moments = np.sort([event.time for event in run.event_log if event.kind in kinds])
    stamps = [[entry.time for entry in visit.values()] for visit in visits]
    return np.array(
        [
            # If the clock was set back between two parts, nothing tells when the homing was.
            after[-1] < before[0]
            or moments.searchsorted(before[0]) < moments.searchsorted(after[-1])
            for before, after in pairwise(stamps)
        ],
        bool,
    )


def _bench_times(run: Run) -> dict[int, float]:
    stamps = np.array([entry.time for entry in run.all_entries])
    gaps = np.clip(np.diff(stamps, prepend=stamps[:1]), _SHORTEST_GAP_S, _LONGEST_GAP_S)
    return dict(zip((entry.id for entry in run.all_entries), np.cumsum(gaps), strict=True))
