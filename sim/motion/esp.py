"""A Newport ESP300, ESP301 or ESP302."""

import re
from collections import deque
from collections.abc import Sequence

from sim.motion.base import PULL_OFF, Motor, Positioner

_COMMAND = re.compile(r"(\d?)([A-Z]{2})(\?|[+-]?(?:\d{1,9}\.?\d*|\.\d+)(?:E[+-]?\d)?)?", re.ASCII)
_MUTE_S = 3.0
_QUEUE = 10
_MOST_COUNTS = 2e9  # the soft limits of an endless stage, about as wide as 32 bits allow
_STOP_ERRORS = {"emergency_stop": 4, "door": 8, "motor_fault": 102}
_TEXTS = {
    0: "NO ERROR DETECTED",
    4: "EMERGENCY STOP ACTIVATED",
    8: "CABLE INTERLOCK ERROR",
    102: "AMPLIFIER FAULT DETECTED",
}


class ESP(Positioner):
    model = "ESP300"
    resolution = 0.0001
    """One count of the encoders. A move ends on a whole count."""

    def reboot(self) -> None:
        super().reboot()
        self._on: set[Motor] = set()
        self._homed: set[Motor] = set()
        self._errors: deque[int] = deque(maxlen=_QUEUE)
        self._commands: deque[str] = deque()
        self._awaited: Motor | None = None
        self._mute_until = -1.0

    def is_move(self, data: bytes) -> bool:
        return b"PA" in data

    def is_awaited(self) -> bool:
        return self._awaited is not None

    def work(self) -> None:
        while (line := self.next_line()) is not None:
            if self.time >= self._mute_until:
                self._commands += filter(None, line.upper().replace(" ", "").split(";"))
        while self._commands and not (self._awaited and self._awaited.profile):
            self._awaited = None
            self._carry_out(self._commands.popleft())
        if self._awaited and not self._awaited.profile:
            self._awaited = None

    def _carry_out(self, text: str) -> None:
        command = _COMMAND.fullmatch(text)
        if not command:
            self._errors.append(6)
        elif text in ("VE?", "TE?", "TB?"):
            code = self._errors.popleft() if self._errors and text != "VE?" else 0
            told = f"{code}, 451322, {_TEXTS.get(code, 'ERROR')}"
            version = f"{self.model} Version 3.08 SIMULATED"
            self._reply({"VE?": version, "TE?": code, "TB?": told}[text])
        elif not 1 <= int(command[1] or 0) <= len(self.motors):
            self._errors.append(9 if command[1] else 37)
        elif command[3] == "?" or command[2] == "TP":
            self._query(self.motors[int(command[1]) - 1], command[2])
        else:
            self._act(self.motors[int(command[1]) - 1], command[2], command[3])

    def _reply(self, answer: object) -> None:
        self.say(f"{answer}\r\n")

    def _limits(self, motor: Motor) -> tuple[float, float]:
        if motor.carriage.endless:
            farthest = _MOST_COUNTS * self.resolution
            return -farthest, farthest
        span = motor.carriage.switches[1] - motor.carriage.switches[0]
        return (0, span - 2 * PULL_OFF) if motor in self._homed else (-span, span)

    def _query(self, motor: Motor, name: str) -> None:
        low, high = self._limits(motor)
        answers = {
            "TP": f"{motor.count(self.time):z.4f}",
            "MD": int(motor.profile is None),
            "MO": int(motor in self._on),
            "VA": f"{motor.speed:g}",
            "VU": f"{motor.usual_speed:g}",
            "SU": f"{self.resolution:g}",
            "SN": 7 if motor.carriage.rotary else 2,
            "SL": f"{low:g}",
            "SR": f"{high:g}",
        }
        self._reply(answers[name]) if name in answers else self._errors.append(6)

    def _act(self, motor: Motor, name: str, argument: str | None) -> None:
        if name in ("PA", "PR", "OR") and motor not in self._on:
            self._fail(motor, 13)
        elif name in ("PA", "PR", "VA") and argument is None:
            self._errors.append(38)
        elif name in ("PA", "PR"):
            self._move(motor, float(argument or 0) + motor.count(self.time) * (name == "PR"))
        elif name == "VA" and float(argument or 0) > motor.usual_speed:
            self._fail(motor, 10)
        elif name == "VA" and float(argument or 0) > 0:
            motor.speed = float(argument or 0)
        elif name == "OR":
            self._cable.lose_home_switch()
            if self.faults.take("failed_homing"):
                self._fail(motor, 20)
            else:
                motor.seek_home(self.time)
        elif name == "ST":
            self.brake_for_host(motor)
        elif name == "MF":
            motor.brake(self.time)
            self._on.discard(motor)
        elif name == "MO":
            self._switch_on(motor)
        elif name == "DH":
            motor.set_count(self.time, float(argument or 0))
        elif name == "WS":  # every later command waits too, a stop included
            self._awaited = motor
        else:
            self._errors.append(6)

    def _move(self, motor: Motor, target: float) -> None:
        low, high = self._limits(motor)
        if self.faults.take("soft_limit") or not low <= target <= high:
            self._fail(motor, 7 if target < low else 6)
        else:
            self.go(motor, round(target / self.resolution) * self.resolution)

    def _switch_on(self, motor: Motor) -> None:
        held = [kind for kind in self.buttons.held(self.time) if kind in _STOP_ERRORS]
        if held:
            self._errors.append(_STOP_ERRORS[held[0]])
        else:
            self._on.add(motor)

    def stopped_by(self, kind: str, moving: Sequence[Motor]) -> None:
        """At the panel, a stop or switching the motors off may leave no error behind."""
        if kind != "feed_hold":
            self._on.clear()
        if kind in _STOP_ERRORS:
            self._errors.append(_STOP_ERRORS[kind])

    def _fail(self, motor: Motor, code: int) -> None:
        self._errors.append(100 * (self.motors.index(motor) + 1) + code)

    def arrived(self, motor: Motor, homed: bool) -> None:
        self._homed |= {motor} if homed else set()

    def at_switch(self, motor: Motor) -> None:
        self._fail(motor, 4 if motor.sign > 0 else 5)
        self._on.discard(motor)
        self._mute_until = self.time + _MUTE_S
