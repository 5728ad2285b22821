"""A Velmex VXM: a stored program that runs one command at a time."""

import re
from collections import deque
from collections.abc import Sequence

from sim.motion.base import Motor, Positioner

_IMMEDIATE = b"CDEFGKNQRVXYZT?~"
_COMMAND = re.compile(r"(IA|I|S|A|setP)([1-4])M(-?)(\d{1,8})|O([0-3])|getD0", re.ASCII)
_MEMORY = 50  # commands, which is about its 256 bytes
_FAR = 16_777_215
_PULL_OFF_STEPS = 200
_USUAL_STEP_RATE = 5000  # steps a second at a stage's full speed; a VXM makes at most 6000


class Velmex(Positioner):
    """On an endless stage, the limit input is set up for a home switch, as by `setLmM-2`.

    Only an index of 0 or -0 then stops at the switch, and every other move passes it.
    """

    counts_steps = True

    @staticmethod
    def step_size(speed: float) -> float:
        return speed / _USUAL_STEP_RATE

    @staticmethod
    def zero(switches: tuple[float, float], step: float) -> float:
        """As our driver homes it."""
        return -switches[0] - _PULL_OFF_STEPS * step

    def reboot(self) -> None:
        super().reboot()
        self._online = self._echo = self._running = False
        self._program: list[re.Match[str]] = []
        self._left: deque[re.Match[str]] = deque()
        self._limit_mode = 0
        self._pitches = dict.fromkeys(self.motors, 0)
        for motor in self.motors:
            motor.speed = 2000 * motor.step

    def is_move(self, data: bytes) -> bool:
        return re.search(rb"IA[1-4]M(?!-0,)", data) is not None

    def work(self) -> None:
        while self.input:
            if self.input[0] in _IMMEDIATE or self.input[0] in b",\r\n ":
                self._immediate(chr(self.input.pop(0)))
            elif end := re.search(rb"[,\r]", self.input):
                text = self.input[: end.start()].decode("latin-1")
                del self.input[: end.end()]
                if self._online and not self._running:
                    self._store(text)
            elif self._online and not self._running and self.input[-1] not in b"VK":
                break
            else:  # what is no command is dropped
                del self.input[0]
            self._run()

    def _immediate(self, letter: str) -> None:
        if self._echo:
            self.say(letter)
        if letter in "EF":
            self._online, self._echo = True, letter == "E"
        elif letter == "V":
            self.say("B" if self._running else "R" if self._online else "J")
        elif letter in "XYZT" and "XYZT".index(letter) < len(self.motors):
            if letter in "XY" or not self._running:
                motor = self.motors["XYZT".index(letter)]
                self.say(f"{round(motor.count(self.time) / motor.step):+08d}\r")
        elif letter == "~":  # input 4, the stop input, is the highest bit and low when active
            self.say("\x7f" if self.buttons.held(self.time) else "\xff")
        elif letter in "DK":
            self.stop_pulses()
            for motor in self.motors:
                self.brake_for_host(motor) if letter == "D" else motor.cut(self.time)
            if letter == "K":
                self._left.clear()
        elif self._online and not self._running:
            self._at_rest(letter)

    def _at_rest(self, letter: str) -> None:
        if letter == "C":
            self._program.clear()
        elif letter == "R" and not self.buttons.held(
            self.time
        ):  # all that is stored, also what has run before
            self._left, self._running = deque(self._program), True
        elif letter == "Q":
            self._online = False
        elif letter == "N":
            for motor in self.motors:
                motor.set_count(self.time, 0)

    def _store(self, text: str) -> None:
        command = _COMMAND.fullmatch(text)
        if not command or int(command[2] or 1) > len(self.motors):
            return
        if text == "getD0":
            self.say("2.32")
        elif command[1] == "setP":
            self._pitches[self.motors[int(command[2]) - 1]] = int(command[4])
        elif len(self._program) < _MEMORY:
            self._program.append(command)

    def _run(self) -> None:
        while self._running and not any(motor.profile for motor in self.motors):
            if self._left:
                self._carry_out(self._left.popleft())
            else:
                self._running = False
                self.say("^")

    def _carry_out(self, command: re.Match[str]) -> None:
        if command[5]:
            self._limit_mode = int(command[5])
            return
        motor, sign, size = (
            self.motors[int(command[2]) - 1],
            -1 if command[3] else 1,
            int(command[4]),
        )
        if command[1] == "I" and sign < 0:  # a search for the negative limit
            self._cable.lose_home_switch()
            if self.faults.take("failed_homing"):
                self._stall(motor, size or _FAR)
                return
        if command[1] == "S":
            motor.speed = min(max(size, 1), 6000) * motor.step
        elif command[1] == "IA" and command[3] and not size:
            motor.set_count(self.time, 0)
        elif (
            command[1] == "I"
            and not size
            and motor.carriage.endless
            and motor.carriage.has_switches
        ):
            carriage = motor.carriage
            way = carriage.switch_towards(sign, self.time) - carriage.motor(self.time)
            motor.go(self.time, motor.count(self.time) + way - carriage.lag(sign))
        elif command[1] == "I":  # 0 runs to the limit
            motor.go(self.time, motor.count(self.time) + sign * (size or _FAR) * motor.step)
        elif command[1] != "A":
            self.go(motor, sign * size * motor.step, self._pitches[motor] * motor.step)

    def _stall(self, motor: Motor, steps: int) -> None:
        """The steps are counted, and the carriage does not follow."""
        motor.set_count(self.time, motor.count(self.time) - steps * motor.step)

    def stopped_by(self, kind: str, moving: Sequence[Motor]) -> None:
        """The program ends. Only firmware from 1.21 on says so: `abort` stands for the older."""
        self._left.clear()
        if self._running and kind != "abort":
            self.say("\xcbS")
        self._run()

    def arrived(self, motor: Motor, homed: bool) -> None:
        self._run()

    def at_switch(self, motor: Motor) -> None:
        """By default it says nothing, and goes on with the next command."""
        if self._limit_mode:
            self.say("O")
        if self._limit_mode == 3:
            self._left.clear()
        self._run()
