"""A controller whose axes move each by itself, and which is asked until they have stopped."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar

from drivers.base import Driver
from drivers.errors import BenchError, Fault, PositionLost, UnsafeError
from drivers.layout import Path
from drivers.protocols import Checkpoint, Connection, Finding, wait
from drivers.serial_link import SerialLink

HARD_LIMIT = (
    "The carriage hit a hard limit switch ({}). Free it and check the probe, then go on with "
    "--home or --position."
)
SOFT_LIMIT = (
    "The controller refused a move as outside its soft limits ({}). Make the bench file's travel "
    "and zero agree with them, then go on with --home."
)
FAILED_HOMING = "Homing failed ({}). Check the switches, then go on with --home or --position."
REBOOTED = "The controller rebooted and lost its position."

_POLL_S = 0.005
_LONGEST_POLL_S = 0.2
_FRESH_S = 0.2
_SLOWEST_HOMING = 0.05  # of an axis's speed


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
        self._seen = self._due = self._deadline = 0.0
        self._alarm: UnsafeError | None = None

    def go(self, targets: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        """Start an absolute move of these channels, and return at once."""
        raise NotImplementedError

    def seek_home(self, channel: str) -> None:
        """Start homing one channel, and return at once."""
        raise NotImplementedError

    def is_moving(self) -> bool:
        """Raises `PositionLost` after a reboot, and `UnsafeError` at a limit."""
        raise NotImplementedError

    def where(self, channel: str) -> float:
        raise NotImplementedError

    def brake(self) -> None:
        """Start to stop every channel, in a way that keeps the position."""
        raise NotImplementedError

    def prepare(self) -> None:
        """Before homing, or before a position is taken on trust: clear alarms, turn motors on."""

    def notice(self, left: bytes) -> None:
        """Look through replies from before a fault, for a warning that comes only once."""

    def findings(self) -> list[Finding]:
        return []

    def pitch_of(self, channel: str, pitch: float) -> float:
        """Make the next move send pulses so far apart, and return what it can keep."""
        return 0.0

    def step(self, channel: str) -> float:
        axis = self.axes[channel]
        return axis.step * axis.scale if axis.step else 0.005

    def connect(self) -> str:
        self.at_limit, self._alarm, self._position = False, None, {}
        return super().connect()

    def _moving(self) -> bool:
        try:
            return self.is_moving()
        except UnsafeError as alarm:
            self._alarm = alarm
            self.brake()  # the other axes know nothing of it
            stops = self.clock.now() + 2 * max(a.speed / a.acceleration for a in self.axes.values())
            while self.clock.now() < stops:
                with suppress(BenchError):  # some go on reporting the alarm
                    if not self.is_moving():
                        break
                self.clock.sleep(_LONGEST_POLL_S)
            raise

    def _await_rest(self, deadline: float, checkpoint: Checkpoint) -> bool:
        """The deadline is on the bench's clock; each exchange has its own on wall time."""
        pause = _POLL_S
        while self._moving():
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
        self._seen = self.clock.now()
        return position

    def _same(self, channel: str, one: float, other: float) -> bool:
        return abs(one - other) <= 1.001 * self.step(channel)

    def home(self, checkpoint: Checkpoint) -> None:
        self._start_afresh()
        for channel, axis in self.axes.items():
            self.seek_home(channel)
            seconds = 2 * (axis.travel[1] - axis.travel[0]) / (_SLOWEST_HOMING * axis.speed) + 60
            if not self._await_rest(self.clock.now() + seconds, checkpoint):
                self.brake()
                raise UnsafeError(FAILED_HOMING.format(f"channel {channel} found no switch"))

    def unlock(self) -> None:
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.at_limit, self._alarm, self._position = False, None, {}
        self.prepare()

    def position(self) -> dict[str, float]:
        if self._moving():
            raise Fault("The controller is moving where it should be idle.")
        found = self._read(self._position)
        if not all(self._same(c, found[c], at) for c, at in self._position.items()):
            raise PositionLost("The controller's position changed while it was at rest.")
        self._position = self._position or found  # a servo's last digit dithers
        return dict(self._position)

    def start_move(self, target: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        if self.clock.now() - self._seen > _FRESH_S:  # it may have rebooted meanwhile
            self.position()
        times = [
            replace(axis := self.axes[c], speed=speeds[c] / axis.scale).seconds(
                abs(to - self._position[c]) / axis.scale
            )
            for c, to in target.items()
        ]
        seconds = sum(times) if self.path == "in turn" else max(times)
        self._target, self._position = {**self._position, **target}, {}
        self.go(target, speeds)
        self._due = self.clock.now() + seconds
        self._deadline = self._due + 3 * seconds + 10
        self._moving()  # many take a move in silence: this shows that it arrived, or was refused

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
            if left > 1.0 and not self._moving():
                break
        if not self._await_rest(self._deadline, checkpoint):
            raise Fault("The controller did not end its move in time.")
        self._position = self._read(self._target)
        for channel, wanted in self._target.items():
            if not self._same(channel, at := self._position[channel], wanted):
                self._position = {}
                raise Fault(
                    f"The controller stopped with {channel} at {at:.3f}, not at {wanted:.3f}."
                )
        return dict(self._position)

    def halt(self) -> None:
        if self._alarm:
            raise self._alarm
        self.notice(self.adapter.drain())
        self.brake()
        if not self._await_rest(self.clock.now() + 30, lambda: None):
            raise UnsafeError("The controller does not stop. Cut the power to its motors.")
        self.position()
