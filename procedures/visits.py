"""Where a run visits its reference: round each scene, and between rows when it is due."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from procedures.steps import Step


def with_scenes(steps: Iterable[Step], visit: Sequence[Step]) -> Iterator[Step]:
    """Names the scenes of steps that have none.

    Two visits can be compared only if every axis stands alike. So each place of the axes that
    the visit leaves out, such as a changer's slot, is a scene of its own.
    """
    placed = set.intersection(*(set(step.pose) for step in visit)) if visit else None
    numbers: dict[frozenset[tuple[str, float]], int] = {}
    for step in steps:
        if step.scene or placed is None:
            yield step
            continue
        left_out = frozenset((role, at) for role, at in step.pose.items() if role not in placed)
        number = numbers.setdefault(left_out, len(numbers) + 1)
        yield step if number == 1 else replace(step, scene=f"scene {number}")


class Visits:
    """The visits of one run. `points(thorough)` is one visit, as the procedure lists it."""

    def __init__(self, points: Callable[[bool], Sequence[Step]], planned: Iterable[Step]) -> None:
        self._points = points
        self._first_of_scene: dict[str, Step] = {}
        for step in planned:
            self._first_of_scene.setdefault(step.scene, step)

    def beside(self, step: Step, thorough: bool = False) -> list[Step]:
        """A visit in that step's scene. Axes that it leaves out stand as when the scene began."""
        first = self._first_of_scene[step.scene]
        visit = []
        for point in self._points(thorough):
            left_out = {role: at for role, at in first.pose.items() if role not in point.pose}
            pose = {**left_out, **point.pose}
            visit.append(replace(point, pose=pose, scene=point.scene or step.scene, reference=True))
        return visit

    def woven_into(
        self,
        steps: Sequence[Step],
        seconds_of: Callable[[Sequence[Step]], Iterable[float]],
        interval: float,
    ) -> Iterator[Step]:
        """The steps, with a visit round each scene and before a row once `interval` has passed."""
        for _, group in groupby(steps, key=lambda step: step.scene):
            scene = list(group)
            yield from self.beside(scene[0], thorough=True)
            since_visit = 0.0
            timed = zip(scene, seconds_of(scene), strict=True)
            for _, row in groupby(timed, key=lambda pair: pair[0].row):
                if since_visit > interval:
                    yield from self.beside(scene[0])
                    since_visit = 0.0
                for step, seconds in row:
                    yield step
                    since_visit += seconds
            yield from self.beside(scene[0], thorough=True)
