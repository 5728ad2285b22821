"""Zaber's ASCII protocol. A channel is a device's number, or DEVICE.AXIS.

A channel drives one motor, or two if they are a gantry in lockstep. Motors are named like channels.
"""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from drivers.errors import BenchError, Fault
from drivers.motion import stops, zaber_flags
from drivers.motion.base import Unlocked
from drivers.motion.endless import CountRange, nearest_equivalent
from drivers.motion.polled import Controller
from drivers.motion.zaber_replies import NO_FLAG, Reply, checksum
from drivers.protocols import Checkpoint, Connection, Diagnosis

_MAXSPEED_UNIT = 1.6384  # the value of `maxspeed` for one microstep a second
_WHOLE_DEVICE = "0"  # the axis number of a command that is for no single axis
_MESSAGE_NUMBERS = 100  # the protocol has two digits for them
_LOCKSTEP_GROUPS = (1, 2)
_MOST_LATE_REPLIES = 20  # skipped before ours, so that a faulty line cannot keep us reading
# Rejections that a damaged or untimely command can cause.
_HARMLESS_REJECTIONS = ("AGAIN", "STATUSBUSY", "BADCOMMAND", "BADAXIS", "BADDATA", "BADMESSAGEID")


class _Gantry(NamedTuple):
    group: int
    follower: str
    """The motor that follows the channel's own in lockstep."""


def _device_and_axis(motor: str) -> tuple[str, str]:
    device, _, axis = motor.partition(".")
    return device, axis or "1"


