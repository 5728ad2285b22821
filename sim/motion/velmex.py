"""A Velmex VXM, after its manual (VXM-UM-E5): a stored program runs one command at a time."""

import re
from collections import deque
from collections.abc import Sequence

from sim.motion.positioner import Motor, Positioner

_IMMEDIATE = b"CDEFGKNQRVXYZT?~"  # commands of one letter, which need no terminator
_POSITION_LETTERS = "XYZT"  # ask for the position of motors 1 to 4
_TERMINATOR = re.compile(rb"[,\r]")
_COMMAND = re.compile(
    r"(?P<name>IA|I|S|A|setP)(?P<motor>[1-4])M(?P<minus>-?)(?P<size>\d{1,8})"
    r"|O(?P<limit_mode>[0-3])|getD0",
    re.ASCII,
)
_ABSOLUTE_MOVE = re.compile(rb"IA[1-4]M(?!-0,)")  # IAmM-0 sets the zero instead
_VERSION = "2.32"
_PROGRAM_LENGTH = 50  # commands, which is about its 256 bytes
_LONGEST_INDEX = 16_777_215  # steps
_PULL_OFF_STEPS = 200  # as in the manual's homing program
# Steps a second.
_FASTEST_RATE = 6000
_RATE_AT_POWER_UP = 2000
_RATE_AT_FULL_SPEED = 5000  # how the simulated stages are geared
_LIMIT_ENDS_PROGRAM = 3  # O3
# The reply to ~ has a bit for each input. Input 4, the stop input, is the highest, low when active.
_STOP_HELD, _NOTHING_HELD = "\x7f", "\xff"
_STOP_NOTICE = "\xcbS"  # a marker and S; which byte a real VXM sends as the marker is unconfirmed


