"""Grbl 1.1 and grblHAL. Moves are absolute and in machine coordinates, so offsets do not matter."""

import math
import time
from collections.abc import Mapping

from drivers import grbl_replies as replies
from drivers.base import Driver
from drivers.errors import BenchError, Fault, LinkFault, PositionLost, UnsafeError
from drivers.grbl_replies import CHANNELS
from drivers.grbl_settings import Setting, findings
from drivers.layout import Path
from drivers.protocols import Checkpoint, Connection, Finding
from drivers.serial_link import SerialLink

_POLL_S = 0.2  # Grbl asks for no more than five status requests a second
_DWELL = "G4 P0"
_RESET = b"\x18"
_REBOOTED = "The controller rebooted and lost its position."
_MOVING = ("Run", "Jog", "Hold:1")
_REPORTS_BETWEEN_OFFSETS = 31
_REPORT_ROUNDING_MM = 0.002


class Grbl(Driver):
    adapter: SerialLink
    baud = 115200
    homing_moves = True
    channels = "[XYZABC]"
    path: Path = "straight"
    counts_steps = sends_pulses = False

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.at_limit = False
        self._settings: dict[int, float] = {}
        self._channels = ""
        self._work_offset: tuple[float, ...] | None = None
        self._position: dict[str, float] = {}
        self._target: dict[str, float] = {}
        self._move_seconds, self._gliding = 0.0, False
        self._alarm: BenchError | None = None
        # A hold or an abort that we caused looks the same on the wire as a pressed button.
        self._own_hold = self._own_reset = False

    def identify(self) -> str:
        self.at_limit, self._alarm, self._work_offset = False, None, None
        # Opening may have rebooted it; a dead process may have left it moving; after a limit it
        # is mute. One reset, once it is at rest, brings all three to the same state.
        self.write_bytes(b"?")
        greeting = self._first_report(skip_banner=True)
        if greeting and greeting.state in _MOVING:
            self._brake()
        self._reset()
        version = [line for line in self._command("$I") if line.startswith(("[VER:", "[FIRM"))]
        self._settings = replies.parse_settings(self._command("$$"))
        self._channels = "".join(
            c for i, c in enumerate(CHANNELS) if Setting.STEPS + i in self._settings
        )
        needed = [Setting.INCHES, Setting.HOMING_FEED, Setting.HOMING_SEEK] + [
            base + index
            for base in (Setting.STEPS, Setting.RATE, Setting.ACCELERATION, Setting.TRAVEL)
            for index in range(max(len(self._channels), 2))
        ]
        if not version or any(number not in self._settings for number in needed):
            raise Fault(f"The controller at {self.adapter.port} did not describe itself in full.")
        self._position = self._target = self._status()[1]
        return f"Grbl {' '.join(version)}"

    def home(self, checkpoint: Checkpoint) -> None:
        # Each axis may search one and a half times its travel, and Grbl is mute meanwhile.
        travel = sum(self._setting(Setting.TRAVEL, channel) for channel in self._channels)
        minutes = (
            1.5 * travel / self._settings[Setting.HOMING_SEEK]
            + 20 / self._settings[Setting.HOMING_FEED]
        )
        deadline = time.monotonic() + 60 * minutes + 10 * self.timeout
        self.write("$H")
        try:
            while (line := self._line(_POLL_S)) != "ok":
                if line and line.startswith("error:"):
                    raise replies.refusal(line, "$H")
                if line and not line.startswith(("<", "[")):
                    raise replies.garbled(line)
                checkpoint()
                if time.monotonic() > deadline:
                    raise LinkFault("The controller did not finish homing in time.")
        except BaseException:
            if self._alarm is None and self.adapter.connection:
                self._own_reset = True
                self.write_bytes(_RESET)  # homing ignores a feed hold
            raise
        self.at_limit = False
        self._target = self.position()

    def unlock(self) -> None:
        self._command("$X")
        self._target = self.position()

    def position(self) -> dict[str, float]:
        state, position = self._status()
        if state.startswith("Alarm"):
            raise PositionLost("The controller is locked by an alarm.")
        if state != "Idle":
            raise Fault(f"The controller is in state {state} where it should be idle.")
        self._position = position
        return position

    def start_move(self, target: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        # The dwell, on a line of its own, is acknowledged when motion ends.
        self._command(self._move_line(target, speeds), then=f"\n{_DWELL}")
        self._gliding = False

    def start_glide(self, channel: str, target: float, speed: float, pitch: float | None) -> float:
        self._command(self._move_line({channel: target}, {channel: speed}))
        self._gliding = True
        return 0.0

    def passing(self, channel: str) -> float:
        return self._status()[1][channel]

    def _move_line(self, target: Mapping[str, float], speeds: Mapping[str, float]) -> str:
        # A reboot since the last exchange would make this move start from a false zero.
        if (line := self._line(0)) and not line.startswith(("<", "[")):
            raise replies.garbled(line)
        distances = {channel: abs(target[channel] - self._position[channel]) for channel in target}
        seconds = max(distances[channel] / speeds[channel] for channel in target)
        speed = math.hypot(*distances.values()) / seconds if seconds else min(speeds.values())
        self._move_seconds = max(
            self._longest_move(channel, distance, seconds)
            for channel, distance in distances.items()
        )
        self._target = {**self._position, **target}
        words = " ".join(f"{channel}{value:.3f}" for channel, value in target.items())
        return f"G21 G90 G53 G1 {words} F{60 * speed:.1f}"

    def _longest_move(self, channel: str, distance: float, seconds_at_feed: float) -> float:
        top_speed = self._setting(Setting.RATE, channel) / 60
        ramps = 2 * math.sqrt(distance / self._setting(Setting.ACCELERATION, channel))
        return max(seconds_at_feed, distance / top_speed) + ramps

    def finish_move(self, checkpoint: Checkpoint) -> dict[str, float]:
        if self._gliding:
            self.write(_DWELL)
        deadline = time.monotonic() + 2 * self._move_seconds + self.timeout
        while (line := self._line(_POLL_S)) != "ok":
            if line and not line.startswith(("<", "[")):
                raise replies.garbled(line)
            checkpoint()
            if time.monotonic() > deadline:
                raise Fault("The controller did not confirm the end of its move in time.")
        # That `ok` is also sent for an aborted move, so only the position counts.
        position = self.position()
        for channel, wanted in self._target.items():
            one_step = 1 / self._setting(Setting.STEPS, channel)
            if abs(position[channel] - wanted) > one_step + _REPORT_ROUNDING_MM:
                raise Fault(
                    f"The controller stopped with {channel} at {position[channel]:.3f}, "
                    f"not at {wanted:.3f}."
                )
        return position

    def halt(self) -> None:
        if self._alarm:  # it has stopped by itself, and a reset would clear the alarm
            raise self._alarm
        # The report is made before the hold acts, so it shows whether someone else stopped it.
        self.write_bytes(b"?!")
        deadline = time.monotonic() + self.timeout
        reported = False
        try:
            while time.monotonic() < deadline:
                line = self._line(0.05)
                if line is None and reported:
                    break
                reported = reported or (line or "").startswith("<")
        finally:
            self._own_hold = True
        self._brake()
        self._reset()
        expected_zero = not any(self._position.values()) or not any(self._target.values())
        position = self.position()
        # A reboot whose banner was lost still shows: the count is zero on every axis.
        if not (expected_zero or any(position.values())):
            raise PositionLost(_REBOOTED)
        self._target = position

    def findings(self) -> list[Finding]:
        offsets = [line for line in self._command("$#") if line.startswith(("[G54", "[G92"))]
        return findings(self._settings, self.axes, offsets, self.at_limit)

    def _brake(self) -> None:
        """Feed hold, then wait for rest: a reset in motion would lose the position."""
        slowest = max(
            (
                self._setting(Setting.RATE, c) / 60 / self._setting(Setting.ACCELERATION, c)
                for c in self._channels
            ),
            default=10,
        )
        deadline = time.monotonic() + slowest + self.timeout
        while time.monotonic() < deadline:
            self._own_hold = True
            self.write_bytes(b"!?")
            report = self._first_report(skip_banner=False)
            if report is None:
                raise LinkFault(f"The controller at {self.adapter.port} does not answer.")
            if report.state not in _MOVING:
                return
            self.clock.sleep(0.05)
        raise UnsafeError("The controller does not stop. Cut the power to its motors.")

    def _first_report(self, skip_banner: bool) -> replies.Status | None:
        """The next status report, passing over whatever else is left on the line."""
        deadline = time.monotonic() + self.timeout
        while (line := self.adapter.next_line(deadline - time.monotonic())) is not None:
            self._raise_if_stopped(line)
            if line.startswith("<"):
                return replies.parse_status(line)
            if replies.is_banner(line):
                if skip_banner:
                    break
                raise PositionLost(_REBOOTED)
            if time.monotonic() > deadline:
                break
        return None

    def _reset(self) -> None:
        self.write_bytes(_RESET)
        deadline = time.monotonic() + self.timeout
        while not replies.is_banner(self.adapter.next_line(_POLL_S) or ""):
            if time.monotonic() > deadline:
                raise LinkFault(
                    f"No Grbl answers at {self.adapter.port}. "
                    "Check the port, the baud rate and the power."
                )
        self._own_hold = self._own_reset = False
        self._command("")  # collects the messages after the banner

    def _command(self, command: str, then: str = "") -> list[str]:
        """Send one line; return what comes before its `ok`."""
        self.write(command + then)
        lines = []
        deadline = time.monotonic() + self.timeout
        while (line := self._due_line(deadline)) != "ok":
            if line.startswith("error:"):
                raise replies.refusal(line, command)
            if not line.startswith(("[", "$", "<", ">")):
                raise replies.garbled(line)
            lines.append(line)
        return lines

    def _status(self) -> tuple[str, dict[str, float]]:
        for _ in range(_REPORTS_BETWEEN_OFFSETS):
            self.write_bytes(b"?")
            deadline = time.monotonic() + self.timeout
            while (line := self._due_line(deadline)).startswith("["):
                pass
            report = replies.parse_status(line)
            self._work_offset = report.work_offset or self._work_offset
            offset = (0.0,) * len(report.position)
            if not report.is_machine_position:
                if self._work_offset is None:
                    continue
                offset = self._work_offset
            if not len(report.position) == len(offset) == len(self._channels):
                raise replies.garbled(line)
            unit = 25.4 if self._settings[Setting.INCHES] else 1.0
            values = zip(self._channels, report.position, offset, strict=True)
            return report.state, {channel: (at + by) * unit for channel, at, by in values}
        raise BenchError("The controller reports work positions without their offset. Set $10=1.")

    def _due_line(self, deadline: float) -> str:
        remaining = deadline - time.monotonic()
        line = self._line(remaining) if remaining > 0 else None
        if line is None:
            raise self.adapter.silence()
        return line

    def _line(self, seconds: float) -> str | None:
        """The next line, unless it is an alarm, a stop or the sign of a reboot."""
        line = self.adapter.next_line(seconds)
        if line:
            self._raise_if_stopped(line)
        if self._own_reset and line in replies.ALARMS_OF_A_RESET:
            self._own_reset = False
            raise PositionLost("Homing was broken off.")
        if line and line.startswith("ALARM:"):
            self._alarm = replies.alarm(line)
            raise self._alarm
        if line and replies.is_banner(line):
            raise PositionLost(_REBOOTED)
        if line == "[MSG:Check Limits]":
            self.at_limit = True
        return line

    def _raise_if_stopped(self, line: str) -> None:
        if stop := replies.outside_stop(line, self._own_hold):
            self._alarm = stop
            if line.startswith(("<Run", "<Jog")):  # the input has not stopped the motors
                self.write_bytes(b"!")
            raise stop

    def _setting(self, base: int, channel: str) -> float:
        return self._settings[base + CHANNELS.index(channel)]
