"""Velmex VXM. It counts steps, moves one motor at a time, and ends few replies with a line end."""

import re
from collections.abc import Mapping

from drivers.errors import Fault, LimitError
from drivers.motion import stops
from drivers.motion.polled import Controller
from drivers.protocols import Checkpoint, Diagnosis

_FASTEST, _HOMING_SPEED, _PULL_OFF = 6000, 600, 200  # steps a second, and steps
_STATE, _LINE = re.compile(rb"[^^O]"), re.compile(rb"\r")
_VERSION = re.compile(rb"\d\.\d\d")
_STOP_NOTICE = re.compile(rb"[\x80-\xfe]S")  # a marker and S, from firmware 1.21 on
_STOP_INPUT = 0x80  # input 4 in the reply to ~, low when it is active
_BRAKING_POLL_S = 0.1


class Velmex(Controller):
    channels = "[1-4]"
    line_end = ""
    path = "in turn"
    counts_steps = sends_pulses = True

    _hit_limit = _was_stopped = _searching = False
    _last_byte = b""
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
        heard = self._last_byte + left
        self._was_stopped |= _STOP_NOTICE.search(heard) is not None
        self._last_byte = heard[-1:]

    def identify(self) -> str:
        self.write("KFC")  # end any program, go on line without echo, and clear the program
        self._hit_limit, self._pulses, self._next_pulses = False, dict.fromkeys(self.axes, 1), {}
        self._was_stopped = self._searching = False
        self.notice(self.adapter.drain())
        if self.may_clear_stops:
            self._hit_limit = self._was_stopped = False
        if (state := self._reply("V", _STATE)) != "R":
            raise Fault(
                f"The controller at {self.address} answered {state!r}, as no ready VXM does."
            )
        version = self._reply("getD0\r", _VERSION)
        self.adapter.drain()
        self.check_stops()
        return f"Velmex VXM {version[-4:]}"

    def check_inputs(self) -> None:
        # One flipped bit would make it look held.
        if not any(ord(self._reply("~", _STATE) or "\0") & _STOP_INPUT for _ in range(2)):
            raise stops.held("stop input (input 4)")

    def top_speed(self, channel: str) -> float:
        return _FASTEST * self.step(channel)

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
            rate = max(round(speeds[motor] / self.step(motor)), 1)
            # Whole numbers only: IA1M-0 would redefine the zero.
            program += [f"S{motor}M{rate}", f"IA{motor}M{round(target / self.step(motor))}"]
        self._run(*program)

    def pitch_of(self, channel: str, pitch: float) -> float:
        self._next_pulses = {channel: (steps := 2 * round(pitch / self.step(channel) / 2))}
        return steps * self.step(channel)

    def home_channel(self, channel: str, checkpoint: Checkpoint) -> None:
        """To the negative limit, a little back, and zero there.

        The VXM's own search has no end, and motors 3 and 4 cannot be watched on the way. So the
        search is a move of a set length, which the switch must cut short.
        """
        m, steps = channel, max(round(self.longest_search(channel) / self.step(channel)), 1)
        start, self._searching = self.where(m), True
        try:
            self._run_to_its_end(steps, checkpoint, "O3", f"S{m}M{_HOMING_SPEED}", f"I{m}M-{steps}")
        finally:
            found, self._hit_limit, self._searching = self._hit_limit, False, False
        if not found and round((start - self.where(m)) / self.step(m)) < steps:
            raise stops.stopped(f"its panel, while motor {m} was homing")
        if not found:
            raise self.no_switch(channel)
        self._run_to_its_end(_PULL_OFF, checkpoint, f"I{m}M{_PULL_OFF}", f"IA{m}M-0")
        if self.where(m) and self.where(m):  # a serial line flips digits
            raise stops.stopped(f"its panel, before motor {m} was zeroed")

    def _run_to_its_end(self, steps: int, checkpoint: Checkpoint, *program: str) -> None:
        self._run(*program)
        if not self._await_rest(self.clock.now() + 2 * steps / _HOMING_SPEED + 10, checkpoint):
            raise stops.failed_homing("the VXM did not end its program in time")

    def is_moving(self) -> bool:
        state = self._reply("V", _STATE)
        if not state.isascii():  # it may be the first byte of a stop's notice
            self.notice(self.adapter.drain())
        if self._was_stopped:
            raise stops.stopped("its stop button or stop input")
        if self._hit_limit and not self._searching:
            raise stops.hard_limit("the VXM sent O")
        if state in ("J", "b") and (state := self._reply("V", _STATE)) in ("J", "b"):
            if state == "b":
                raise stops.stopped("someone jogging it")
            self.write("F")  # it wakes in local mode; on line it tells its position
            raise self.reboot_or("someone who put it in local mode")
        if state not in ("R", "B"):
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
        deadline = self._braking_deadline()
        while self.clock.now() < deadline:
            self.write("D")
            if self._reply("V", _STATE) != "B":
                return
            self.clock.sleep(_BRAKING_POLL_S)
        self.write("K")
        raise stops.not_stopping(", and was sent K")

    def findings(self) -> list[Diagnosis]:
        found = [
            Diagnosis(
                False,
                "A VXM holds no motor at rest: a vertical axis needs a lead screw or a brake.",
            )
        ]
        for motor, axis in self.axes.items():
            if axis.speed * axis.scale > self.top_speed(motor):
                text = f"The speed of motor {motor} is above {_FASTEST} steps a second. Lower it."
                found.append(Diagnosis(True, text))
        return found
