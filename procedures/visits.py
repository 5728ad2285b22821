"""Where a run visits its reference: round each scene, and between rows when it is due."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple, Self

from procedures.steps import Step

Seconds = Callable[[Sequence[Step]], Iterable[float]]
"""Gives the time that each step takes."""
_EARLY = 0.95  # so that six equal rows are six intervals, though the first has no move before it


class Spacing(NamedTuple):
    """How often a scene's reference is visited, as far as its rows allow."""

    seconds: float
    intervals: int = 1
    """A scene too short for so many intervals of `seconds` is divided into that many."""


def with_scenes(steps: Iterable[Step], visit: Sequence[Step]) -> Iterator[Step]:
    """Names the scenes of steps that have none.

    Two visits can be compared only if every axis and setting stands alike. So each place of those
    that the visit leaves out, such as a changer's slot, is a scene of its own.
    """
    placed = set.intersection(*({*step.pose, *step.settings} for step in visit)) if visit else None
    numbers: dict[frozenset[tuple[str, float]], int] = {}
    for step in steps:
        if step.scene or placed is None:
            yield step
            continue
        standing = {**step.pose, **step.settings}
        left_out = frozenset((name, at) for name, at in standing.items() if name not in placed)
        number = numbers.setdefault(left_out, len(numbers) + 1)
        yield step if number == 1 else replace(step, scene=f"scene {number}")


class Visits:
    """The visits of one run. `points(scene, thorough)` is one visit."""

    def __init__(
        self, points: Callable[[str, bool], Sequence[Step]], planned: Iterable[Step]
    ) -> None:
        self._points = points
        self._first_of_scene: dict[str, Step] = {}
        for step in planned:
            self._first_of_scene.setdefault(step.scene, step)

    @classmethod
    def as_stored(cls, planned: Sequence[Step]) -> Self:
        """Visits like the first ones of a stored plan.

        Only those can be compared with its own, whichever release or procedure made it.
        """
        first: dict[str, list[Step]] = {}
        for (scene, is_visit), group in groupby(planned, lambda s: (s.scene, s.is_visit)):
            if is_visit and scene not in first:
                first[scene] = list(group)
        of_any_scene = next(iter(first.values()), [])  # a reference plate serves all plates
        return cls(lambda scene, thorough: first.get(scene, of_any_scene), planned)

    def beside(self, step: Step, thorough: bool = False) -> list[Step]:
        """A visit in that step's scene. What it leaves out stands as when the scene began."""
        first = self._first_of_scene[step.scene]
        visit = []
        for point in self._points(step.scene, thorough):
            left_out = {role: at for role, at in first.pose.items() if role not in point.pose}
            pose = {**left_out, **point.pose}
            settings = {**first.settings, **point.settings} if point.settings else first.settings
            scene = point.scene or step.scene
            visit.append(replace(point, pose=pose, settings=settings, scene=scene, reference=True))
        return visit

    def woven_into(
        self, steps: Sequence[Step], seconds_of: Seconds, spacing: Spacing, returns: bool
    ) -> Iterator[Step]:
        """The steps, with a visit round each scene and before a row once one is due.

        If the run `returns` to its first scene at the end, that shows any change during a swap.
        """
        closing: list[Step] = []
        for _, group in groupby(steps, key=lambda step: step.scene):
            scene = list(group)
            if (visit := self.beside(scene[0], thorough=True)) != closing:
                yield from visit
            yield from self._between_rows(scene, list(seconds_of(scene)), spacing)
            closing = visit
            yield from closing
        if returns and closing and (opening := self.beside(steps[0]))[0].scene != closing[0].scene:
            yield from opening

    def _between_rows(
        self, scene: Sequence[Step], durations: Sequence[float], spacing: Spacing
    ) -> Iterator[Step]:
        interval = spacing.seconds
        if spacing.intervals > 1:
            interval = min(interval, _EARLY * sum(durations) / spacing.intervals)
        since_visit, was_lag_row = 0.0, scene[0].shows_lag
        for _, group in groupby(zip(scene, durations, strict=True), key=lambda pair: pair[0].row):
            row = list(group)
            # Every flown sweep depends on the lag rows, so they get an interval of their own.
            is_lag_row = row[0][0].shows_lag
            if since_visit > interval or is_lag_row != was_lag_row:
                yield from self.beside(scene[0])
                since_visit = 0.0
            was_lag_row = is_lag_row
            for step, seconds in row:
                yield step
                since_visit += seconds