class Velmex(Positioner):
    """On an endless stage, the limit input is set up for a home switch, as by `setLmM-2`.

    Only an index of 0 or -0 then stops at the switch, and every other move passes it.
    """

    counts_steps = True

    @staticmethod
    def step_size(speed: float) -> float:
        return speed / _RATE_AT_FULL_SPEED

    @staticmethod
    def zero(switches: tuple[float, float], step: float) -> float:
        """A VXM has no homing of its own. This is where the manual's program sets the zero."""
        return -switches[0] - _PULL_OFF_STEPS * step

    def reboot(self) -> None:
        super().reboot()
        self._online = self._echo = self._running = False
        self._program: list[re.Match[str]] = []
        self._still_to_run: deque[re.Match[str]] = deque()
        self._limit_mode = 0
        self._steps_per_pulse = dict.fromkeys(self.motors, 0)
        for motor in self.motors:
            motor.speed = _RATE_AT_POWER_UP * motor.step

    def is_move(self, data: bytes) -> bool:
        return _ABSOLUTE_MOVE.search(data) is not None

    @property
    def _is_ready(self) -> bool:
        return self._online and not self._running

    def work(self) -> None:
        while self.input:
            if self.input[0] in _IMMEDIATE or self.input[0] in b",\r\n ":
                self._immediate(chr(self.input.pop(0)))
            elif end := _TERMINATOR.search(self.input):
                text = self.input[: end.start()].decode("latin-1")
                del self.input[: end.end()]
                if self._is_ready:
                    self._store(text)
            elif self._is_ready and self.input[-1] not in b"VK":
                break  # the rest of a command may still come
            else:  # what is no command is dropped
                del self.input[0]
            self._run()

    def _immediate(self, letter: str) -> None:
        if self._echo:
            self.say(letter)
        if letter in "EF":  # go on line, with or without echo
            self._online = True
            self._echo = letter == "E"
        elif letter == "V":
            self.say(self._state_letter())
        elif letter in _POSITION_LETTERS:
            self._tell_position(_POSITION_LETTERS.index(letter))
        elif letter == "~":
            self.say(_STOP_HELD if self.buttons.held(self.time) else _NOTHING_HELD)
        elif letter == "D":  # brake, and go on with the next command
            self.stop_pulses()
            for motor in self.motors:
                self.brake_for_host(motor)
        elif letter == "K":  # stop dead, and end the program
            self.stop_pulses()
            for motor in self.motors:
                motor.cut(self.time)
            self._still_to_run.clear()
        elif self._is_ready:
            self._immediate_when_ready(letter)

    def _state_letter(self) -> str:
        """Busy, ready, or in jog (local) mode."""
        if self._running:
            return "B"
        return "R" if self._online else "J"

    def _tell_position(self, index: int) -> None:
        """Motors 3 and 4 tell theirs only at rest."""
        if index < len(self.motors) and (index < 2 or not self._running):
            motor = self.motors[index]
            self.say(f"{round(motor.count(self.time) / motor.step):+08d}\r")

    def _immediate_when_ready(self, letter: str) -> None:
        if letter == "C":
            self._program.clear()
        elif letter == "R" and not self.buttons.held(self.time):
            self._still_to_run = deque(self._program)  # also what has run before
            self._running = True
        elif letter == "Q":
            self._online = False
        elif letter == "N":
            for motor in self.motors:
                motor.set_count(self.time, 0)

    def _store(self, text: str) -> None:
        command = _COMMAND.fullmatch(text)
        if not command or int(command["motor"] or 1) > len(self.motors):
            return
        if text == "getD0":
            self.say(_VERSION)
        elif command["name"] == "setP":
            self._steps_per_pulse[self._motor_of(command)] = int(command["size"])
        elif len(self._program) < _PROGRAM_LENGTH:
            self._program.append(command)

    def _motor_of(self, command: re.Match[str]) -> Motor:
        return self.motors[int(command["motor"]) - 1]

    def _run(self) -> None:
        """Go on with the program, for as long as no motor moves."""
        while self._running and not any(motor.profile for motor in self.motors):
            if self._still_to_run:
                self._carry_out(self._still_to_run.popleft())
            else:
                self._running = False
                self.say("^")

    def _carry_out(self, command: re.Match[str]) -> None:
        """The acceleration, `AmMx`, is taken and has no effect."""
        if command["limit_mode"]:
            self._limit_mode = int(command["limit_mode"])
            return
        motor = self._motor_of(command)
        sign = -1 if command["minus"] else 1
        size = int(command["size"])
        match command["name"]:
            case "S":
                motor.speed = min(max(size, 1), _FASTEST_RATE) * motor.step
            case "I":
                self._index(motor, sign, size)
            case "IA" if sign < 0 and size == 0:
                motor.set_count(self.time, 0)
            case "IA":
                pitch = self._steps_per_pulse[motor] * motor.step
                self.go(motor, sign * size * motor.step, pitch)

    def _index(self, motor: Motor, sign: int, steps: int) -> None:
        """Move by so many steps. An index of 0 or -0 runs to the switch."""
        carriage = motor.carriage
        count = motor.count(self.time)
        way = sign * (steps or _LONGEST_INDEX) * motor.step
        if sign < 0:  # this is how a VXM is homed
            self.faults.homing_begins()
            if self.faults.homing_fails():  # a stall: the steps are counted, and nothing moves
                motor.set_count(self.time, count + way)
                return
        if steps == 0 and carriage.endless and carriage.has_switches:
            way = carriage.motor_way_to_switch(sign, self.time)
        motor.go(self.time, count + way)

    def stopped_by(self, kind: str, moving: Sequence[Motor]) -> None:
        """The program ends. Only firmware from 1.21 on says so: `abort` stands for the older."""
        self._still_to_run.clear()
        if self._running and kind != "abort":
            self.say(_STOP_NOTICE)
        self._run()

    def arrived(self, motor: Motor, homed: bool) -> None:
        self._run()

    def at_switch(self, motor: Motor) -> None:
        """By default a VXM says nothing, and goes on with the next command."""
        if self._limit_mode:
            self.say("O")
        if self._limit_mode == _LIMIT_ENDS_PROGRAM:
            self._still_to_run.clear()
        self._run()
