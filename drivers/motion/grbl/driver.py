"""Grbl 1.1, grblHAL and FluidNC. Moves are in machine coordinates, so offsets do not matter."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress

from drivers.base import Driver
from drivers.errors import BenchError, Fault
from drivers.layout import Path
from drivers.links.serial import SerialLink
from drivers.motion import stops
from drivers.motion.base import Unlocked
from drivers.motion.grbl import replies
from drivers.motion.grbl.link import GrblLink
from drivers.motion.grbl.replies import Firmware
from drivers.motion.grbl.settings import SEARCH, Setting, findings
from drivers.protocols import Checkpoint, Connection, Diagnosis

_DWELL = "G4 P0"
_REPORT_ROUNDING_MM = 0.002
_LEAST_NUDGE_MM, _NUDGE_SPEED = 0.02, 1.0
# FluidNC does not list its homing rates. These are its defaults, in mm/min.
_HOMING_RATES = {Setting.HOMING_SEEK: 200.0, Setting.HOMING_FEED: 50.0}
_SLOW_APPROACHES_MM = 20


class Grbl(Driver):
    adapter: SerialLink
    baud = 115200
    homing_moves = True
    channels = "[XYZABC]"
    path: Path = "straight"
    counts_steps = sends_pulses = False

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._link = GrblLink(self.adapter, self.clock)
        self._position: dict[str, float] = {}
        self._target: dict[str, float] = {}
        self._move_seconds, self._gliding = 0.0, False

    @property
    def at_limit(self) -> bool:
        return self._link.at_limit

    def connect(self, clear_stops: bool = False) -> str:
        self.adapter.open()
        self._link.greet(clear_stops)
        return f"Grbl {' '.join(self._link.settings.version)}"

    def close(self) -> None:
        with suppress(Fault):
            self._link.close()
        super().close()

    def check_stops(self) -> None:
        self._link.status()

    def home(self, channels: Collection[str], checkpoint: Checkpoint) -> set[str]:
        """`$H` homes the axes of the firmware's own cycle, whichever are asked for."""
        start = self._steady_counts()
        nudged = self._nudge(channels, start, checkpoint)
        before = self._steady_counts() if nudged else start
        messages = self._homing_cycle(checkpoint)
        after = self._target = self._steady_counts()
        homed = self._homed_earlier() or replies.homed_channels(messages)
        if homed is None:  # Grbl leaves the count of an axis that it has not homed as it was
            homed = {channel for channel in after if after[channel] != before[channel]}
        if back := {channel: start[channel] for channel in nudged if channel not in homed}:
            self._creep(back, checkpoint)
        return homed

    def _nudge(
        self, channels: Collection[str], counts: Mapping[str, float], checkpoint: Checkpoint
    ) -> list[str]:
        """Step off the count that homing gives, or it would not show which axes were homed."""
        settings, target = self._link.settings, {}
        if settings.firmware is not Firmware.GRBL or not settings.values.get(Setting.HOMING):
            return []
        for channel in counts.keys() & channels:
            home, nudge = settings.home_count(channel), self._nudge_size(channel)
            if abs(counts[channel] - home) < nudge / 2:
                middle = sum(settings.machine_range(channel)) / 2
                target[channel] = home + math.copysign(nudge, middle - home)
        if target:
            self._link.command("$X")
            self._creep(dict(sorted(target.items())), checkpoint)
        return sorted(target)

    def _nudge_size(self, channel: str) -> float:
        return max(4 / self._link.settings.of(Setting.STEPS, channel), _LEAST_NUDGE_MM)

    def _creep(self, target: Mapping[str, float], checkpoint: Checkpoint) -> None:
        self.position()
        self.start_move(target, dict.fromkeys(target, _NUDGE_SPEED))
        self.finish_move(checkpoint)

    def _homing_cycle(self, checkpoint: Checkpoint) -> list[str]:
        settings = self._link.settings
        seek, feed = (settings.values.get(n) or rate for n, rate in _HOMING_RATES.items())
        travel = sum(settings.of(Setting.TRAVEL, channel) for channel in settings.channels)
        minutes = SEARCH * travel / seek + _SLOW_APPROACHES_MM / feed
        self.write("$H")
        try:
            messages = self._link.await_ok("$H", 60 * minutes + 10 * self.timeout, checkpoint)
        except BaseException as error:
            # After an alarm or a refusal it stands still, and a reset could clear a stop.
            if isinstance(error, Fault) or not isinstance(error, BenchError):
                with suppress(Fault):
                    self._link.break_off_homing()
            raise
        self._link.unlocked()
        return messages

    def _homed_earlier(self) -> set[str] | None:
        """Only grblHAL tells."""
        if self._link.settings.firmware is not Firmware.HAL:
            return None
        return replies.homed_channels(self._link.listing("$#"))

    def _steady_counts(self) -> dict[str, float]:
        """Read twice, since there is no target to check them against."""
        counts = self._link.status()[1]
        if counts != self._link.status()[1]:
            raise Fault("The controller gave two different positions at rest.")
        return counts

    def unlock(self, claimed: Mapping[str, float]) -> Unlocked:
        settings = self._link.settings
        if self._link.status()[0] == "Alarm":
            self._link.command("$X")
        self._link.unlocked()
        self._target = self.position()
        # Grbl keeps to its soft limits even when it has not been homed. grblHAL does not.
        is_limited = settings.firmware is Firmware.GRBL and settings.values.get(Setting.SOFT_LIMITS)
        limits = {c: settings.machine_range(c) for c in settings.channels} if is_limited else {}
        return Unlocked(self._homed_earlier() or (), limits)

    def position(self) -> dict[str, float]:
        state, position = self._link.status()
        if state == "Alarm":
            raise self._link.lock(position)
        if state != "Idle":
            raise Fault(f"The controller is in state {state} where it should be idle.")
        self._position, self._link.at_zero = position, not any(position.values())
        return position

    def start_move(self, target: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        # The dwell, on a line of its own, is acknowledged when motion ends.
        self._link.command(self._move_line(target, speeds), then=f"\n{_DWELL}")
        self._gliding = False

    def start_glide(self, channel: str, target: float, speed: float, pitch: float | None) -> float:
        self._link.command(self._move_line({channel: target}, {channel: speed}))
        self._gliding = True
        return 0.0

    def passing(self, channel: str) -> float:
        return self._link.status()[1][channel]

    def _move_line(self, target: Mapping[str, float], speeds: Mapping[str, float]) -> str:
        self._link.skip_unasked()  # after a reboot this move would start from a false zero
        distances = {channel: abs(target[channel] - self._position[channel]) for channel in target}
        seconds = max(distances[channel] / speeds[channel] for channel in target)
        speed = math.hypot(*distances.values()) / seconds if seconds else min(speeds.values())
        self._move_seconds = max(
            self._longest_move(channel, distance, seconds)
            for channel, distance in distances.items()
        )
        self._target, self._link.at_zero = {**self._position, **target}, False
        words = " ".join(f"{channel}{value:.3f}" for channel, value in target.items())
        return f"G21 G90 G53 G1 {words} F{60 * speed:.1f}"

    def _longest_move(self, channel: str, distance: float, seconds_at_feed: float) -> float:
        top_speed = self._link.settings.of(Setting.RATE, channel) / 60
        ramps = 2 * math.sqrt(distance / self._link.settings.of(Setting.ACCELERATION, channel))
        return max(seconds_at_feed, distance / top_speed) + ramps

    def finish_move(self, checkpoint: Checkpoint) -> dict[str, float]:
        if self._gliding:
            self.write(_DWELL)
        self._link.await_ok(_DWELL, 2 * self._move_seconds + self.timeout, checkpoint)
        # That `ok` is also sent for an aborted move, so only the position counts. Every stop
        # shows as a state, an alarm or a banner, so a miss without one is a damaged line.
        position = self.position()
        for channel, wanted in self._target.items():
            one_step = 1 / self._link.settings.of(Setting.STEPS, channel)
            if abs(position[channel] - wanted) > one_step + _REPORT_ROUNDING_MM:
                raise Fault(
                    f"The controller stopped with {channel} at {position[channel]:.3f}, "
                    f"not at {wanted:.3f}."
                )
        return position

    def halt(self) -> None:
        self._link.halt()
        may_be_zero = not any(self._position.values()) or not any(self._target.values())
        self._target = self.position()
        # A reboot whose banner was lost still shows: the count is zero on every axis.
        if not (may_be_zero or any(self._target.values())):
            raise stops.rebooted()

    def freeze(self) -> None:
        self._link.freeze()

    def findings(self) -> list[Diagnosis]:
        offsets = [line for line in self._link.command("$#") if line.startswith(("[G54", "[G92"))]
        return findings(self._link.settings, self.axes, offsets, self.at_limit)
