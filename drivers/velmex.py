"""Velmex VXM. It counts steps, moves one motor at a time, and ends few replies with a line end."""

import re
from collections.abc import Mapping

from drivers.errors import Fault, LimitError, PositionLost, UnsafeError
from drivers.polled import HARD_LIMIT, REBOOTED, Controller
from drivers.protocols import Finding

_FASTEST, _HOMING_SPEED, _PULL_OFF = 6000, 600, 200  # steps a second, and steps
_STATE, _LINE = re.compile(rb"[^^O]"), re.compile(rb"\r")
_VERSION = re.compile(rb"\d\.\d\d")


class Velmex(Controller):
    channels = "[1-4]"
    line_end = ""
    path = "in turn"
    counts_steps = sends_pulses = True

    _hit_limit = False
    _pulses: dict[str, int]
    _next_pulses: dict[str, int]

    def _reply(self, command: str, end: re.Pattern[bytes]) -> str:
        """Without the ^ that ends a program and the O of a limit, which come when they please."""
        self.write(command)
        if (reply := self.adapter.take(end, self.timeout)) is None:
            raise self.adapter.silence()
        self.notice(reply)
        return reply.translate(None, b"^O\r").decode("latin-1")

    def notice(self, left: bytes) -> None:
        self._hit_limit |= b"O" in left

    def identify(self) -> str:
        self.write("KFC")  # end any program, go on line without echo, and clear the program
        self._hit_limit, self._pulses, self._next_pulses = False, dict.fromkeys(self.axes, 1), {}
        self.notice(self.adapter.drain())
        if (state := self._reply("V", _STATE)) != "R":
            raise Fault(
                f"The controller at {self.address} answered {state!r}, as no ready VXM does."
            )
        version = self._reply("getD0\r", _VERSION)
        self.adapter.drain()
        self.at_limit = self._hit_limit
        return f"Velmex VXM {version[-4:]}"

    def prepare(self) -> None:
        self._hit_limit = False

    def _run(self, *program: str) -> None:
        # A program that is not cleared would run again.
        self.write(f"C,{','.join(program)},R")

    def go(self, targets: Mapping[str, float], speeds: Mapping[str, float]) -> None:
        wanted, self._next_pulses = self._next_pulses, {}
        program = ["O3"]  # report a limit, and end the program there
        for motor, target in targets.items():
            if (pitch := wanted.get(motor, 0)) != self._pulses[motor]:
                self.write(f"setP{motor}M{pitch}\r")
                self._pulses[motor] = pitch
            rate = min(max(round(speeds[motor] / self.step(motor)), 1), _FASTEST)
            # Whole numbers only: IA1M-0 would redefine the zero.
            program += [f"S{motor}M{rate}", f"IA{motor}M{round(target / self.step(motor))}"]
        self._run(*program)

    def pitch_of(self, channel: str, pitch: float) -> float:
        self._next_pulses = {channel: (steps := 2 * round(pitch / self.step(channel) / 2))}
        return steps * self.step(channel)

    def seek_home(self, channel: str) -> None:
        """To the negative limit, a little back, and zero there."""
        m = channel
        self._run("O0", f"S{m}M{_HOMING_SPEED}", f"I{m}M-0", f"I{m}M{_PULL_OFF}", f"IA{m}M-0")

    def is_moving(self) -> bool:
        state = self._reply("V", _STATE)
        if self._hit_limit:
            raise UnsafeError(HARD_LIMIT.format("the VXM sent O"))
        if state in "Jb" and self._reply("V", _STATE) in "Jb":  # it wakes in local mode
            raise PositionLost(REBOOTED)
        if state not in "RB":
            raise Fault(f"The controller sent {state!r}, which is garbled or out of turn.")
        return state == "B"

    def where(self, channel: str) -> float:
        reply = self._reply("XYZT"[int(channel) - 1], _LINE)
        if not re.fullmatch(r"[+-][0-9]{7}", reply):
            raise Fault(f"The controller sent {reply[:40]!r} where a position was due.")
        return int(reply) * self.step(channel)

    def passing(self, channel: str) -> float:
        if channel not in "12":
            raise LimitError("A VXM tells the position in motion only for motors 1 and 2.")
        return self.where(channel)

    def brake(self) -> None:
        """D ends one command gently and the next then runs. K would end all, but lose steps."""
        for _ in range(50 * len(self.axes)):
            self.write("D")
            if self._reply("V", _STATE) != "B":
                return
            self.clock.sleep(0.1)
        self.write("K")
        raise PositionLost("The controller had to be stopped dead, and may have lost steps.")

    def findings(self) -> list[Finding]:
        found = [
            Finding(
                False,
                "A VXM holds no motor at rest: a vertical axis needs a lead screw or a brake.",
            )
        ]
        for motor, axis in self.axes.items():
            if axis.speed * axis.scale > _FASTEST * self.step(motor):
                text = f"The speed of motor {motor} is above {_FASTEST} steps a second. Lower it."
                found.append(Finding(True, text))
        return found
