"""A Newport ESP300, ESP301 or ESP302, after its manual and the drivers that others wrote for it."""

import re
from collections import deque
from collections.abc import Sequence

from sim.motion.positioner import PULL_OFF, Motor, Positioner

_COMMAND = re.compile(
    r"(?P<axis>\d?)(?P<name>[A-Z]{2})"
    r"(?P<argument>\?|[+-]?(?:\d{1,9}\.?\d*|\.\d+)(?:E[+-]?\d)?)?",
    re.ASCII,
)
_MUTE_S = 3.0  # after a limit; EPICS's motorNewport reports 2 to 5 s for an ESP300
_ERROR_QUEUE_LENGTH = 10
_MOST_COUNTS = 2e9  # the soft limits of an endless stage, about as wide as 32 bits allow
_MILLIMETRES, _DEGREES = 2, 7  # as SN? names the units

_NO_ERROR = 0
_EMERGENCY_STOP = 4
_UNKNOWN_COMMAND = 6
_INTERLOCK = 8
_NO_SUCH_AXIS = 9
_AXIS_MISSING = 37
_ARGUMENT_MISSING = 38
_AMPLIFIER_FAULT = 102  # of axis 1
# The errors of an axis are these, plus a hundred times its number.
_UPPER_SWITCH = 4
_LOWER_SWITCH = 5
_UPPER_SOFT_LIMIT = 6
_LOWER_SOFT_LIMIT = 7
_TOO_FAST = 10
_MOTOR_OFF = 13
_HOMING_ABORTED = 20

_STOP_ERRORS = {
    "emergency_stop": _EMERGENCY_STOP,
    "door": _INTERLOCK,
    "motor_fault": _AMPLIFIER_FAULT,
}
_ERROR_TEXTS = {
    _NO_ERROR: "NO ERROR DETECTED",
    _EMERGENCY_STOP: "EMERGENCY STOP ACTIVATED",
    _INTERLOCK: "CABLE INTERLOCK ERROR",
    _AMPLIFIER_FAULT: "AMPLIFIER FAULT DETECTED",
}
_TIME_STAMP = 451322  # in the reply to TB?; any number would do


