"""A daisy chain of one-axis Zaber stages, in the ASCII protocol."""

import re
from collections.abc import Sequence

from sim.motion.positioner import PULL_OFF, Motor, Positioner

_COMMAND = re.compile(
    r"/(?:(?P<device>\d{1,2})(?: +(?P<axis>\d)(?: +(?P<id>\d{1,2}))?)?(?: +|$))?(?P<words>.*)",
    re.ASCII,
)
# A reply shows only the first of these that is set. The simulator sets FH (hardware emergency
# stop), FD (driver disabled), FE (limit error), WH (not homed), WL (unexpected limit), WR (no
# reference position) and NI (move interrupted).
_FLAGS = ("FH", "FD", "FQ", "FS", "FT", "FB", "FP", "FE", "WH", "WL", "WM", "WR", "NC", "NI")
_HELD_FLAGS = {"emergency_stop": "FH", "door": "FH", "motor_fault": "FD"}
_SPEED_UNIT = 1.6384  # of `maxspeed`, for one microstep a second
_MOST_MICROSTEPS = 1_000_000_000  # the soft limits of an endless stage


class _Rejected(Exception):
    """The reply is RJ, with this reason."""


def _checksum(text: str) -> str:
    """The negated sum of the bytes, in two hexadecimal digits."""
    return f"{-sum(text.encode('latin-1')) % 256:02X}"


class Zaber(Positioner):
    counts_steps = True
    version = "7.30"
    gantry = False
    """Whether the first device has two axes in lockstep, which carry one carriage."""

    def reboot(self) -> None:
        super().reboot()
        self._flags = {motor: {"WR"} for motor in self.motors}
        self._trigger_steps = 0
        self._trigger_toggles_output = False
        self._pulsing: Motor | None = None
        """The motor whose distance trigger is enabled."""

    def is_move(self, data: bytes) -> bool:
        return b"move" in data

    def work(self) -> None:
        while (line := self.next_line()) is not None:
            text, colon, checksum = line.partition(":")
            command = _COMMAND.fullmatch(text)
            if not command or (colon and checksum.upper() != _checksum(text[1:])):
                continue  # a damaged command gets silence
            for number, motor in enumerate(self.motors, 1):
                if int(command["device"] or 0) in (0, number):  # 0 is all devices
                    self._answer(number, motor, command, with_checksum=bool(colon))

    def _answer(
        self, number: int, motor: Motor, command: re.Match[str], with_checksum: bool
    ) -> None:
        is_gantry = self.gantry and number == 1
        axis = command["axis"] or "0"
        try:
            if int(axis) > (2 if is_gantry else 1):
                raise _Rejected("BADAXIS")
            answer = self._in_lockstep if is_gantry else self._carry_out
            verdict, data = "OK", answer(motor, command["words"].split())
        except _Rejected as rejection:
            verdict, data = "RJ", str(rejection)
        flag = next((flag for flag in _FLAGS if flag in self._flags[motor]), "--")
        message_id = f" {int(command['id']):02d}" if command["id"] else ""
        state = "BUSY" if motor.profile else "IDLE"
        text = f"{number:02d} {axis}{message_id} {verdict} {state} {flag} {data or 0}"
        if with_checksum:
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
        """Returns the data of the reply."""
        flags = self._flags[motor]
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
                if clear:
                    flags &= {"WR", "WH", *held}
                return listed
            case ["home" | "move", *_] if held:
                raise _Rejected("DRIVERDISABLED")
            case ["home"]:
                self._home(motor)
            case ["stop"]:
                if motor.profile:
                    flags.add("NI")
                self.brake_for_host(motor)
                self.stop_pulses()
            case ["move", "abs", steps]:
                self._move(motor, _integer(steps))
            case ["move", "rel", steps]:
                self._move(motor, _integer(steps) + self._get(motor, "pos"))
            case ["set", "maxspeed", speed] if _integer(speed) > 0:
                motor.speed = _integer(speed) / _SPEED_UNIT * motor.step
            case ["set", "pos", steps]:
                motor.set_count(self.time, _integer(steps) * motor.step)
                flags.discard("WR")
                flags.add("WH")
            case ["io", "set", "do", "1", "0"]:
                pass
            case ["trigger", *rest]:
                self._set_up_trigger(motor, rest)
            case _:
                raise _Rejected("BADCOMMAND")
        return 0

    def _set_up_trigger(self, motor: Motor, words: list[str]) -> None:
        before_version_7 = self.version < "7"
        match words:
            case ["dist", "1", "1", steps] if before_version_7:
                self._trigger_steps = abs(_integer(steps))
            case ["dist", "1", "enable" | "disable" as switch] if before_version_7:
                self._pulsing = motor if switch == "enable" else None
            case ["1", "when", "1", "dist", steps] if not before_version_7:
                self._trigger_steps = abs(_integer(steps))
            case ["1", "action", "a", "io", "do", "1", "toggle"]:
                self._trigger_toggles_output = True
            case ["1", "enable"] if self._trigger_toggles_output:
                self._pulsing = motor
            case ["1", "enable" | "disable"]:
                self._pulsing = None
            case _:
                raise _Rejected("BADCOMMAND")

    def _home(self, motor: Motor) -> None:
        self.faults.homing_begins()
        self._flags[motor].discard("NI")
        if self.faults.homing_fails():
            self._flags[motor].add("FE")
        else:
            motor.seek_home(self.time)

    @staticmethod
    def _limits(motor: Motor) -> tuple[int, int]:
        """The soft limits, in microsteps."""
        if motor.carriage.endless:
            return -_MOST_MICROSTEPS, _MOST_MICROSTEPS
        low, high = motor.carriage.switches
        return 0, round((high - low - 2 * PULL_OFF) / motor.step)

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
        least, most = self._limits(motor)
        inside = least <= steps <= most
        if "WR" in self._flags[motor] or not inside or self.faults.soft_limit_trips():
            raise _Rejected("BADDATA")
        self._flags[motor].discard("NI")
        pitch = 0.0
        if self._pulsing is motor:  # the output rises at every other toggle
            pitch = 2 * self._trigger_steps * motor.step
        self.go(motor, steps * motor.step, pitch)

    def arrived(self, motor: Motor, homed: bool) -> None:
        if homed:
            self._flags[motor] -= {"WR", "WH"}

    def stopped_by(self, kind: str, moving: Sequence[Motor]) -> None:
        """Pressing the knob only interrupts the move."""
        if kind in _HELD_FLAGS:
            for motor in self.motors:
                self._flags[motor].add(_HELD_FLAGS[kind])
        else:
            for motor in moving:
                self._flags[motor].add("NI")

    def at_switch(self, motor: Motor) -> None:
        self._flags[motor].add("WL")


def _integer(text: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,10}", text):
        raise _Rejected("BADDATA")
    return int(text)