class Zaber(Controller):
    channels = r"[1-9]\d?(\.[1-9])?"
    baud = 115200
    counts_steps = True
    sends_pulses = True

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._message_number = 0
        self._pulsing_channel: str | None = None
        self._forget_state()

    def _forget_state(self) -> None:
        self._homing_channel: str | None = None
        self._referenced: set[str] = set()
        """The channels that have a reference position, so that losing it shows a reboot."""
        self._speeds: dict[str, int] = {}
        self._braked: set[str] = set()
        """The motors whose flag for an interrupted move is our own doing."""
        self._gantries: dict[str, _Gantry] = {}
        self._before_version_7: set[str] = set()

    def _send(self, motor: str, command: str, axis: str | None = None) -> Reply:
        """Send a command, with a number that pairs it with its reply and with a checksum."""
        device, own_axis = _device_and_axis(motor)
        self._message_number = (self._message_number + 1) % _MESSAGE_NUMBERS
        text = f"{device} {axis or own_axis} {self._message_number:02d} {command}".strip()
        self.write(f"/{text}:{checksum(text)}")
        for _ in range(_MOST_LATE_REPLIES):
            line = self.read()
            if line.startswith(("#", "!")):  # information, or an alert
                continue
            reply = Reply.parse(line)
            if reply.number == self._message_number:
                return reply
        raise Fault("The controller's replies are out of turn.")

    def _command(
        self, motor: str, command: str, axis: str | None = None, is_move: bool = False
    ) -> str:
        """Send a command that must be accepted, and return the reply's data."""
        reply = self._send(motor, command, axis)
        if reply.accepted:
            return reply.data
        self._check_reply(motor, reply)
        if reply.data == "BADDATA" and is_move:
            raise stops.soft_limit(f"{command} is BADDATA")
        if reply.data in _HARMLESS_REJECTIONS:
            raise Fault(f"The controller refused {command!r} with {reply.data}.")
        raise stops.stopped(f"something that makes it refuse {command!r} with {reply.data}")

    def _addressed(self, channel: str, motion: str) -> tuple[str, str | None]:
        """Return a motion command and its axis. A gantry takes such commands only as a group."""
        if channel in self._gantries:
            return f"lockstep {self._gantries[channel].group} {motion}", _WHOLE_DEVICE
        return motion, None

    def _motors(self, channel: str) -> list[str]:
        if channel in self._gantries:
            return [channel, self._gantries[channel].follower]
        return [channel]

    def _get(self, channel: str, setting: str, axis: str | None = None) -> int:
        data = self._command(channel, f"get {setting}", axis)
        if not re.fullmatch(r"-?[0-9]{1,12}", data):
            raise Fault(f"The controller sent {data[:40]!r} where a number was due.")
        return int(data)

    def _flags(self, motor: str, command: str = "warnings") -> list[str]:
        """Return all of a motor's warning flags. A reply shows only the most serious."""
        reply = self._send(motor, command)
        if not (reply.accepted and re.fullmatch(r"\d\d( [A-Z]{2})*", reply.data)):
            raise Fault(f"The controller sent {reply.data[:40]!r} where its flags were due.")
        _count, *flags = reply.data.split()
        return flags

    def _is_homed(self, channel: str) -> bool:
        return zaber_flags.NOT_HOMED.isdisjoint(self._flags(channel))

    def _check_reply(self, motor: str, reply: Reply) -> None:
        if reply.flag != NO_FLAG:
            self._check_flags(motor, [reply.flag, *self._flags(motor)])

    def _check_flags(self, motor: str, flags: Collection[str]) -> None:
        """Raise the stop or the reboot that the flags show, if any."""
        if motor in self._braked:
            flags = [flag for flag in flags if flag != zaber_flags.INTERRUPTED]
        if stop := zaber_flags.stop_among(flags, motor, homing=motor == self._homing_channel):
            raise stop
        if motor in self._referenced and zaber_flags.NO_REFERENCE in flags:
            raise stops.rebooted()

    def identify(self) -> str:
        self._forget_state()
        self.write("")  # ends half a line that a dead process left
        self.adapter.drain()
        for channel in self.axes:
            self._find_gantry(channel)
        self.brake()
        names = []
        for channel in self.axes:
            for motor in self._motors(channel):
                if self.may_clear_stops:  # a flag whose cause lasts stays
                    self._flags(motor, "warnings clear")
                self._check_flags(motor, self._flags(motor))
            name = self._device_name(channel)
            if name != self._device_name(channel):
                raise Fault("The controller gave two different identities.")
            names.append(name)
            if self._command(channel, "get version", _WHOLE_DEVICE).startswith("6."):
                self._before_version_7.add(channel)
        return f"Zaber {', '.join(dict.fromkeys(names))}"

    def _device_name(self, channel: str) -> str:
        model = self._get(channel, "deviceid", _WHOLE_DEVICE)
        serial_number = self._get(channel, "system.serial", _WHOLE_DEVICE)
        return f"{model} #{serial_number}"

    def _find_gantry(self, channel: str) -> None:
        device, axis = _device_and_axis(channel)
        for group in _LOCKSTEP_GROUPS:
            reply = self._send(channel, f"lockstep {group} info", _WHOLE_DEVICE)
            if not reply.accepted:  # the device has no such group
                return
            leader, follower, *_ = [*reply.data.split(), ""]  # or the one word "disabled"
            if follower == axis:
                raise BenchError(
                    f"The Zaber axis {channel} follows axis {leader} in lockstep. Name the channel "
                    f"{device}.{leader} in the bench file."
                )
            if leader == axis and follower.isdecimal():
                self._gantries[channel] = _Gantry(group, f"{device}.{follower}")

    def prepare(self) -> None:
        self._speeds = {}

    def home(self, channels: Collection[str], checkpoint: Checkpoint) -> set[str]:
        self._referenced = set()
        try:
            homed = super().home(channels, checkpoint)
        finally:
            self._homing_channel = None
        for channel in homed:
            if not self._is_homed(channel):
                raise stops.failed_homing(f"channel {channel} stopped short of its switch")
        self._referenced = set(homed)
        return homed

    def unlock(self, claimed: Mapping[str, float]) -> Unlocked:
        """The soft limits are counts, so a stage without a reference is given its true count."""
        super().unlock(claimed)
        limits = {channel: self._limits(channel) for channel in claimed}
        homed = []
        for channel, count in claimed.items():
            flags = self._flags(channel)
            if zaber_flags.NO_REFERENCE in flags:
                self._set_count(channel, count, *limits[channel])
            elif zaber_flags.NOT_HOMED.isdisjoint(flags):
                homed.append(channel)
        self._referenced |= claimed.keys()
        return Unlocked(homed, limits)

    def _set_count(self, channel: str, count: float, least: float, most: float) -> None:
        """Set the count, shifted if need be so that the soft limits leave the most room."""
        axis = self.axes[channel]
        low, high = axis.counts
        if axis.endless:
            count = nearest_equivalent(count, (least + most) / 2)
        elif not least <= low < high <= most:  # `zero` is not that of the homed stage
            count += (least + most - low - high) / 2
        steps = round(min(max(count, least), most) / self.step(channel))
        for motor in self._motors(channel):
            self._command(motor, f"set pos {steps}")

    def _limits(self, channel: str) -> tuple[float, float]:
        step = self.step(channel)
        return self._get(channel, "limit.min") * step, self._get(channel, "limit.max") * step

    def count_range(self, channel: str) -> CountRange:
        least, most = self._limits(channel)
        way_out = "Set limit.min and limit.max as far apart as the stage takes them."
        return CountRange(channel, least, most, "its limits", way_out, True)

    def _start_motion(self, channel: str, motion: str, is_move: bool = False) -> None:
        for motor in self._braked.intersection(self._motors(channel)):
            self._check_flags(motor, self._flags(motor, "warnings clear"))
            self._braked.remove(motor)
        command, axis = self._addressed(channel, motion)
        self._command(channel, command, axis, is_move)

    def seek_home(self, channel: str) -> None:
        self._homing_channel = channel
        self._start_motion(channel, "home")

    def go(self, targets: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        for channel, target in targets.items():
            step = self.step(channel)
            speed = max(round(speeds[channel] / step * _MAXSPEED_UNIT), 1)
            if speed != self._speeds.get(channel):
                for motor in self._motors(channel):
                    self._command(motor, f"set maxspeed {speed}")
                self._speeds[channel] = speed
            self._start_motion(channel, f"move abs {round(target / step)}", is_move=True)

    def arm_pulses(self, channel: str, pitch: float) -> float:
        """Output 1 is toggled every half pitch, so it rises first after half a pitch."""
        half_pitch = round(pitch / self.step(channel) / 2)
        self._pulsing_channel = channel
        _, axis = _device_and_axis(channel)
        trigger = self._trigger_name(channel)
        if channel in self._before_version_7:  # there, trigger 1 always toggles output 1
            set_up = [f"{trigger} {axis} {half_pitch}"]
        else:
            set_up = [
                f"{trigger} when {axis} dist {half_pitch}",
                f"{trigger} action a io do 1 toggle",
            ]
        for command in ("io set do 1 0", *set_up, f"{trigger} enable"):
            self._command(channel, command, _WHOLE_DEVICE)
        return 2 * half_pitch * self.step(channel)

    def _trigger_name(self, channel: str) -> str:
        return "trigger dist 1" if channel in self._before_version_7 else "trigger 1"

    def is_moving(self) -> bool:
        motors = [motor for channel in self.axes for motor in self._motors(channel)]
        replies = {motor: self._send(motor, "") for motor in motors}
        for motor, reply in replies.items():
            self._check_reply(motor, reply)
        moving = any(reply.busy for reply in replies.values())
        if self._pulsing_channel and not moving:
            trigger = self._trigger_name(self._pulsing_channel)
            self._command(self._pulsing_channel, f"{trigger} disable", _WHOLE_DEVICE)
            self._pulsing_channel = None
        return moving

    def where(self, channel: str) -> float:
        return self._get(channel, "pos") * self.step(channel)

    def brake(self) -> None:
        for channel in self.axes:
            self._braked.update(self._motors(channel))
            command, axis = self._addressed(channel, "stop")
            self._send(channel, command, axis)

    def diagnose(self) -> list[Diagnosis]:
        found = []
        for channel, axis in self.axes.items():
            if not self._is_homed(channel):
                text = f"Stage {channel} has not been homed since it was switched on."
                found.append(Diagnosis(False, text))
            if axis.endless:
                found.append(self.count_range(channel).diagnosis())
                continue
            low, high = axis.counts
            least, most = self._limits(channel)
            if not least <= low < high <= most:
                text = f"The travel, zero and step of stage {channel} lead from {low:g} to {high:g}"
                found.append(Diagnosis(True, f"{text}, past its limits of {least:g} to {most:g}."))
        return found
