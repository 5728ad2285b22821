"""Grbl 1.1, grblHAL and FluidNC. Moves are in machine coordinates, so offsets do not matter."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress

from drivers.axes import Path
from drivers.base import Driver
from drivers.errors import BenchError, Fault
from drivers.links.serial import SerialLink
from drivers.motion import stops
from drivers.motion.base import Unlocked
from drivers.motion.endless import TURN_DEG
from drivers.motion.grbl import endless_axes, replies
from drivers.motion.grbl.diagnosis import diagnose
from drivers.motion.grbl.link import GrblLink
from drivers.motion.grbl.replies import Firmware
from drivers.motion.grbl.settings import SEARCH_FACTOR, SettingNumber
from drivers.protocols import Checkpoint, Connection, Diagnosis

_DWELL = "G4 P0"  # on a line of its own, it is acknowledged when motion has ended
_MOVE = "G21 G90 G53 G1"  # in millimetres, absolute, in machine coordinates, at the given feed
_REPORT_ROUNDING_MM = 0.002  # a target has three decimals, and a report in inches has four
# FluidNC does not list its homing rates. These are its defaults.
_DEFAULT_SEEK_MM_PER_MIN = 200.0
_DEFAULT_FEED_MM_PER_MIN = 50.0
# The rest are judgements. A nudge must show in a report, and be too small to do harm.
_NUDGE_STEPS = 4
_LEAST_NUDGE_MM = 0.02
_NUDGE_MM_PER_S = 1.0
_SLOW_APPROACHES_MM = 20  # all that a homing cycle covers at its slow feed
_HOMING_TIMEOUTS = 10  # added to a homing cycle's own time


class Grbl(Driver):
    adapter: SerialLink
    baud = 115200
    homing_moves = True
    channels = "[XYZABC]"
    path: Path = "straight"
    counts_steps = False
    sends_pulses = False

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._link = GrblLink(self.adapter, self.clock)
        self._position: dict[str, float] = {}
        self._target: dict[str, float] = {}
        self._move_seconds = 0.0
        self._gliding = self._has_arrived = False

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
        after = self._steady_counts()
        self._target = after
        homed = self._homed_earlier() or replies.homed_channels(messages)
        if homed is None:  # Grbl leaves the count of an axis that it has not homed as it was
            homed = {channel for channel in after if after[channel] != before[channel]}
        back = {channel: start[channel] for channel in nudged if channel not in homed}
        if back:
            self._creep(back, checkpoint)
        return homed

    def _nudge(
        self, channels: Collection[str], counts: Mapping[str, float], checkpoint: Checkpoint
    ) -> list[str]:
        """Step off the count that homing gives, or it would not show which axes were homed.

        Return the channels that were moved.
        """
        settings = self._link.settings
        if settings.firmware is not Firmware.GRBL or not settings.is_on(SettingNumber.HOMING):
            return []
        target = {}
        for channel in counts.keys() & channels:
            home = settings.home_count(channel)
            nudge = max(_NUDGE_STEPS / settings.of(SettingNumber.STEPS, channel), _LEAST_NUDGE_MM)
            if abs(counts[channel] - home) < nudge / 2:
                middle = sum(settings.machine_range(channel)) / 2
                target[channel] = home + math.copysign(nudge, middle - home)
        if target:
            self._link.command("$X")
            self._creep(dict(sorted(target.items())), checkpoint)
        return sorted(target)

    def _creep(self, target: Mapping[str, float], checkpoint: Checkpoint) -> None:
        self.position()
        self.start_move(target, dict.fromkeys(target, _NUDGE_MM_PER_S))
        self.finish_move(checkpoint)

    def _longest_homing_s(self) -> float:
        """Return the time that homing takes if each axis in turn makes its longest search."""
        settings = self._link.settings
        seek = settings.values.get(SettingNumber.HOMING_SEEK) or _DEFAULT_SEEK_MM_PER_MIN
        feed = settings.values.get(SettingNumber.HOMING_FEED) or _DEFAULT_FEED_MM_PER_MIN
        travel = 0.0
        for channel in settings.channels:
            # grblHAL takes a rotary axis's travel of zero for one turn.
            least = TURN_DEG if self._is_endless(channel) else 0.0
            travel += max(settings.of(SettingNumber.TRAVEL, channel), least)
        minutes = SEARCH_FACTOR * travel / seek + _SLOW_APPROACHES_MM / feed
        return 60 * minutes + _HOMING_TIMEOUTS * self.timeout

    def _is_endless(self, channel: str) -> bool:
        return channel in self.axes and self.axes[channel].endless

    def _homing_cycle(self, checkpoint: Checkpoint) -> list[str]:
        """Run `$H`, and return the messages that came on the way."""
        seconds = self._longest_homing_s()
        self.write("$H")
        try:
            messages = self._link.await_ok("$H", seconds, checkpoint)
        except BaseException as error:
            # After an alarm or a refusal Grbl stands still, and a reset could clear a stop.
            if isinstance(error, Fault) or not isinstance(error, BenchError):
                with suppress(Fault):
                    self._link.break_off_homing()
            raise
        self._link.note_unlocked()
        return messages

    def _homed_earlier(self) -> set[str] | None:
        """Return the channels that are homed, or None if it is not grblHAL, which alone tells."""
        if self._link.settings.firmware is not Firmware.HAL:
            return None
        return replies.homed_channels(self._link.listing("$#"))

    def _steady_counts(self) -> dict[str, float]:
        """Read the counts twice, since there is no target to check them against."""
        _, counts = self._link.status()
        _, again = self._link.status()
        if counts != again:
            raise Fault("The controller gave two different positions at rest.")
        return counts

    def unlock(self, claimed: Mapping[str, float]) -> Unlocked:
        settings = self._link.settings
        state, _ = self._link.status()
        if state == "Alarm":
            self._link.command("$X")
        self._link.note_unlocked()
        self._target = self.position()
        # Grbl keeps to its soft limits even when it has not been homed. grblHAL does not.
        is_limited = settings.firmware is Firmware.GRBL and settings.is_on(
            SettingNumber.SOFT_LIMITS
        )
        limits = {c: settings.machine_range(c) for c in settings.channels} if is_limited else {}
        return Unlocked(self._homed_earlier() or (), limits)

    def position(self) -> dict[str, float]:
        state, position = self._link.status()
        if state == "Alarm":
            raise self._link.cause_of_lock(position)
        if state != "Idle":
            raise Fault(f"The controller is in state {state} where it should be idle.")
        self._position = position
        self._link.at_zero = not any(position.values())
        return position

    def start_move(self, target: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        self._link.command(self._move_line(target, speeds), then=f"\n{_DWELL}")
        self._gliding = self._has_arrived = False

    def check_under_way(self) -> None:
        self._has_arrived = self._link.has_ended(_DWELL)

    def start_glide(self, channel: str, target: float, speed: float, pitch: float | None) -> float:
        self._link.command(self._move_line({channel: target}, {channel: speed}))
        self._gliding, self._has_arrived = True, False
        return 0.0

    def passing(self, channel: str) -> float:
        _, counts = self._link.status()
        return counts[channel]

    def _move_line(self, target: Mapping[str, float], speeds: Mapping[str, float]) -> str:
        """Note a move's target and duration, and return its line of G-code."""
        self._link.skip_unasked()  # after a reboot this move would start from a false zero
        for channel, count in target.items():
            if self._is_endless(channel):
                endless_axes.count_range(self._link.settings, channel).check(count)
        distances = {channel: abs(target[channel] - self._position[channel]) for channel in target}
        seconds = max(distances[channel] / speeds[channel] for channel in target)
        speed = math.hypot(*distances.values()) / seconds if seconds else min(speeds.values())
        self._move_seconds = max(
            self._longest_move(channel, distance, seconds)
            for channel, distance in distances.items()
        )
        self._target = {**self._position, **target}
        self._link.at_zero = False
        words = " ".join(f"{channel}{value:.3f}" for channel, value in target.items())
        return f"{_MOVE} {words} F{60 * speed:.1f}"

    def _longest_move(self, channel: str, distance: float, seconds_at_feed: float) -> float:
        """Return an upper bound on one axis's time: cruising all the way, and both ramps."""
        top_speed = self._link.settings.top_speed(channel)
        ramps = 2 * math.sqrt(
            distance / self._link.settings.of(SettingNumber.ACCELERATION, channel)
        )
        return max(seconds_at_feed, distance / top_speed) + ramps

    def finish_move(self, checkpoint: Checkpoint) -> dict[str, float]:
        if self._gliding:
            self.write(_DWELL)
        if not self._has_arrived:
            self._link.await_ok(_DWELL, 2 * self._move_seconds + self.timeout, checkpoint)
        # That `ok` is also sent for an aborted move, so only the position counts. Every stop
        # shows as a state, an alarm or a banner, so a miss without one is a damaged line.
        position = self.position()
        for channel, wanted in self._target.items():
            if abs(position[channel] - wanted) > self._tolerance(channel, wanted):
                raise Fault(
                    f"The controller stopped with {channel} at {position[channel]:.3f}, "
                    f"not at {wanted:.3f}."
                )
        return position

    def _tolerance(self, channel: str, count: float) -> float:
        """Return how far from its target a move may be reported to end."""
        tolerance = 1 / self._link.settings.of(SettingNumber.STEPS, channel) + _REPORT_ROUNDING_MM
        if self._is_endless(channel):
            tolerance += endless_axes.RELATIVE_ROUNDING * abs(count)
        return tolerance

    def halt(self) -> None:
        self._link.halt()
        may_be_zero = not any(self._position.values()) or not any(self._target.values())
        self._target = self.position()
        # A reboot whose banner was lost still shows: the count is zero on every axis.
        if not (may_be_zero or any(self._target.values())):
            raise stops.rebooted()

    def freeze(self) -> None:
        self._link.freeze()

    def diagnose(self) -> list[Diagnosis]:
        offsets = [line for line in self._link.command("$#") if line.startswith(("[G54", "[G92"))]
        return diagnose(self._link.settings, self.axes, offsets, self.at_limit)
