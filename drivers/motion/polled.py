"""A controller whose axes move each by itself, and which is asked until they have stopped."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import ClassVar

from drivers.base import Driver
from drivers.errors import BenchError, Fault, LinkFault, PositionLost
from drivers.layout import Path
from drivers.links.serial import SerialLink
from drivers.motion import stops
from drivers.motion.base import Unlocked
from drivers.protocols import Checkpoint, Connection, Diagnosis, wait

_POLL_S = 0.005
_LONGEST_POLL_S = 0.2
_SLOWEST_HOMING = 0.05  # of an axis's speed
_SEARCH_MARGIN = 0.1  # of the distance from the home switch to the far end of the travel
_SOFTEST_BRAKES, _BRAKING_MARGIN_S = 3, 3.0  # times the bench file's braking time, and beyond that
_MUTE_S = 1.0  # between tries, while a controller says nothing after an alarm


class Controller(Driver):
    """A subclass gives `identify` and the five methods below it. Units are mm and degrees."""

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
        self._position: dict[str, float] = {}
        self._target: dict[str, float] = {}
        self._due = self._deadline = 0.0
        self._origin: dict[str, float] = {}
        """Of the move under way."""
        self.may_clear_stops = False
        """Whether `identify` has the operator's leave to clear a stop from before."""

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

    def prepare(self) -> None:
        """Before homing, or before a position is taken on trust: clear alarms, turn motors on."""

    def check_inputs(self) -> None:
        """At rest: raise `UnsafeError` for a held stop input that `is_moving` does not show."""

    def notice(self, left: bytes) -> None:
        """Look through replies from before a fault, for a warning that comes only once."""

    def findings(self) -> list[Diagnosis]:
        return []

    def pitch_of(self, channel: str, pitch: float) -> float:
        """Make the next move send pulses so far apart, and return what it can keep."""
        return 0.0

    def step(self, channel: str) -> float:
        axis = self.axes[channel]
        return axis.step * axis.scale if axis.step else 0.005

    def top_speed(self, channel: str) -> float:
        return math.inf

    def connect(self, clear_stops: bool = False) -> str:
        self.at_limit, self.may_clear_stops = False, clear_stops
        self._position, self._origin = {}, {}
        return super().connect()

    def reboot_or(self, cause: str) -> BenchError:
        """For a sign that both a reboot and a person leave, such as motors that are off."""
        was_at_zero = bool(self._position) and not any(self._position.values())
        return stops.reboot_or(cause, self._read({}), was_at_zero)

    def _await_rest(self, deadline: float, checkpoint: Checkpoint) -> bool:
        """The deadline is on the bench's clock; each exchange has its own on wall time."""
        pause = _POLL_S
        while self.is_moving():
            if self.clock.now() > deadline:
                return False
            wait(self.clock, pause, checkpoint)
            pause = min(1.3 * pause, _LONGEST_POLL_S)
        return True

    def _read(self, expected: Mapping[str, float]) -> dict[str, float]:
        """A reading that is not the one expected is taken twice: a serial line flips digits."""
        position = {}
        for channel in self.axes:
            at = position[channel] = self.where(channel)
            is_expected = channel in expected and self._same(channel, at, expected[channel])
            if not is_expected and not self._same(channel, at, self.where(channel)):
                raise Fault("The controller gave two different positions at rest.")
        return position

    def _same(self, channel: str, one: float, other: float) -> bool:
        return abs(one - other) <= 1.001 * self.step(channel)

    def check_stops(self) -> None:
        self.check_inputs()
        if self.is_moving():
            raise Fault("The controller is moving where it should be idle.")

    def home(self, channels: Collection[str], checkpoint: Checkpoint) -> set[str]:
        self._start_afresh()
        for channel in channels:
            self.home_channel(channel, checkpoint)
        return set(channels)

    def longest_search(self, channel: str) -> float:
        """The home switch is at count zero, and the carriage within its travel or between."""
        low, high = self.axes[channel].counts
        return (1 + _SEARCH_MARGIN) * (max(high, 0) - min(low, 0))

    def no_switch(self, channel: str) -> BenchError:
        axis = self.axes[channel]
        searched = axis.show(self.longest_search(channel) / axis.scale)
        return stops.failed_homing(
            f"channel {channel} found no switch within {searched}, and stands that far off",
            "If it has none, give the axis `homes: false` in the bench file. Otherwise check the "
            "switch, and `travel` and `zero`",
        )

    def home_channel(self, channel: str, checkpoint: Checkpoint) -> None:
        axis, farthest = self.axes[channel], self.longest_search(channel)
        start = self._read({})[channel]
        seconds = 2 * farthest / (_SLOWEST_HOMING * axis.speed * axis.scale) + 60

        def is_too_far() -> bool:
            # At the switch the count leaps to about zero, from wherever it was.
            at = self.where(channel)
            return abs(at - start) > farthest and abs(at) > _SEARCH_MARGIN * farthest

        def watch() -> None:
            checkpoint()
            if is_too_far() and is_too_far() and self.is_moving():  # a serial line flips digits
                raise self.no_switch(channel)

        self.seek_home(channel)
        if not self._await_rest(self.clock.now() + seconds, watch):
            raise stops.failed_homing(f"channel {channel} did not end its search in time")

    def unlock(self, claimed: Mapping[str, float]) -> Unlocked:
        self._start_afresh()
        return Unlocked()

    def _start_afresh(self) -> None:
        self.at_limit, self._position = False, {}
        self.prepare()

    def position(self) -> dict[str, float]:
        self.check_stops()
        found = self._read(self._position)
        if not all(self._same(c, found[c], at) for c, at in self._position.items()):
            raise stops.displaced(found)
        self._position = self._position or found  # a servo's last digit dithers
        return dict(self._position)

    def start_move(self, target: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        speeds = {c: min(speed, self.top_speed(c)) for c, speed in speeds.items()}
        times = [
            replace(axis := self.axes[c], speed=speeds[c] / axis.scale).seconds(
                abs(to - self._position[c]) / axis.scale
            )
            for c, to in target.items()
        ]
        seconds = sum(times) if self.path == "in turn" else max(times)
        self._origin, self._target = self._position, {**self._position, **target}
        self._position = {}
        self.go(target, speeds)
        self._due = self.clock.now() + seconds
        self._deadline = self._due + 3 * seconds + 10
        self.is_moving()  # many take a move in silence: this shows that it arrived, or was refused

    def start_glide(self, channel: str, target: float, speed: float, pitch: float | None) -> float:
        kept = self.pitch_of(channel, pitch) if pitch else 0.0
        self.start_move({channel: target}, {channel: speed})
        return kept

    def passing(self, channel: str) -> float:
        return self.where(channel)

    def finish_move(self, checkpoint: Checkpoint) -> dict[str, float]:
        # It is asked now and then on the way too, so that a limit is soon known.
        while (left := self._due - self.clock.now()) > _POLL_S:
            wait(self.clock, min(left, 1.0), checkpoint)
            if left > 1.0 and not self.is_moving():
                break
        if not self._await_rest(self._deadline, checkpoint):
            raise Fault("The controller did not end its move in time.")
        found = self._read(self._target)
        for channel, wanted in self._target.items():
            if not self._same(channel, found[channel], wanted):
                raise self._missed(channel, found)
        self._position, self._origin = found, {}
        return dict(found)

    def _missed(self, channel: str, found: Mapping[str, float]) -> BenchError:
        """Many controllers leave no other sign of a stop at their panel."""
        sign = f"channel {channel} is at {found[channel]:.3f}, not at {self._target[channel]:.3f}"
        cause = f"its panel, or the command was damaged: {sign}"
        return stops.reboot_or(cause, found, was_at_zero=not any(self._origin.values()))

    def _refuse_stopped_halfway(self) -> None:
        """Once we have braked, this would look like our own doing."""
        if not self._origin or self.is_moving():
            return
        found = self._read(self._target)
        for channel, at in found.items():
            ends = self._origin[channel], self._target[channel]
            if not any(self._same(channel, at, end) for end in ends):
                raise self._missed(channel, found)

    def halt(self) -> None:
        self.notice(self.adapter.drain())
        try:
            self._refuse_stopped_halfway()
        except PositionLost:
            raise
        except Fault:  # it must be braked all the same
            self.notice(self.adapter.drain())
        self._origin = {}
        self.brake()
        if not self._await_rest(self._braking_deadline(), lambda: None):
            raise stops.not_stopping()
        self.position()

    def freeze(self) -> None:
        """By the positions, since `is_moving` may go on raising the alarm."""
        deadline = self._braking_deadline()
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
                self.notice(self.adapter.drain())

    def _brakes_to_rest(self) -> bool:
        self.brake()
        before = {channel: self.where(channel) for channel in self.axes}
        self.clock.sleep(_LONGEST_POLL_S)
        return all(self._same(c, at, self.where(c)) for c, at in before.items())

    def _braking_deadline(self) -> float:
        braking_s = max(axis.speed / axis.acceleration for axis in self.axes.values())
        return self.clock.now() + _SOFTEST_BRAKES * braking_s + _BRAKING_MARGIN_S
