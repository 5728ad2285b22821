"""A controller's motors: a queue of straight moves, a step count, hold, and homing."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from sim.world.mechanics import Carriage, Profile


@dataclass(frozen=True)
class Move:
    target: tuple[float, ...]
    """In the controller's count."""
    speed: float
    top_speeds: Sequence[float]
    accelerations: Sequence[float]


class Steppers:
    """Every move ends at rest: corners are not blended."""

    def __init__(self, carriages: Sequence[Carriage]) -> None:
        self.carriages = carriages
        self.profile: Profile | None = None
        self.held = False
        self.queue: deque[Move] = deque()
        self._shares: list[float] = []
        self._offsets = [0.0] * len(carriages)
        self.switch_time = math.inf
        """When the running move opens or closes a limit switch."""

    def count(self, time: float) -> list[float]:
        return [
            c.motor(time) - offset for c, offset in zip(self.carriages, self._offsets, strict=True)
        ]

    def set_count(self, time: float, index: int, value: float) -> None:
        self._offsets[index] = self.carriages[index].motor(time) - value

    def add(self, time: float, move: Move) -> None:
        self.queue.append(move)
        if self.profile is None and not self.held:
            self._begin(time)

    def _begin(self, time: float) -> None:
        while self.queue:
            move = self.queue[0]
            spans = [to - at for to, at in zip(move.target, self.count(time), strict=True)]
            spans = [span if abs(span) > 1e-9 else 0 for span in spans]
            if length := math.hypot(*spans):
                self._shares = [span / length for span in spans]
                speed = min(move.speed, self._along_path(move.top_speeds))
                self._drive(Profile(time, length, speed, self._along_path(move.accelerations)))
                return
            self.queue.popleft()

    def _along_path(self, limits: Sequence[float]) -> float:
        return min(limit / abs(s) for limit, s in zip(limits, self._shares, strict=True) if s)

    def _drive(self, profile: Profile) -> None:
        self.profile = profile
        for carriage, share in zip(self.carriages, self._shares, strict=True):
            carriage.drive(profile, share)
        self.switch_time = self._first_switch(profile)

    def finish(self) -> None:
        """The running profile has ended. A move cut short by a hold stays in the queue."""
        if self.profile:
            time, self.profile = self.profile.ends, None
            if not self.held:
                self._begin(time)

    def hold(self, time: float) -> None:
        if self.profile and not self.held:
            self._drive(self.profile.braking(time))
        self.held = True

    def resume(self, time: float) -> None:
        if self.held and self.profile is None:
            self.held = False
            self._begin(time)

    def cut(self, time: float) -> None:
        """Stop dead, and drop the queue."""
        for carriage in self.carriages:
            carriage.cut(time)
        self.profile, self.held = None, False
        self.queue.clear()

    def _first_switch(self, profile: Profile) -> float:
        edges = []
        for carriage, share in zip(self.carriages, self._shares, strict=True):
            origin = carriage.resting(profile.began) if share else 0
            for switch in carriage.switches if share and carriage.has_limit_switches else ():
                distance = (switch - origin) / share
                if -1e-6 <= distance <= profile.length:
                    edges.append(max(distance, 0) + 1e-7)
        return profile.time_of(min(edges)) if edges else math.inf

    def closed_switches(self, time: float) -> list[int]:
        return [
            index for index, carriage in enumerate(self.carriages) if carriage.is_on_switch(time)
        ]
