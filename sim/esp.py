"""A Newport ESP300."""

import re
from collections import deque

from sim.positioner import PULL_OFF, Motor, Positioner

_COMMAND = re.compile(r"(\d?)([A-Z]{2})(\?|[+-]?(?:\d{1,9}\.?\d*|\.\d+)(?:E[+-]?\d)?)?", re.ASCII)
_MUTE_S = 3.0
_QUEUE = 10


class ESP(Positioner):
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
            told = f"{code}, 451322, {'ERROR' if code else 'NO ERROR DETECTED'}"
            self._reply({"VE?": "ESP300 Version 3.08 SIMULATED", "TE?": code, "TB?": told}[text])
        elif not 1 <= int(command[1] or 0) <= len(self.motors):
            self._errors.append(9 if command[1] else 37)
        elif command[3] == "?" or command[2] == "TP":
            self._query(self.motors[int(command[1]) - 1], command[2])
        else:
            self._act(self.motors[int(command[1]) - 1], command[2], command[3])

    def _reply(self, answer: object) -> None:
        self.say(f"{answer}\r\n")

    def _limits(self, motor: Motor) -> tuple[float, float]:
        span = motor.carriage.switches[1] - motor.carriage.switches[0]
        return (0, span - 2 * PULL_OFF) if motor in self._homed else (-span, span)

    def _query(self, motor: Motor, name: str) -> None:
        low, high = self._limits(motor)
        answers = {
            "TP": f"{motor.count(self.time):z.4f}",
            "MD": int(motor.profile is None),
            "MO": int(motor in self._on),
            "VA": f"{motor.speed:g}",
            "SN": 7 if motor.rotary else 2,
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
        elif name == "VA" and float(argument or 0) > 0:
            motor.speed = float(argument or 0)
        elif name == "OR":
            self._fail(motor, 20) if self.faults.take("failed_homing") else motor.seek_home(
                self.time
            )
        elif name in ("ST", "MF"):
            motor.brake(self.time)
            self._on -= {motor} if name == "MF" else set()
        elif name == "MO":
            self._on.add(motor)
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
            self.go(motor, target)

    def _fail(self, motor: Motor, code: int) -> None:
        self._errors.append(100 * (self.motors.index(motor) + 1) + code)

    def arrived(self, motor: Motor, homed: bool) -> None:
        self._homed |= {motor} if homed else set()

    def at_switch(self, motor: Motor) -> None:
        self._fail(motor, 4 if motor.sign > 0 else 5)
        self._on.discard(motor)
        self._mute_until = self.time + _MUTE_S
