"""How steps join into moves and flights, and how long those take."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Self, TypeVar

from drivers.axes import Axis, Pose
from drivers.errors import LimitError
from drivers.layout import Layout
from procedures.steps import Step

T = TypeVar("T")
_STEADYING_S = 0.05  # at full speed, before the first sweep of a row that is flown
_EQUAL_PITCH = 1e-6  # relative: what rounding leaves between equal steps


def in_one_go(items: Iterable[T], step_of: Callable[[T], Step]) -> Iterator[list[T]]:
    """Groups what is measured in one go: a single step, or the whole of a row that is flown."""

    def flight_of(item: T) -> object:
        step = step_of(item)
        if not step.along:
            return object()  # equal to no other
        standing = {role: at for role, at in step.pose.items() if role != step.along}
        return step.row, step.purpose, step.scene, step.along, step.speed, standing, step.settings

    return (list(group) for _, group in groupby(items, flight_of))


def run_up(axis: Axis, speed: float, pitch: float, sweep_seconds: float) -> float:
    """Room to reach the speed: some whole steps and a half, as a controller's pulses come."""
    needed = speed**2 / (2 * axis.acceleration) + speed * _STEADYING_S
    return (math.ceil(needed / pitch - 0.5) + 0.5) * pitch + speed * sweep_seconds / 2


@dataclass(frozen=True)
class Flight:
    """A row in motion, from rest to rest. Lengths are radians if the axis is rotary."""

    along: str
    start: Pose
    end: float
    speed: float
    """Without its sign."""
    pitch: float
    """The mean distance from point to point."""
    is_even: bool
    """Whether the points are equally spaced, as a controller's pulses are."""

    @classmethod
    def of(cls, row: Sequence[Step], layout: Layout, sweep_seconds: float) -> Self:
        along = row[0].along
        assert along
        axis = layout.axis(along)
        if axis.by_hand:
            raise LimitError(f"Row {row[0].row} cannot fly along {along}, which is moved by hand.")
        speed = min(abs(row[0].speed), axis.speed)
        if any(along not in step.pose for step in row):
            raise LimitError(
                f"Row {row[0].row} flies along {along}, which is not in its pose. Name the axis "
                "with `along`."
            )
        places = [step.pose[along] for step in row]
        gaps = [after - before for before, after in pairwise(places)]
        if not (gaps and (min(gaps) > 0 or max(gaps) < 0)):
            raise LimitError(
                f"Row {row[0].row} cannot be flown: it needs two or more steps with one `row` and "
                f"one `speed`, in which {along} only rises or only falls and no other axis moves."
            )
        first, last = places[0], places[-1]
        pitch = abs(last - first) / len(gaps)
        room = math.copysign(run_up(axis, speed, pitch, sweep_seconds), last - first)
        is_even = max(gaps) - min(gaps) < _EQUAL_PITCH * pitch
        return cls(along, {**row[0].pose, along: first - room}, last + room, speed, pitch, is_even)

    def run_up_seconds(self, layout: Layout) -> float:
        """The other axes settle during this time."""
        return self.speed / layout.axis(self.along).acceleration


def durations(steps: Sequence[Step], layout: Layout, sweep_seconds: float) -> Iterator[float]:
    """Each step's time to move, settle and sweep. Raises `LimitError` for what is not allowed."""
    pose: Pose = {}
    settings: Mapping[str, float] = {}
    for row in in_one_go(steps, lambda step: step):
        settling = _settling(layout, settings, row[0].settings)
        settings = row[0].settings
        if not row[0].along:
            yield layout.seconds(pose, row[0].pose) + settling + sweep_seconds
            pose = {**pose, **row[0].pose}
            continue
        flight = Flight.of(row, layout, sweep_seconds)
        layout.check_glide({**pose, **flight.start}, flight.along, flight.end)
        slowed = replace(layout.axis(flight.along), speed=flight.speed)
        seconds = layout.seconds(pose, flight.start, flight.run_up_seconds(layout))
        seconds += settling + slowed.seconds(abs(flight.end - flight.start[flight.along]))
        yield from [seconds / len(row)] * len(row)
        pose = {**pose, **flight.start, flight.along: flight.end}


def paced(seconds: Iterable[float], pace: Mapping[int, float]) -> float:
    """The sum of the steps' times, with the waits that `BenchProcedure.paced_steps` asks for."""
    now = next_turn = 0.0
    for number, own in enumerate(seconds):
        now += own
        if number in pace:
            now = max(now, next_turn)
            next_turn = now + pace[number]
    return now


def _settling(layout: Layout, before: Mapping[str, float], after: Mapping[str, float]) -> float:
    if after is before or after == before:
        return 0.0
    layout.check_settings(after)
    changed = (name for name, value in after.items() if before.get(name) != value)
    return max((layout.settings[name].settle for name in changed), default=0.0)


def check_limits(steps: Sequence[Step], layout: Layout) -> None:
    """Raises `LimitError` if the steps need a move or a setting that the bench does not allow."""
    for _ in durations(steps, layout, 0):
        pass
