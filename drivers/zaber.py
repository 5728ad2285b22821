"""Zaber's ASCII protocol. A channel is a device's number, or DEVICE.AXIS."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from drivers.errors import Fault, PositionLost, UnsafeError
from drivers.polled import FAILED_HOMING, HARD_LIMIT, REBOOTED, SOFT_LIMIT, Controller
from drivers.protocols import Checkpoint, Finding

_REPLY = re.compile(r"@(\d\d) (\d) (\d\d) (OK|RJ) (IDLE|BUSY) ([A-Z]{2}|--) ([ -9;-~]+)", re.ASCII)
_SPEED_UNIT = 1.6384  # of `maxspeed`, for one microstep a second
_ALARMS = {"FE": HARD_LIMIT, "WL": HARD_LIMIT}
_ALARMS["FS"] = "A motor stalled ({}). Check for a collision, then go on with --home."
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
            if reply.data == "BADDATA" and command.startswith("move"):
                raise UnsafeError(SOFT_LIMIT.format(f"{command} is BADDATA"))
            raise Fault(f"The controller refused {command!r} with {reply.data}.")
        return reply.data

    def _get(self, channel: str, setting: str, axis: str | None = None) -> int:
        if not re.fullmatch(r"-?[0-9]{1,12}", data := self._do(channel, f"get {setting}", axis)):
            raise Fault(f"The controller sent {data[:40]!r} where a number was due.")
        return int(data)

    def _check(self, channel: str, reply: Reply) -> None:
        if reply.flag in _ALARMS:
            text = FAILED_HOMING if channel == self._homing else _ALARMS[reply.flag]
            raise UnsafeError(text.format(f"flag {reply.flag} on channel {channel}"))
        if channel in self._referenced and reply.flag in ("WR", "WM"):
            raise PositionLost(REBOOTED if reply.flag == "WR" else "The carriage was displaced.")

    def identify(self) -> str:
        self._referenced, self._speeds, self._homing = set(), {}, None
        self.write("")
        self.adapter.drain()
        names = []
        for channel in self.axes:
            self.at_limit |= self._send(channel, "stop").flag in _ALARMS
            facts = [self._get(channel, name, "0") for name in ("deviceid", "system.serial") * 2]
            if facts[:2] != facts[2:]:
                raise Fault("The controller gave two different identities.")
            names.append(f"{facts[0]} #{facts[1]}")
        return f"Zaber {', '.join(dict.fromkeys(names))}"

    def prepare(self) -> None:
        self._referenced, self._speeds = set(), {}
        for channel in self.axes:
            self._send(channel, "warnings clear")

    def home(self, checkpoint: Checkpoint) -> None:
        super().home(checkpoint)
        self._homing, self._referenced = None, set(self.axes)

    def unlock(self) -> None:
        """A stage that has no reference gets one in the middle of its range, with room to move."""
        super().unlock()
        for channel in self.axes:
            if self._send(channel, "").flag == "WR":
                middle = (self._get(channel, "limit.min") + self._get(channel, "limit.max")) // 2
                self._do(channel, f"set pos {middle}")
        self._referenced = set(self.axes)

    def seek_home(self, channel: str) -> None:
        self._homing = channel
        self._do(channel, "home")

    def go(self, targets: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        for channel, target in targets.items():
            speed = max(round(speeds[channel] / self.step(channel) * _SPEED_UNIT), 1)
            if speed != self._speeds.get(channel):
                self._do(channel, f"set maxspeed {speed}")
                self._speeds[channel] = speed
            self._do(channel, f"move abs {round(target / self.step(channel))}")

    def pitch_of(self, channel: str, pitch: float) -> float:
        """Output 1 is toggled every half pitch, so it rises first after half a pitch."""
        half, self._pulsing = round(pitch / self.step(channel) / 2), channel
        for command in (
            "io set do 1 0",
            f"trigger 1 when {channel.partition('.')[2] or 1} dist {half}",
            "trigger 1 action a io do 1 toggle",
            "trigger 1 enable",
        ):
            self._do(channel, command, "0")
        return 2 * half * self.step(channel)

    def is_moving(self) -> bool:
        replies = {channel: self._send(channel, "") for channel in self.axes}
        for channel, reply in replies.items():
            self._check(channel, reply)
        moving = any(reply.busy for reply in replies.values())
        if self._pulsing and not moving:
            self._do(self._pulsing, "trigger 1 disable", "0")
            self._pulsing = None
        return moving

    def where(self, channel: str) -> float:
        return self._get(channel, "pos") * self.step(channel)

    def brake(self) -> None:
        for channel in self.axes:
            self._send(channel, "stop")

    def findings(self) -> list[Finding]:
        found = [Finding(True, "A stage reports a stall or a limit. Free it.")] * self.at_limit
        for channel, axis in self.axes.items():
            if self._send(channel, "").flag == "WR":
                found.append(
                    Finding(False, f"Stage {channel} has not been homed since it was switched on.")
                )
            low, high = sorted((axis.zero + axis.sign * end) * axis.scale for end in axis.travel)
            least, most = (
                self._get(channel, f"limit.{e}") * self.step(channel) for e in ("min", "max")
            )
            if not least <= low < high <= most:
                text = f"The travel, zero and step of stage {channel} lead from {low:g} to {high:g}"
                found.append(Finding(True, f"{text}, past its limits of {least:g} to {most:g}."))
        return found
