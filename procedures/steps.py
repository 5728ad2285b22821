"""A plan as a value: the list that limit checks, estimates, progress and resume all read."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import TypeVar

from drivers.layout import Axis, Layout, Pose

OUT, BACK = "out", "back"
"""How the labels begin of a row that is flown both ways."""
LAG_ROW = -2

T = TypeVar("T")
_STEADYING_S = 0.05  # at full speed, before the first sweep of a row that is flown


@dataclass(frozen=True, slots=True)
class Step:
    """One sweep at one pose (metres and radians, by axis role)."""

    pose: Pose
    label: str = ""
    """What is measured: a plate's name, a polarisation, a reference point."""
    row: int = 0
    """Steps of one row are measured together, and again together if they are flagged."""
    reference: bool = False
    """Whether this pose is revisited to follow drift."""
    speed: float = 0.0
    """Along x, in m/s with its sign, if the row is swept in motion."""


@dataclass(frozen=True)
class ScanScene:
    """One of several things to scan in a run: what the changer brings in, and other axes' pose."""

    name: str = ""
    slot: int | None = None
    pose: Pose = field(default_factory=dict)

    def label(self, polarization: str) -> str:
        return f"{self.name} {polarization}".strip()


def shows_lag(step: Step) -> bool:
    return step.reference and step.row == LAG_ROW


def scene_of(step: Step) -> dict[str, float]:
    """The part of a pose that decides what the probe looks at."""
    return {role: at for role, at in step.pose.items() if role not in ("x", "y", "polarization")}


def roles_of(steps: Iterable[Step]) -> list[str]:
    return list(dict.fromkeys(role for step in steps for role in step.pose))


def together(items: Iterable[T], step_of: Callable[[T], Step]) -> Iterator[list[T]]:
    """What is measured in one go: a single step, or the whole of a row that is flown."""

    def row(item: T) -> object:
        step = step_of(item)
        return (step.row, step.label, step.speed) if step.speed else object()

    return (list(group) for _, group in groupby(items, row))


def run_up(axis: Axis, speed: float, pitch: float, sweep_seconds: float) -> float:
    """Room to reach the speed: some whole steps and a half, as a controller's pulses come."""
    needed = speed**2 / (2 * axis.acceleration) + speed * _STEADYING_S
    return (math.ceil(needed / pitch - 0.5) + 0.5) * pitch + speed * sweep_seconds / 2


@dataclass(frozen=True)
class Flight:
    """A row in motion, from rest to rest."""

    start: Pose
    end: float
    speed: float
    """Without its sign."""
    pitch: float

    @classmethod
    def of(cls, row: Sequence[Step], layout: Layout, sweep_seconds: float) -> "Flight":
        first, last, speed = row[0].pose["x"], row[-1].pose["x"], abs(row[0].speed)
        pitch = abs(last - first) / (len(row) - 1)
        room = math.copysign(run_up(layout.axis("x"), speed, pitch, sweep_seconds), last - first)
        return cls({**row[0].pose, "x": first - room}, last + room, speed, pitch)

    def spare(self, layout: Layout) -> float:
        """The time of the run-up, during which the other axes settle."""
        return self.speed / layout.axis("x").acceleration


def durations(steps: Sequence[Step], layout: Layout, sweep_seconds: float) -> Iterator[float]:
    """Each step's time to move, settle and sweep. Raises `LimitError` for a move not allowed."""
    pose: Pose = {}
    for row in together(steps, lambda step: step):
        if not row[0].speed:
            yield layout.seconds(pose, row[0].pose) + sweep_seconds
            pose = {**pose, **row[0].pose}
            continue
        flight = Flight.of(row, layout, sweep_seconds)
        layout.check_glide({**pose, **flight.start}, "x", flight.end)
        gliding = replace(layout.axis("x"), speed=flight.speed).seconds(
            abs(flight.end - flight.start["x"])
        )
        seconds = layout.seconds(pose, flight.start, flight.spare(layout)) + gliding
        yield from [seconds / len(row)] * len(row)
        pose = {**pose, **flight.start, "x": flight.end}
