"""Nested loops over any axes and settings: `procedure: grid`.

The scans of a surface, which move two axes and turn a probe, are in `grid_scan`.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, product
from typing import Any

import numpy as np
from pymeasure.experiment import BooleanParameter, FloatParameter, IntegerParameter, Parameter

from drivers.layout import Layout
from procedures.base import BenchProcedure
from procedures.grid_reference import Loops, axis_stops, usual_reference
from procedures.steps import NOTHING, Step, within_limit
from procedures.timing import durations
from procedures.visits import Spacing

# All of these are judgements.
_USUAL_INTERVAL_S, _USUAL_INTERVALS = 300.0, 6  # between visits, as in a scan
_VISITS_FOR_A_TREND = 4  # their three intervals tell a jump from drift
_FEWEST_TO_BREAK = 8  # points: a smaller grid is measured in one go
_VISITS_IN_AN_INTERVAL = 3  # of time, so that visits take a quarter of a run at most
_SLOW_S = 5.0  # a setting that takes so long to settle is changed as seldom as can be
_FEWEST_FOR_A_SCENE = 8  # points between two moves by hand, which the visits round them match


class NestedGrid(BenchProcedure):
    """Settings always go in the order given, since a device may remember where it has been."""

    loops: Any = Parameter("Each name with its values, slowest first", default=())
    repeats: Any = IntegerParameter("Repeats of the whole grid", minimum=1, default=1)
    period: Any = FloatParameter("From one repeat to the next", "s", minimum=0, default=0.0)
    serpentine: Any = BooleanParameter("Axes turn round at their ends", default=False)
    has_visits: Any = BooleanParameter("Visit a reference", default=True)
    reference_at: Any = Parameter("The reference, where it is not the middle", default={})
    reference_interval: Any = FloatParameter("Reference interval, or 0", "s", default=0.0)

    @property
    def _loops(self) -> Loops:
        return dict(self.loops)

    @property
    def _changing(self) -> Loops:
        return {name: values for name, values in self.loops if len(set(values)) > 1}

    def _points(self, after: str | None = None) -> int:
        """In the whole grid, or in the loops that are faster than that one."""
        first = list(self._loops).index(after) + 1 if after else 0
        return math.prod(len(values) for _, values in self.loops[first:])

    def steps(self, layout: Layout) -> list[Step]:
        """With a period, each repeat has visits of its own, so that no wait lies between two."""
        steps = super().steps(layout)
        if not self.period:
            return steps
        rows = max(step.row for step in steps) + 1
        return within_limit(
            step if step.reference else replace(step, row=step.row + repeat * rows)
            for repeat in range(self.repeats)
            for step in steps
        )

    def paced_steps(self, steps: Sequence[Step]) -> Mapping[int, float]:
        if not (self.period and steps):
            return {}
        return dict.fromkeys(range(0, len(steps), len(steps) // self.repeats), self.period)

    def rows(self, layout: Layout) -> Iterator[Step]:
        together = self._points_in_a_row(layout)
        counts = [range(len(values)) for _, values in self.loops]
        once_or_all = range(1 if self.period else self.repeats)
        for number, (_, *indices) in enumerate(product(once_or_all, *counts)):
            point, passes = {}, 0
            for (name, values), index in zip(self.loops, indices, strict=True):
                goes_back = self.serpentine and passes % 2 and name in layout.axes
                point[name] = values[-1 - index if goes_back else index]
                passes = passes * len(values) + index
            pose = {name: at for name, at in point.items() if name in layout.axes}
            settings = {name: value for name, value in point.items() if name not in pose}
            yield Step(pose, row=number // together, settings=settings or NOTHING)

    def _points_in_a_row(self, layout: Layout) -> int:
        """No visit breaks into a row."""
        if self._points() < _FEWEST_TO_BREAK and not self.reference_interval:
            return self._points()
        sizes = [1]
        for name, values in self._changing.items():
            steps = np.diff(values)
            if name not in layout.axes and steps.min() < 0 < steps.max():  # a hysteresis loop
                sizes.append(len(values) * self._points(after=name))
            elif self._is_slow(name, layout) and not self.reference_interval:
                sizes.append(self._points(after=name))
        if self._changing and not self.reference_interval:
            *_, (name, fastest) = self._changing.items()
            passes = self._points() * self.repeats // len(fastest)
            is_brief = self._pass_seconds(name, layout) < _USUAL_INTERVAL_S
            if is_brief and passes >= _VISITS_FOR_A_TREND - 1:
                sizes.append(len(fastest))
        return max(sizes)

    def _pass_seconds(self, name: str, layout: Layout) -> float:
        """For one pass through that loop's values."""
        values = self._loops[name]
        if axis := layout.axes.get(name):
            changes = sum(axis.seconds(way) + axis.settle for way in np.abs(np.diff(values)))
        else:
            changes = len(values) * (layout.setting(name).settle + self._wait_seconds)
        return float(changes + len(values) * self.settings.seconds)

    def _is_slow(self, name: str, layout: Layout) -> bool:
        if name in layout.axes:
            return False
        return self._wait_seconds + layout.setting(name).settle >= _SLOW_S

    @property
    def _wait_seconds(self) -> float:
        """The least that each change of a setting waits for a reading."""
        return max((wait.seconds for wait in self.awaited_readings.values()), default=0.0)

    def _by_hand(self, layout: Layout) -> list[str]:
        return [n for n in self._changing if n in layout.axes and layout.axes[n].by_hand]

    def _has_scenes(self, layout: Layout) -> bool:
        """Whether visits leave the operator's axes as they stand, each place being a scene."""
        by_hand = self._by_hand(layout)
        if not by_hand or self.reference_at.keys() & by_hand:
            return False
        return self._points(after=by_hand[-1]) >= _FEWEST_FOR_A_SCENE

    def _reference(self, layout: Layout) -> dict[str, float] | None:
        """Where each axis and setting stands at a visit. None if there are no visits."""
        by_hand, has_scenes = self._by_hand(layout), self._has_scenes(layout)
        is_offered = self.return_by_hand or self.reference_at.keys() & by_hand
        if not (self.has_visits and self._changing) or (by_hand and not (has_scenes or is_offered)):
            return None
        usual = {
            name: usual_reference(name, values, layout)
            for name, values in self.loops
            if not (has_scenes and name in by_hand)
        }
        return {**self.held, **usual, **self.reference_at}

    def visit(self, layout: Layout, thorough: bool = False) -> list[Step]:
        reference = self._reference(layout)
        if reference is None:
            return []
        middle = {name: at for name, at in reference.items() if name in layout.axes}
        settings = {name: value for name, value in reference.items() if name not in middle}
        by_hand = self._by_hand(layout)
        driven = {n: v for n, v in self._changing.items() if n in middle and n not in by_hand}
        points = self._points(after=by_hand[-1] if self._has_scenes(layout) else None)
        is_short = points < _VISITS_FOR_A_TREND * len(axis_stops(driven, middle, is_full=True))
        stops = axis_stops(driven, middle, is_full=self.serpentine or not is_short)
        approach, *visit = (replace(stop, settings=settings) for stop in stops)

        # A quick setting comes from its first value, and goes back there. So the reference, and
        # the grid's next value, are reached from the same side as in an unbroken pass.
        at_first = settings | {
            name: values[0]
            for name, values in self._changing.items()
            if name in settings and not self._is_slow(name, layout)
        }
        if driven or at_first != settings:
            visit.insert(0, replace(approach, settings=at_first))
        if at_first != settings and (self.reference_interval or self._points() >= _FEWEST_TO_BREAK):
            leaving = replace(approach, pose=visit[-1].pose, label="leaving", settings=at_first)
            visit.append(leaving)
        return visit

    def visit_spacing(self, steps: Sequence[Step], layout: Layout) -> Spacing:
        """As in a scan, unless the visits would then take more than their share."""
        if self.reference_interval:
            return Spacing(self.reference_interval)
        visit = self.visit(layout)
        if not visit or (self._by_hand(layout) and not self._has_scenes(layout)):
            return Spacing(math.inf)
        scene = next(list(group) for _, group in groupby(steps, lambda step: step.scene))
        # A visit's time includes the way back to the grid.
        visit = [replace(stop, pose={**scene[0].pose, **stop.pose}) for stop in visit]
        away = self._seconds([*visit, scene[0]], layout)
        intervals = int(self._seconds(scene, layout) / (_VISITS_IN_AN_INTERVAL * away))
        is_cheap = not any(self._is_slow(name, layout) for name in self._changing)
        if is_cheap and len(scene) >= _VISITS_FOR_A_TREND * len(visit):
            intervals = max(intervals, _VISITS_FOR_A_TREND - 1)
        longest = max(_USUAL_INTERVAL_S, _VISITS_IN_AN_INTERVAL * away)
        return Spacing(longest, min(max(intervals, 1), _USUAL_INTERVALS))

    def _seconds(self, steps: Sequence[Step], layout: Layout) -> float:
        changes = sum(1 for _ in groupby(steps, lambda step: step.settings))
        return sum(durations(steps, layout, self.settings.seconds)) + changes * self._wait_seconds
