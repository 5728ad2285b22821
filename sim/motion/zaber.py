"""A daisy chain of one-axis Zaber stages, in the ASCII protocol."""

import re
from collections.abc import Sequence

from sim.motion.base import PULL_OFF, Motor, Positioner

_COMMAND = re.compile(r"/(?:(\d{1,2})(?: +(\d)(?: +(\d{1,2}))?)?(?: +|$))?(.*)", re.ASCII)
# A reply shows only the first of these that is set.
_FLAGS = ("FH", "FD", "FQ", "FS", "FT", "FB", "FP", "FE", "WH", "WL", "WM", "WR", "NC", "NI")
_HELD_FLAGS = {"emergency_stop": "FH", "door": "FH", "motor_fault": "FD"}
_SPEED_UNIT = 1.6384
_MOST_MICROSTEPS = 1_000_000_000  # the soft limits of an endless stage


class _Rejected(Exception):
    pass


def _checksum(text: str) -> str:
    return f"{-sum(text.encode('latin-1')) % 256:02X}"


class Zaber(Positioner):
    counts_steps = True
    version = "7.30"
    gantry = False
    """Whether the first device has two axes in lockstep, which carry one carriage."""

    def reboot(self) -> None:
        super().reboot()
        self._flags = {motor: {"WR"} for motor in self.motors}
        self._distance, self._toggles = 0, False
        self._pulsing: Motor | None = None

    def is_move(self, data: bytes) -> bool:
        return b"move" in data

    def work(self) -> None:
        while (line := self.next_line()) is not None:
            text, has_sum, given = line.partition(":")
            command = _COMMAND.fullmatch(text)
            if not command or (has_sum and given.upper() != _checksum(text[1:])):
                continue  # a damaged command gets silence
            for number, motor in enumerate(self.motors, 1):
                if int(command[1] or 0) in (0, number):
                    self._answer(number, motor, command, bool(has_sum))

    def _answer(self, number: int, motor: Motor, command: re.Match[str], summed: bool) -> None:
        try:
            is_gantry, words = self.gantry and number == 1, command[4].split()
            if int(command[2] or 0) > 1 + is_gantry:
                raise _Rejected("BADAXIS")
            answer = self._in_lockstep if is_gantry else self._carry_out
            verdict, data = "OK", answer(motor, words)
        except _Rejected as rejection:
            verdict, data = "RJ", str(rejection)
        flag = next((flag for flag in _FLAGS if flag in self._flags[motor]), "--")
        own = f" {int(command[3]):02d}" if command[3] else ""
        state = "BUSY" if motor.profile else "IDLE"
        text = f"{number:02d} {command[2] or 0}{own} {verdict} {state} {flag} {data or 0}"
        if summed:
            text += f":{_checksum(text)}"
        self.say(f"@{text}\r\n")

    def _in_lockstep(self, motor: Motor, words: list[str]) -> object:
        match words:
            case ["lockstep", "1", "info"]:
                return "1 2 0 0"
            case ["lockstep", "1", "home" | "move" | "stop", *_]:
                return self._carry_out(motor, words[2:])
            case ["home" | "move" | "stop", *_]:
                raise _Rejected("LOCKSTEP")
        return self._carry_out(motor, words)

    def _carry_out(self, motor: Motor, words: list[str]) -> object:
        flags, is_old = self._flags[motor], self.version < "7"
        held = {_HELD_FLAGS[kind] for kind in self.buttons.held(self.time) if kind in _HELD_FLAGS}
        match words:
            case []:
                pass
            case ["get", "version"]:
                return self.version
            case ["get", setting]:
                return self._get(motor, setting)
            case ["warnings", *clear]:
                listed = " ".join([f"{len(flags):02d}", *sorted(flags)])
                flags &= {"WR", "WH", *held} if clear else flags
                return listed
            case ["home" | "move", *_] if held:
                raise _Rejected("DRIVERDISABLED")
            case ["home"]:
                self._cable.lose_home_switch()
                flags.discard("NI")
                flags.add("FE") if self.faults.take("failed_homing") else motor.seek_home(self.time)
            case ["stop"]:
                if motor.profile:
                    flags.add("NI")
                self.brake_for_host(motor)
                self.stop_pulses()
            case ["move", "abs" | "rel" as kind, steps]:
                self._move(motor, _integer(steps) + self._get(motor, "pos") * (kind == "rel"))
            case ["set", "maxspeed", speed] if _integer(speed) > 0:
                motor.speed = _integer(speed) / _SPEED_UNIT * motor.step
            case ["set", "pos", steps]:
                motor.set_count(self.time, _integer(steps) * motor.step)
                flags.discard("WR")
                flags.add("WH")
            case ["io", "set", "do", "1", "0"]:
                pass
            case ["trigger", "dist", "1", "1", steps] if is_old:
                self._distance = abs(_integer(steps))
            case ["trigger", "dist", "1", "enable" | "disable" as switch] if is_old:
                self._pulsing = motor if switch == "enable" else None
            case ["trigger", "1", "when", "1", "dist", steps] if not is_old:
                self._distance = abs(_integer(steps))
            case ["trigger", "1", "action", "a", "io", "do", "1", "toggle"]:
                self._toggles = True
            case ["trigger", "1", "enable" | "disable" as switch]:
                self._pulsing = motor if switch == "enable" and self._toggles else None
            case _:
                raise _Rejected("BADCOMMAND")
        return 0

    @staticmethod
    def _limits(motor: Motor) -> tuple[float, float]:
        """The soft limits, in microsteps."""
        if motor.carriage.endless:
            return -_MOST_MICROSTEPS, _MOST_MICROSTEPS
        low, high = motor.carriage.switches
        return 0, (high - low - 2 * PULL_OFF) / motor.step

    def _get(self, motor: Motor, setting: str) -> int:
        least, most = self._limits(motor)
        settings = {
            "pos": motor.count(self.time) / motor.step,
            "limit.min": least,
            "limit.max": most,
            "maxspeed": motor.speed / motor.step * _SPEED_UNIT,
            "deviceid": 50000,
            "system.serial": 10000 + self.motors.index(motor),
            "system.axiscount": 1,
            "comm.packet.size.max": 80,
        }
        if setting not in settings:
            raise _Rejected("BADCOMMAND")
        return round(settings[setting])

    def _move(self, motor: Motor, steps: int) -> None:
        inside = self._get(motor, "limit.min") <= steps <= self._get(motor, "limit.max")
        if "WR" in self._flags[motor] or not inside or self.faults.take("soft_limit"):
            raise _Rejected("BADDATA")
        self._flags[motor].discard("NI")
        # The output rises at every other toggle.
        self.go(
            motor, steps * motor.step, 2 * self._distance * motor.step * (self._pulsing is motor)
        )

    def arrived(self, motor: Motor, homed: bool) -> None:
        if homed:
            self._flags[motor] -= {"WR", "WH"}

    def stopped_by(self, kind: str, moving: Sequence[Motor]) -> None:
        """Pressing the knob only interrupts the move."""
        for motor in self.motors if kind in _HELD_FLAGS else moving:
            self._flags[motor].add(_HELD_FLAGS.get(kind, "NI"))

    def at_switch(self, motor: Motor) -> None:
        self._flags[motor].add("WL")


def _integer(text: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,10}", text):
        raise _Rejected("BADDATA")
    return int(text)
