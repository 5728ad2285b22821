"""One axis of a bench, a pose of several, and a box that they must keep out of."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from drivers.errors import BenchError

Pose = Mapping[str, float]
"""Positions by the axis's name (its role), in metres or radians."""

Path = Literal["straight", "together", "in turn", "by hand"]
"""How a controller moves several axes."""

TURN = 2 * math.pi
PULSED_AXIS = "x"
"""The axis whose controller can be wired to the analyser's trigger input."""

ROUNDING = 1e-9  # metres or radians: far below any motor's step, far above a float's error


@dataclass(frozen=True)
class Axis:
    """One axis in bench coordinates: metres, or radians if it is rotary."""

    controller: str
    channel: str
    travel: tuple[float, float]
    speed: float
    acceleration: float
    settle: float = 0.0
    zero: float = 0.0
    """The controller's coordinate at the bench's zero."""
    reverse: bool = False
    backlash: float = 0.0
    """If set, a move downwards overshoots by this much and ends upwards like all others."""
    rotary: bool = False
    step: float | None = None
    """One step of the motor, for a controller that counts steps."""
    path: Path = "straight"
    homes: bool = True
    """Whether it has a switch to home on."""

    @property
    def endless(self) -> bool:
        """Whether it is rotary and may turn without end. Its `travel` is then infinite."""
        return math.isinf(self.travel[1])

    @property
    def by_hand(self) -> bool:
        return self.path == "by hand"

    @cached_property
    def scale(self) -> float:
        """Controller units (millimetres or degrees) per metre or radian."""
        return 180 / math.pi if self.rotary else 1000.0

    @cached_property
    def sign(self) -> int:
        return -1 if self.reverse else 1

    def read(self, counts: Mapping[str, float]) -> float:
        """This axis's share of a controller's position, in metres or radians."""
        if self.channel not in counts:
            raise BenchError(
                f"Controller '{self.controller}' has the channels {', '.join(counts)}, "
                f"but the bench file names {self.channel}."
            )
        return counts[self.channel] / self.scale

    def count(self, position: float) -> float:
        """What the homed controller counts there, in its own units."""
        return (self.zero + self.sign * position) * self.scale

    @cached_property
    def counts(self) -> tuple[float, float]:
        """The lowest and highest count of the homed controller within the travel."""
        low, high = sorted(map(self.count, self.travel))
        return low, high

    def show(self, value: float) -> str:
        return f"{value * self.scale:.6g}{'°' if self.rotary else ' mm'}"

    def turns_between(self, position: float, target: float) -> int:
        """Whole turns to add to `position`, so that the shorter way leads on to `target`.

        Zero unless the axis is endless. Half a turn goes the way that it is written.
        """
        if not (self.endless and math.isfinite(target)):
            return 0
        if abs(target - position) <= math.pi + ROUNDING:
            return 0
        return round((target - position) / TURN)

    def seconds(self, distance: float) -> float:
        """A move from rest to rest: triangular in speed if it is short, trapezoidal otherwise."""
        if distance < self.speed**2 / self.acceleration:
            return 2 * math.sqrt(distance / self.acceleration)
        return distance / self.speed + self.speed / self.acceleration


@dataclass(frozen=True)
class KeepOut:
    """A box that no move may enter. Along an axis that it does not name, it has no end."""

    name: str
    bounds: Mapping[str, tuple[float, float]]

    def is_crossed(self, start: Pose, end: Pose, straight: bool) -> bool:
        """Whether the move can touch the box. An axis of unknown position may be anywhere."""
        enters, leaves = 0.0, 1.0
        for role, (low, high) in self.bounds.items():
            if role not in end:
                continue
            first, last = start.get(role, end[role]), end[role]
            if max(first, last) <= low or min(first, last) >= high:
                return False
            if straight and first != last:
                shares = ((low - first) / (last - first), (high - first) / (last - first))
                enters, leaves = max(enters, min(shares)), min(leaves, max(shares))
        return enters < leaves

    def each_turn(self, role: str, low: float, high: float) -> Iterator["KeepOut"]:
        """This box, moved by whole turns of an axis to wherever it may meet that span of it."""
        if role not in self.bounds:
            yield self
            return
        first, last = self.bounds[role]
        for turns in range(math.floor((low - last) / TURN), math.ceil((high - first) / TURN) + 1):
            shifted = (first + turns * TURN, last + turns * TURN)
            yield KeepOut(self.name, {**self.bounds, role: shifted})


def moving(start: Pose, end: Pose) -> list[str]:
    return [role for role in end if abs(end[role] - start.get(role, math.inf)) > ROUNDING]
