"""A controller's motors: a queue of straight moves, a count, and the feed hold."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from sim.world.mechanics import NO_DISTANCE, Carriage, Profile

# Against rounding, in millimetres: a switch this far behind still counts as met, and a move is
# stopped this far past its switch, so that the switch then reads as changed.
_SWITCH_BEHIND = 1e-6
_PAST_SWITCH = 1e-7


@dataclass(frozen=True)
class Move:
    target: tuple[float, ...]
    """In the controller's count."""
    speed: float
    """Along the path, per second."""
    top_speeds: Sequence[float]
    """Of each axis, like the accelerations."""
    accelerations: Sequence[float]


class Steppers:
    """Every move ends at rest: corners are not blended."""

    def __init__(self, carriages: Sequence[Carriage]) -> None:
        self.carriages = carriages
        self.profile: Profile | None = None
        """Of the move under way."""
        self.held = False
        self.queue: deque[Move] = deque()
        """It begins with the move under way."""
        self._shares: list[float] = []
        """Each axis's travel per unit of that move's path."""
        self._motors_at_count_zero = [0.0] * len(carriages)
        self.switch_time = math.inf
        """When the running move opens or closes a limit switch."""

    def count(self, time: float) -> list[float]:
        zeros = zip(self.carriages, self._motors_at_count_zero, strict=True)
        return [carriage.motor(time) - zero for carriage, zero in zeros]

    def set_count(self, time: float, index: int, value: float) -> None:
        self._motors_at_count_zero[index] = self.carriages[index].motor(time) - value

    def add(self, time: float, move: Move) -> None:
        self.queue.append(move)
        if self.profile is None and not self.held:
            self._begin(time)

    def _begin(self, time: float) -> None:
        while self.queue:
            move = self.queue[0]
            spans = [to - at for to, at in zip(move.target, self.count(time), strict=True)]
            spans = [span if abs(span) > NO_DISTANCE else 0 for span in spans]
            length = math.hypot(*spans)
            if length:
                self._shares = [span / length for span in spans]
                speed = min(move.speed, self._along_path(move.top_speeds))
                self._drive(Profile(time, length, speed, self._along_path(move.accelerations)))
                return
            self.queue.popleft()

    def _along_path(self, limits: Sequence[float]) -> float:
        """The most along the path at which no axis passes its own limit."""
        per_axis = zip(limits, self._shares, strict=True)
        return min(limit / abs(share) for limit, share in per_axis if share)

    def _drive(self, profile: Profile) -> None:
        self.profile = profile
        for carriage, share in zip(self.carriages, self._shares, strict=True):
            carriage.drive(profile, share)
        self.switch_time = self._first_switch(profile)

    def finish(self) -> None:
        """The running profile has ended. A move cut short by a hold stays in the queue."""
        if self.profile:
            time = self.profile.ends
            self.profile = None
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
        self.profile = None
        self.held = False
        self.queue.clear()

    def _first_switch(self, profile: Profile) -> float:
        edges = []
        for carriage, share in zip(self.carriages, self._shares, strict=True):
            if not (share and carriage.has_limit_switches):
                continue
            origin = carriage.resting(profile.began)
            for switch in carriage.switches:
                distance = (switch - origin) / share
                if -_SWITCH_BEHIND <= distance <= profile.length:
                    edges.append(max(distance, 0) + _PAST_SWITCH)
        return profile.time_of(min(edges)) if edges else math.inf

    def closed_switches(self, time: float) -> list[int]:
        return [
            index for index, carriage in enumerate(self.carriages) if carriage.is_on_switch(time)
        ]
