"""A controller whose axes move independently, and which is polled until they have stopped."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import ClassVar

from drivers.axes import Path
from drivers.base import Driver
from drivers.errors import BenchError, Fault, LinkFault, PositionLost
from drivers.links.serial import SerialLink
from drivers.motion import stops
from drivers.motion.base import Unlocked
from drivers.motion.endless import TURN_DEG, CountRange
from drivers.protocols import Checkpoint, Connection, Diagnosis, wait

# These figures are judgements; no maker states them. The deadlines only have to catch a
# controller that never finishes, so they are generous.
_SHORTEST_POLL_S = 0.005
_LONGEST_POLL_S = 0.2
_POLL_GROWTH = 1.3  # each pause between polls is so much longer than the last
_POLL_ON_THE_WAY_S = 1.0  # before a move is due to end
_MOVE_OVERRUN = 3  # times a move's estimate, on top of that estimate
_MOVE_MARGIN_S = 10.0
_SLOWEST_HOMING = 0.05  # of an axis's speed
_HOMING_MARGIN_S = 60.0
_SEARCH_MARGIN = 0.1  # of the distance in which the home switch must lie
_SLOWEST_BRAKING = 3  # times the braking time that the bench file implies
_BRAKING_MARGIN_S = 3.0
_MUTE_S = 1.0  # between tries, while a controller says nothing after an alarm
_DEFAULT_STEP = 0.005  # mm or degrees, for an axis whose bench file gives no `step`
_ONE_STEP = 1.001  # with room for floating-point rounding


class Controller(Driver):
    """The base of a controller's driver. Units are millimetres and degrees.

    A subclass must give `identify`, `go`, `seek_home`, `is_moving`, `where` and `brake`.
    """

    adapter: SerialLink
    baud = 9600
    channels: ClassVar[str] = "[1-9]"
    """A pattern for the channels' names."""
    path: ClassVar[Path] = "together"
    counts_steps: ClassVar[bool] = False
    """If so, each axis in the bench file must give its `step`."""
    sends_pulses: ClassVar[bool] = False
    homing_moves = True

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.at_limit = False
        self.may_clear_stops = False
        """Whether `identify` has the operator's permission to clear a stop from before."""
        self._position: dict[str, float] = {}
        """Where the axes stand. It is empty while that is not known, as during a move."""
        self._origin: dict[str, float] = {}
        """Where the move under way began. It is empty at rest."""
        self._target: dict[str, float] = {}
        self._due = 0.0
        """When the move under way should end, on the bench's clock."""
        self._deadline = 0.0
        self._count_ranges: dict[str, CountRange | None] = {}

    # What a subclass must give.

    def go(self, targets: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        """Start an absolute move of these channels, and return at once."""
        raise NotImplementedError

    def seek_home(self, channel: str) -> None:
        """Start homing one channel, and return at once."""
        raise NotImplementedError

    def is_moving(self) -> bool:
        """Raises `PositionLost` after a reboot, and `UnsafeError` after any stop from outside."""
        raise NotImplementedError

    def where(self, channel: str) -> float:
        raise NotImplementedError

    def brake(self) -> None:
        """Start to stop every channel, in a way that keeps the position."""
        raise NotImplementedError

    # What a subclass may give.

    def prepare(self) -> None:
        """Before homing, or before a position is taken on trust: clear alarms, turn motors on."""

    def check_inputs(self) -> None:
        """At rest: raise `UnsafeError` for a held stop input that `is_moving` does not show."""

    def note_warnings(self, received: bytes) -> None:
        """Look through bytes that would be dropped, for a warning that is sent only once."""

    def diagnose(self) -> list[Diagnosis]:
        return []

    def arm_pulses(self, channel: str, pitch: float) -> float:
        """Make the next move send pulses so far apart. Return the pitch that it can keep."""
        return 0.0

    def step(self, channel: str) -> float:
        """Return the smallest move of a channel. Two readings that close count as equal."""
        axis = self.axes[channel]
        return axis.step * axis.scale if axis.step else _DEFAULT_STEP

    def top_speed(self, channel: str) -> float:
        return math.inf

    def count_range(self, channel: str) -> CountRange | None:
        """Return how far an endless channel can count, or None if that is not known."""
        return None

    # Connecting, and the position at rest.

    def connect(self, clear_stops: bool = False) -> str:
        self.at_limit = False
        self.may_clear_stops = clear_stops
        self._position = {}
        self._origin = {}
        return super().connect()

    def reboot_or(self, cause: str) -> BenchError:
        """Return the error for a sign that a reboot and a person both leave, such as motors off."""
        was_at_zero = bool(self._position) and not any(self._position.values())
        return stops.reboot_or(cause, self.read_counts({}), was_at_zero)

    def check_stops(self) -> None:
        self.check_inputs()
        if self.is_moving():
            raise Fault("The controller is moving where it should be idle.")

    def position(self) -> dict[str, float]:
        self.check_stops()
        found = self.read_counts(self._position)
        if not all(self._same(c, found[c], at) for c, at in self._position.items()):
            raise stops.displaced(found)
        self._position = self._position or found  # a servo's last digit dithers
        return dict(self._position)

    def read_counts(self, expected: Mapping[str, float]) -> dict[str, float]:
        """A reading that is not the one expected is taken twice: a serial line flips digits."""
        counts = {}
        for channel in self.axes:
            at = self.where(channel)
            is_expected = channel in expected and self._same(channel, at, expected[channel])
            if not is_expected and not self._same(channel, at, self.where(channel)):
                raise Fault("The controller gave two different positions at rest.")
            counts[channel] = at
        return counts

    def _same(self, channel: str, one: float, other: float) -> bool:
        return abs(one - other) <= _ONE_STEP * self.step(channel)

    def await_rest(self, deadline: float, checkpoint: Checkpoint) -> bool:
        """Poll until nothing moves. Return False at `deadline`, which is on the bench's clock."""
        pause = _SHORTEST_POLL_S
        while self.is_moving():
            if self.clock.now() > deadline:
                return False
            wait(self.clock, pause, checkpoint)
            pause = min(_POLL_GROWTH * pause, _LONGEST_POLL_S)
        return True

    # Establishing the position.

    def home(self, channels: Collection[str], checkpoint: Checkpoint) -> set[str]:
        self._start_afresh()
        for channel in channels:
            self.home_channel(channel, checkpoint)
        return set(channels)

    def longest_search(self, channel: str) -> float:
        """Return how far homing may go before the switch counts as missing.

        The switch is at count zero, and the carriage is within its travel or between that and
        the switch. An endless axis passes its switch within one turn.
        """
        axis = self.axes[channel]
        if axis.endless:
            return (1 + _SEARCH_MARGIN) * TURN_DEG
        low, high = axis.counts
        return (1 + _SEARCH_MARGIN) * (max(high, 0) - min(low, 0))

    def no_switch(self, channel: str) -> BenchError:
        axis = self.axes[channel]
        searched = axis.show(self.longest_search(channel) / axis.scale)
        suspects = "the switch" if axis.endless else "the switch, and `travel` and `zero`"
        return stops.failed_homing(
            f"channel {channel} found no switch within {searched}, and stands that far off",
            "If it has none, give the axis `homes: false` in the bench file. Otherwise check "
            f"{suspects}",
        )

    def home_channel(self, channel: str, checkpoint: Checkpoint) -> None:
        axis = self.axes[channel]
        farthest = self.longest_search(channel)
        start = self.read_counts({})[channel]
        slowest = _SLOWEST_HOMING * axis.speed * axis.scale
        seconds = 2 * farthest / slowest + _HOMING_MARGIN_S  # there, and perhaps back

        def is_too_far() -> bool:
            # At the switch the count leaps to about zero, from wherever it was.
            at = self.where(channel)
            return abs(at - start) > farthest and abs(at) > _SEARCH_MARGIN * farthest

        def watch() -> None:
            checkpoint()
            # The count is read twice, since a serial line flips digits.
            if is_too_far() and is_too_far() and self.is_moving():
                raise self.no_switch(channel)

        self.seek_home(channel)
        if not self.await_rest(self.clock.now() + seconds, watch):
            raise stops.failed_homing(f"channel {channel} did not end its search in time")

    def unlock(self, claimed: Mapping[str, float]) -> Unlocked:
        self._start_afresh()
        return Unlocked()

    def _start_afresh(self) -> None:
        self.at_limit = False
        self._position = {}
        self._count_ranges = {}  # homing may shift the soft limits
        self.prepare()

    # Moving.

    def start_move(self, target: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        self._check_endless(target)
        speeds = {c: min(speed, self.top_speed(c)) for c, speed in speeds.items()}
        times = [self._seconds_to(c, count, speeds[c]) for c, count in target.items()]
        seconds = sum(times) if self.path == "in turn" else max(times)
        self._origin = self._position
        self._target = {**self._position, **target}
        self._position = {}
        self.go(target, speeds)
        self._due = self.clock.now() + seconds
        self._deadline = self._due + _MOVE_OVERRUN * seconds + _MOVE_MARGIN_S
        self.is_moving()  # many take a move in silence: this shows that it arrived, or was refused

    def check_under_way(self) -> None:
        """`start_move` has just asked."""

    def _check_endless(self, target: Mapping[str, float]) -> None:
        for channel, count in target.items():
            if not self.axes[channel].endless:
                continue
            if channel not in self._count_ranges:
                self._count_ranges[channel] = self.count_range(channel)
            if count_range := self._count_ranges[channel]:
                count_range.check(count)

    def _seconds_to(self, channel: str, count: float, speed: float) -> float:
        axis = self.axes[channel]
        distance = abs(count - self._position[channel])
        return replace(axis, speed=speed / axis.scale).seconds(distance / axis.scale)

    def start_glide(self, channel: str, target: float, speed: float, pitch: float | None) -> float:
        self._check_endless({channel: target})  # before any pulses are armed
        kept = self.arm_pulses(channel, pitch) if pitch else 0.0
        self.start_move({channel: target}, {channel: speed})
        return kept

    def passing(self, channel: str) -> float:
        return self.where(channel)

    def finish_move(self, checkpoint: Checkpoint) -> dict[str, float]:
        # The controller is polled on the way too, so that a limit is soon known.
        while (left := self._due - self.clock.now()) > _SHORTEST_POLL_S:
            wait(self.clock, min(left, _POLL_ON_THE_WAY_S), checkpoint)
            if left > _POLL_ON_THE_WAY_S and not self.is_moving():
                break
        if not self.await_rest(self._deadline, checkpoint):
            raise Fault("The controller did not end its move in time.")
        found = self.read_counts(self._target)
        for channel, wanted in self._target.items():
            if not self._same(channel, found[channel], wanted):
                raise self._missed_target(channel, found)
        self._position = found
        self._origin = {}
        return dict(found)

    def _missed_target(self, channel: str, found: Mapping[str, float]) -> BenchError:
        """A miss counts as a stop: many controllers leave no other sign of one at their panel."""
        sign = f"channel {channel} is at {found[channel]:.3f}, not at {self._target[channel]:.3f}"
        cause = f"its panel, or the command was damaged: {sign}"
        return stops.reboot_or(cause, found, was_at_zero=not any(self._origin.values()))

    # Stopping.

    def halt(self) -> None:
        self.note_warnings(self.adapter.drain())
        try:
            self._refuse_stopped_halfway()
        except PositionLost:
            raise
        except Fault:  # the axes must be braked all the same
            self.note_warnings(self.adapter.drain())
        self._origin = {}
        self.brake()
        if not self.await_rest(self.braking_deadline(), lambda: None):
            raise stops.not_stopping()
        self.position()

    def _refuse_stopped_halfway(self) -> None:
        """Look for someone else's stop now. After we have braked, it would look like our own."""
        if not self._origin or self.is_moving():
            return
        found = self.read_counts(self._target)
        for channel, at in found.items():
            ends = self._origin[channel], self._target[channel]
            if not any(self._same(channel, at, end) for end in ends):
                raise self._missed_target(channel, found)

    def freeze(self) -> None:
        """Rest is judged by the positions, since `is_moving` may go on raising the alarm."""
        deadline = self.braking_deadline()
        while True:
            try:
                if self._brakes_to_rest():
                    return
                if self.clock.now() > deadline:
                    raise stops.not_stopping()
            except Fault as fault:
                if isinstance(fault, LinkFault) or self.clock.now() > deadline:
                    raise
                self.clock.sleep(_MUTE_S)
                self.note_warnings(self.adapter.drain())

    def _brakes_to_rest(self) -> bool:
        self.brake()
        before = {channel: self.where(channel) for channel in self.axes}
        self.clock.sleep(_LONGEST_POLL_S)
        return all(self._same(c, at, self.where(c)) for c, at in before.items())

    def braking_deadline(self) -> float:
        """Return when, on the bench's clock, axes that are braked now must be at rest."""
        braking_s = max(axis.speed / axis.acceleration for axis in self.axes.values())
        return self.clock.now() + _SLOWEST_BRAKING * braking_s + _BRAKING_MARGIN_S
