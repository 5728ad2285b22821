"""Zaber's ASCII protocol. A channel is a device's number, or DEVICE.AXIS."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

from drivers.errors import BenchError, Fault
from drivers.motion import stops, zaber_flags
from drivers.motion.base import Unlocked
from drivers.motion.polled import Controller
from drivers.protocols import Checkpoint, Diagnosis

_REPLY = re.compile(r"@(\d\d) (\d) (\d\d) (OK|RJ) (IDLE|BUSY) ([A-Z]{2}|--) ([ -9;-~]+)", re.ASCII)
_SPEED_UNIT = 1.6384  # of `maxspeed`, for one microstep a second
# Rejections that a damaged or untimely command can cause.
_PASSING_REJECTIONS = ("AGAIN", "STATUSBUSY", "BADCOMMAND", "BADAXIS", "BADDATA", "BADMESSAGEID")
_LOCKSTEP_GROUPS = (1, 2)
_LATE_REPLIES = 20


def checksum(text: str) -> str:
    return f"{-sum(text.encode('latin-1')) & 0xFF:02X}"


@dataclass(frozen=True)
class Reply:
    number: int
    accepted: bool
    busy: bool
    flag: str
    data: str

    @classmethod
    def parse(cls, line: str) -> Self:
        text, has_sum, given = line.partition(":")
        found = _REPLY.fullmatch(text)
        if not found or (has_sum and given != checksum(text[1:])):
            raise Fault(f"The controller sent {line[:80]!r}, which is garbled or out of turn.")
        return cls(int(found[3]), found[4] == "OK", found[5] == "BUSY", found[6], found[7])


class Zaber(Controller):
    channels = r"[1-9]\d?(\.[1-9])?"
    baud = 115200
    counts_steps = sends_pulses = True

    _number = 0
    _homing: str | None = None
    _referenced: set[str]
    _pulsing: str | None = None
    _speeds: dict[str, int]
    _braked: set[str]
    """Channels whose flag NI, for an interrupted move, is our own doing."""
    _gantries: dict[str, tuple[int, str]]
    """For a channel that leads another in lockstep, their group and that other channel."""
    _before_version_7: set[str]

    def _send(self, channel: str, command: str, axis: str | None = None) -> Reply:
        """With a number that pairs it with its reply, and a checksum against damage on the way."""
        device, _, own = channel.partition(".")
        self._number = (self._number + 1) % 100
        text = f"{device} {axis or own or 1} {self._number:02d} {command}".strip()
        self.write(f"/{text}:{checksum(text)}")
        for _ in range(_LATE_REPLIES):
            line = self.read()
            if (
                not line.startswith(("#", "!"))
                and (reply := Reply.parse(line)).number == self._number
            ):
                return reply
        raise Fault("The controller's replies are out of turn.")

    def _do(self, channel: str, command: str, axis: str | None = None) -> str:
        reply = self._send(channel, command, axis)
        if not reply.accepted:
            self._check(channel, reply)
            if reply.data == "BADDATA" and "move" in command:
                raise stops.soft_limit(f"{command} is BADDATA")
            if reply.data in _PASSING_REJECTIONS:
                raise Fault(f"The controller refused {command!r} with {reply.data}.")
            raise stops.stopped(f"something that makes it refuse {command!r} with {reply.data}")
        return reply.data

    def _motion(self, channel: str, command: str) -> tuple[str, str, str | None]:
        """The arguments that send it. Axes in lockstep take motion commands only as a group."""
        if channel in self._gantries:
            return channel, f"lockstep {self._gantries[channel][0]} {command}", "0"
        return channel, command, None

    def _motors(self, channel: str) -> list[str]:
        return [channel, self._gantries[channel][1]] if channel in self._gantries else [channel]

    def _get(self, channel: str, setting: str, axis: str | None = None) -> int:
        if not re.fullmatch(r"-?[0-9]{1,12}", data := self._do(channel, f"get {setting}", axis)):
            raise Fault(f"The controller sent {data[:40]!r} where a number was due.")
        return int(data)

    def _flags(self, motor: str, command: str = "warnings") -> list[str]:
        """All of them: a reply shows only the highest."""
        reply = self._send(motor, command)
        if not (reply.accepted and re.fullmatch(r"\d\d( [A-Z]{2})*", reply.data)):
            raise Fault(f"The controller sent {reply.data[:40]!r} where its flags were due.")
        return reply.data.split()[1:]

    def _check(self, motor: str, reply: Reply) -> None:
        if reply.flag != "--":
            self._judge(motor, [reply.flag, *self._flags(motor)])

    def _judge(self, motor: str, flags: Collection[str]) -> None:
        others = [flag for flag in flags if not (flag == "NI" and motor in self._braked)]
        if stop := zaber_flags.stop_among(others, motor, motor == self._homing):
            raise stop
        if motor in self._referenced and "WR" in flags:
            raise stops.rebooted()

    def identify(self) -> str:
        self._referenced, self._speeds, self._homing = set(), {}, None
        self._braked, self._gantries, self._before_version_7 = set(), {}, set()
        self.write("")
        self.adapter.drain()
        for channel in self.axes:
            self._find_gantry(channel)
        self.brake()
        names = []
        for channel in self.axes:
            for motor in self._motors(channel):
                if self.may_clear_stops:  # a flag whose cause lasts stays
                    self._flags(motor, "warnings clear")
                self._judge(motor, self._flags(motor))
            facts = [self._get(channel, name, "0") for name in ("deviceid", "system.serial") * 2]
            if facts[:2] != facts[2:]:
                raise Fault("The controller gave two different identities.")
            names.append(f"{facts[0]} #{facts[1]}")
            if self._do(channel, "get version", "0").startswith("6."):
                self._before_version_7.add(channel)
        return f"Zaber {', '.join(dict.fromkeys(names))}"

    def _find_gantry(self, channel: str) -> None:
        device, _, own = channel.partition(".")
        for group in _LOCKSTEP_GROUPS:
            reply = self._send(channel, f"lockstep {group} info", "0")
            if not reply.accepted:  # it has no such group
                return
            leader, follower, *_ = [*reply.data.split(), ""]  # or the word "disabled"
            if follower == (own or "1"):
                raise BenchError(
                    f"The Zaber axis {channel} follows axis {leader} in lockstep. Name the channel "
                    f"{device}.{leader} in the bench file."
                )
            if leader == (own or "1") and follower.isdecimal():
                self._gantries[channel] = group, f"{device}.{follower}"

    def prepare(self) -> None:
        self._speeds = {}

    def home(self, channels: Collection[str], checkpoint: Checkpoint) -> set[str]:
        self._referenced = set()
        try:
            homed = super().home(channels, checkpoint)
        finally:
            self._homing = None
        for channel in homed:
            if zaber_flags.NOT_HOMED & set(self._flags(channel)):
                raise stops.failed_homing(f"channel {channel} stopped short of its switch")
        self._referenced = set(homed)
        return homed

    def unlock(self, claimed: Mapping[str, float]) -> Unlocked:
        """Its soft limits are counts, so a stage without a reference is given its true count."""
        super().unlock(claimed)
        homed, limits = [], {channel: self._limits(channel) for channel in claimed}
        for channel, count in claimed.items():
            flags = set(self._flags(channel))
            if "WR" in flags:
                (low, high), (least, most) = self.axes[channel].counts, limits[channel]
                if not least <= low < high <= most:  # `zero` is not that of the homed stage
                    count += (least + most - low - high) / 2
                steps = round(min(max(count, least), most) / self.step(channel))
                for motor in self._motors(channel):
                    self._do(motor, f"set pos {steps}")
            elif not zaber_flags.NOT_HOMED & flags:
                homed.append(channel)
        self._referenced |= claimed.keys()
        return Unlocked(homed, limits)

    def _limits(self, channel: str) -> tuple[float, float]:
        least, most = (self._get(channel, f"limit.{end}") for end in ("min", "max"))
        return least * self.step(channel), most * self.step(channel)

    def _start(self, channel: str, command: str) -> None:
        for motor in self._braked.intersection(self._motors(channel)):
            self._judge(motor, self._flags(motor, "warnings clear"))
            self._braked.remove(motor)
        self._do(*self._motion(channel, command))

    def seek_home(self, channel: str) -> None:
        self._homing = channel
        self._start(channel, "home")

    def go(self, targets: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        for channel, target in targets.items():
            speed = max(round(speeds[channel] / self.step(channel) * _SPEED_UNIT), 1)
            if speed != self._speeds.get(channel):
                for motor in self._motors(channel):
                    self._do(motor, f"set maxspeed {speed}")
                self._speeds[channel] = speed
            self._start(channel, f"move abs {round(target / self.step(channel))}")

    def pitch_of(self, channel: str, pitch: float) -> float:
        """Output 1 is toggled every half pitch, so it rises first after half a pitch."""
        half, self._pulsing = round(pitch / self.step(channel) / 2), channel
        trigger, axis = self._trigger(channel), channel.partition(".")[2] or 1
        set_up = [f"{trigger} when {axis} dist {half}", f"{trigger} action a io do 1 toggle"]
        if channel in self._before_version_7:  # there, trigger 1 always toggles output 1
            set_up = [f"{trigger} {axis} {half}"]
        for command in ("io set do 1 0", *set_up, f"{trigger} enable"):
            self._do(channel, command, "0")
        return 2 * half * self.step(channel)

    def _trigger(self, channel: str) -> str:
        return "trigger dist 1" if channel in self._before_version_7 else "trigger 1"

    def is_moving(self) -> bool:
        replies = {m: self._send(m, "") for channel in self.axes for m in self._motors(channel)}
        for motor, reply in replies.items():
            self._check(motor, reply)
        moving = any(reply.busy for reply in replies.values())
        if self._pulsing and not moving:
            self._do(self._pulsing, f"{self._trigger(self._pulsing)} disable", "0")
            self._pulsing = None
        return moving

    def where(self, channel: str) -> float:
        return self._get(channel, "pos") * self.step(channel)

    def brake(self) -> None:
        for channel in self.axes:
            self._braked.update(self._motors(channel))
            self._send(*self._motion(channel, "stop"))

    def findings(self) -> list[Diagnosis]:
        found = []
        for channel, axis in self.axes.items():
            if zaber_flags.NOT_HOMED & set(self._flags(channel)):
                found.append(
                    Diagnosis(
                        False, f"Stage {channel} has not been homed since it was switched on."
                    )
                )
            (low, high), (least, most) = axis.counts, self._limits(channel)
            if not least <= low < high <= most:
                text = f"The travel, zero and step of stage {channel} lead from {low:g} to {high:g}"
                found.append(Diagnosis(True, f"{text}, past its limits of {least:g} to {most:g}."))
        return found