class ESP(Positioner):
    model = "ESP300"
    resolution = 0.0001
    """One count of the encoders. A move ends on a whole count."""

    def reboot(self) -> None:
        super().reboot()
        self._switched_on: set[Motor] = set()
        self._homed: set[Motor] = set()
        self._errors: deque[int] = deque(maxlen=_ERROR_QUEUE_LENGTH)
        self._commands: deque[str] = deque()
        self._awaited: Motor | None = None
        """The motor that WS waits for. Every later command waits too, a stop included."""
        self._mute_until = -1.0

    def is_move(self, data: bytes) -> bool:
        return b"PA" in data

    def is_awaited(self) -> bool:
        return self._awaited is not None

    def work(self) -> None:
        while (line := self.next_line()) is not None:
            if self.time >= self._mute_until:
                commands = line.upper().replace(" ", "").split(";")
                self._commands += [command for command in commands if command]
        while not (self._awaited and self._awaited.profile):
            self._awaited = None
            if not self._commands:
                break
            self._carry_out(self._commands.popleft())

    def _carry_out(self, text: str) -> None:
        command = _COMMAND.fullmatch(text)
        if not command:
            self._errors.append(_UNKNOWN_COMMAND)
        elif text == "VE?":
            self._reply(f"{self.model} Version 3.08 SIMULATED")
        elif text == "TE?":
            self._reply(self._next_error())
        elif text == "TB?":
            code = self._next_error()
            self._reply(f"{code}, {_TIME_STAMP}, {_ERROR_TEXTS.get(code, 'ERROR')}")
        elif not command["axis"]:
            self._errors.append(_AXIS_MISSING)
        elif not 1 <= int(command["axis"]) <= len(self.motors):
            self._errors.append(_NO_SUCH_AXIS)
        else:
            motor = self.motors[int(command["axis"]) - 1]
            name, argument = command["name"], command["argument"]
            if argument == "?" or name == "TP":
                self._query(motor, name)
            else:
                self._act(motor, name, None if argument is None else float(argument))

    def _reply(self, answer: object) -> None:
        self.say(f"{answer}\r\n")

    def _next_error(self) -> int:
        return self._errors.popleft() if self._errors else _NO_ERROR

    def _axis_error(self, motor: Motor, code: int) -> None:
        self._errors.append(100 * (self.motors.index(motor) + 1) + code)

    def _soft_limits(self, motor: Motor) -> tuple[float, float]:
        if motor.carriage.endless:
            farthest = _MOST_COUNTS * self.resolution
            return -farthest, farthest
        low, high = motor.carriage.switches
        span = high - low
        return (0, span - 2 * PULL_OFF) if motor in self._homed else (-span, span)

    def _query(self, motor: Motor, name: str) -> None:
        match name:
            case "TP":  # position
                self._reply(f"{motor.count(self.time):z.4f}")
            case "MD":  # motion done
                self._reply(int(motor.profile is None))
            case "MO":  # motor on
                self._reply(int(motor in self._switched_on))
            case "VA":  # speed
                self._reply(f"{motor.speed:g}")
            case "VU":  # top speed
                self._reply(f"{motor.usual_speed:g}")
            case "SU":  # encoder resolution
                self._reply(f"{self.resolution:g}")
            case "SN":  # unit
                self._reply(_DEGREES if motor.carriage.rotary else _MILLIMETRES)
            case "SL" | "SR":  # left and right soft limit
                left, right = self._soft_limits(motor)
                self._reply(f"{left if name == 'SL' else right:g}")
            case _:
                self._errors.append(_UNKNOWN_COMMAND)

    def _act(self, motor: Motor, name: str, argument: float | None) -> None:
        value = 0.0 if argument is None else argument
        match name:
            case "PA" | "PR" | "OR" if motor not in self._switched_on:
                self._axis_error(motor, _MOTOR_OFF)
            case "PA" | "PR" | "VA" if argument is None:
                self._errors.append(_ARGUMENT_MISSING)
            case "PA":  # move to
                self._move(motor, value)
            case "PR":  # move by
                self._move(motor, value + motor.count(self.time))
            case "VA" if value > motor.usual_speed:
                self._axis_error(motor, _TOO_FAST)
            case "VA" if value > 0:
                motor.speed = value
            case "OR":
                self._home(motor)
            case "ST":  # stop
                self.brake_for_host(motor)
            case "MF":  # motor off
                motor.brake(self.time)
                self._switched_on.discard(motor)
            case "MO":
                self._switch_on(motor)
            case "DH":  # define home
                motor.set_count(self.time, value)
            case "WS":  # wait for stop
                self._awaited = motor
            case _:
                self._errors.append(_UNKNOWN_COMMAND)

    def _move(self, motor: Motor, target: float) -> None:
        low, high = self._soft_limits(motor)
        if self.faults.soft_limit_trips() or not low <= target <= high:
            self._axis_error(motor, _LOWER_SOFT_LIMIT if target < low else _UPPER_SOFT_LIMIT)
        else:
            self.go(motor, round(target / self.resolution) * self.resolution)

    def _home(self, motor: Motor) -> None:
        self.faults.homing_begins()
        if self.faults.homing_fails():
            self._axis_error(motor, _HOMING_ABORTED)
        else:
            motor.seek_home(self.time)

    def _switch_on(self, motor: Motor) -> None:
        held = [kind for kind in self.buttons.held(self.time) if kind in _STOP_ERRORS]
        if held:
            self._errors.append(_STOP_ERRORS[held[0]])
        else:
            self._switched_on.add(motor)

    def stopped_by(self, kind: str, moving: Sequence[Motor]) -> None:
        """At the panel, a stop or switching the motors off may leave no error behind."""
        if kind != "feed_hold":
            self._switched_on.clear()
        if kind in _STOP_ERRORS:
            self._errors.append(_STOP_ERRORS[kind])

    def arrived(self, motor: Motor, homed: bool) -> None:
        if homed:
            self._homed.add(motor)

    def at_switch(self, motor: Motor) -> None:
        self._axis_error(motor, _UPPER_SWITCH if motor.sign > 0 else _LOWER_SWITCH)
        self._switched_on.discard(motor)
        self._mute_until = self.time + _MUTE_S
