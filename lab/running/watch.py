"""Ends a run in its first minute, if its first sweeps show that no result can come of it."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from analysis.arrays import Complexes
from analysis.noise import common_gain, noise_of_repeats
from analysis.suspects import LEAST_SIGNAL_TO_NOISE_DB, is_near_noise, likely_drift, read_alike
from drivers.bench.bench import Bench
from lab.runs.vouching import Expectations
from procedures.rows import TakenSweep
from procedures.states import state_name
from procedures.steps import Purpose
from procedures.swaps import Implausible

_POINTS_FOR_A_GAIN = 8  # a judgement: with fewer, the gain would take up much of the noise
_ANYWAY = "To measure all the same, start a new run with `reference: {stop_early: false}`."


class _Seen(NamedTuple):
    time: float
    readings: Complexes


class Watch:
    """Sees one part of a run, sweep by sweep. It raises `Implausible`; the run can be resumed."""

    def __init__(self, expected: Expectations, bench: Bench) -> None:
        self._expected, self._bench = expected, bench
        bench.rehearsal = None  # a new one is at the first sweep's pose, and so shows the noise
        self._visit: list[TakenSweep] = []
        self._visited_scenes: set[str] = set()
        # One bad visit in the midst of a run may pass, and its sweeps are measured again.
        self._had_signal = False
        self._is_first = True
        self._noise = 0.0
        self._scene = self._previous_scene = ""
        # The last two readings of this scene and of the one before, by angle and settings.
        self._seen: dict[object, list[_Seen]] = {}
        self._seen_before: dict[object, list[_Seen]] = {}
        self._seen_when_left: dict[str, dict[object, list[_Seen]]] = {}  # the same, by scene

    def __call__(self, sweep: TakenSweep, ends_visit: bool) -> None:
        step = sweep.step
        if self._is_first and step.is_visit and self._bench.rehearsal is not None:
            self._noise = _noise_after_warming(self._bench.rehearsal.ravel(), _values(sweep))
        self._is_first = False
        if step.is_visit:
            self._visit.append(sweep)
            self._visited_scenes.add(step.scene)
        elif step.scene not in self._visited_scenes and self._visited_scenes:  # as a plate is
            self._check_swap(sweep, _values(sweep))
        if ends_visit:
            visit, self._visit = self._visit, []
            points = [one for one in visit if one.step.purpose is Purpose.REFERENCE]
            if points:
                readings = np.array([_values(point) for point in points])
                self._check_signal(visit, readings)
                for _, group in groupby(points, lambda point: point.step.settings):
                    alike = list(group)
                    self._check_swap(alike[0], np.array([_values(point) for point in alike]))

    def forget_last_scene(self) -> None:
        """When it is measured again, it is held against the scene before it once more."""
        self._visit = []
        self._scene, self._seen = self._previous_scene, self._seen_before
        self._previous_scene, self._seen_before = "", {}

    def _check_signal(self, visit: Sequence[TakenSweep], readings: Complexes) -> None:
        pairs = [
            (_values(first), _values(second))
            for first, second in pairwise(visit)
            if second.step.purpose is Purpose.REPEAT and second.step.pose == first.step.pose
        ]
        if pairs:
            first, second = np.swapaxes(pairs, 0, 1)
            self._noise = noise_of_repeats(first, second)
        is_dead = is_near_noise(readings, self._noise)
        if visit[0].step.scene in self._expected.backgrounds:
            return
        if is_dead and self._expected.may_be_faint and len(self._visited_scenes) > 1:
            return
        if is_dead and not self._had_signal:
            level = 20 * math.log10(np.sqrt((np.abs(readings) ** 2).mean(axis=1).max()) or 1e-15)
            point = next(one for one in visit if one.step.purpose is Purpose.REFERENCE)
            where = f" with {self._settings_of(point)}" if point.step.settings else ""
            raise Implausible(
                f"The reference{where} reads {level:.0f} dB, less than "
                f"{LEAST_SIGNAL_TO_NOISE_DB} dB above the noise. Check the cables, any amplifier, "
                f"and {self._expected.weak_advice}; then resume. If all is well, the plan needs "
                f"more power or a narrower IF bandwidth. {_ANYWAY}"
            )
        self._had_signal = not is_dead

    def _settings_of(self, sweep: TakenSweep) -> str:
        settings = sweep.step.settings
        return state_name(settings, {name: self._bench.layout.unit_of(name) for name in settings})

    def _check_swap(self, sweep: TakenSweep, readings: Complexes) -> None:
        scene = sweep.step.scene
        key = sweep.step.pose.get("turntable", 0.0), frozenset(sweep.step.settings.items())
        if scene != self._scene:
            self._seen_when_left[self._scene] = self._seen
            self._previous_scene, self._scene = self._scene, scene
            self._seen_before, self._seen = self._seen, {}
        before = None if key in self._seen else self._seen_before.get(key)
        self._seen[key] = [*self._seen.get(key, [])[-1:], _Seen(sweep.time, readings.ravel())]
        if before is None or before[-1].readings.size != readings.size:
            return
        contrast = self._expected.contrast(self._previous_scene, scene)
        if not (contrast and (contrast.is_certain or self._is_amiss(sweep, key, readings))):
            return
        first, last = before[0], before[-1]
        drift = 0.0
        if first.time < last.time and first.readings.size == readings.size:
            stretch = (sweep.time - last.time) / (last.time - first.time)
            drift = likely_drift(first.readings, last.readings, stretch)
        if read_alike(last.readings, readings.ravel(), contrast.least, self._noise, drift):
            raise Implausible(self._too_alike(self._previous_scene, scene))

    def _is_amiss(self, sweep: TakenSweep, key: object, readings: Complexes) -> bool:
        """Whether a reference that a person has put back reads otherwise than the last time.

        If it reads like the sample before it, too, then that sample is still in.
        """
        earlier = self._seen_when_left.get(sweep.step.scene, {}).get(key)
        if not (earlier and sweep.step.is_visit and self._has_person_swapping):
            return False
        tolerance = self._expected.tolerance
        return not read_alike(earlier[-1].readings, readings.ravel(), tolerance, self._noise)

    @property
    def _has_person_swapping(self) -> bool:
        changer = self._bench.layout.axes.get("changer")
        return bool(self._bench.operator and changer and changer.by_hand)

    def _too_alike(self, earlier: str, later: str) -> str:
        cure = "start a new run"
        if self._has_person_swapping:
            cure = "go back to it with `b` at each request"
        return (
            f"'{later}' reads like '{earlier}': they differ much less than they should. Either "
            "the swap was not made, or one of the two was the wrong one. Check the swap or the "
            f"changer, and the cables; then resume. If '{earlier}' was the wrong one, {cure}. "
            f"{_ANYWAY}"
        )


def _noise_after_warming(first: Complexes, second: Complexes) -> float:
    """An amplifier's gain may yet be settling. A trace of many points can tell that from noise."""
    if len(first) >= _POINTS_FOR_A_GAIN:
        first = first * common_gain(first, second)
    return noise_of_repeats(first, second)


def _values(sweep: TakenSweep) -> Complexes:
    """All parameters side by side."""
    return np.frombuffer(sweep.data, "<c16")
