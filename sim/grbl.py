"""Grbl 1.1h and grblHAL on the wire: states, real-time bytes, alarms and resets."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence

from sim import gcode
from sim import grbl_text as text
from sim.clock import POLL_COST_S, SimClock
from sim.device import Device
from sim.gcode import AXES, GcodeError
from sim.grbl_lines import Interpreter
from sim.mechanics import Carriage
from sim.steppers import Steppers

Task = Iterator[Callable[[], bool]]
"""A line being carried out. It yields the conditions that it must wait for."""


_REAL_TIME = re.compile(rb"[?!~\x18\x80-\xff]")
_LINE_END = re.compile(rb"[\r\n]")
_LONGEST_INPUT = 4096


class Grbl(Device):
    def __init__(
        self,
        clock: SimClock,
        carriages: Sequence[Carriage],
        settings: Mapping[int, float] | None = None,
        firmware: text.Firmware = text.GRBL,
    ) -> None:
        super().__init__()
        self.clock = clock
        self.firmware = firmware
        self.settings = text.Settings(
            {**text.STOCK_SETTINGS, **({text.REPORT_MASK: 511} if firmware.hal else {})}
            | dict(settings or {})
        )
        self.steppers = Steppers(carriages)
        self.reporter = text.Reporter(firmware, self.settings)
        self.interpreter = Interpreter(self)
        self.time = clock.elapsed
        """How far the controller has caught up with the clock."""
        self.timer: float | None = None
        """When a dwell ends."""
        self.mode: str | None = None
        """Alarm, Home or Jog; otherwise the motors decide the state."""
        self.mute = False
        self.report_wanted = False
        self.switches_work = True
        self.mishap: tuple[float, Callable[[], None]] | None = None
        """Something about to happen to it from outside, and when."""
        self._input = bytearray()
        self._after_return = False
        self._task: Task | None = None
        self._condition: Callable[[], bool] = bool
        self._sticky_error = 0
        self.reboot()

    def say(self, *lines: str) -> None:
        for line in lines:
            self.output += f"{line}\r\n".encode()

    def reboot(self) -> None:
        """Power or DTR: the carriage stays where it is, and the count becomes zero."""
        self.steppers.cut(self.time)
        for index in range(len(AXES)):
            self.steppers.set_count(self.time, index, 0)
        self.mode = "Alarm" if self.settings[text.HOMING] else None
        self._restart()

    def _restart(self) -> None:
        self._input.clear()
        self._task, self.timer, self.mute, self._sticky_error = None, None, False, 0
        self.report_wanted = False
        self.reporter.until_offset = self.reporter.until_overrides = 0
        self.interpreter.reset()
        self.say("", self.firmware.banner)
        if self.settings[text.HARD_LIMITS] and self._pins():
            self.mode = "Alarm"
            self.say("[MSG:Check Limits]")
        if self.mode == "Alarm":
            self.say(text.UNLOCK_HINT)

    def reset(self, alarm: int | None = None) -> None:
        """Ctrl-X. A line that was waiting is acknowledged although it never finished."""
        if alarm is None and not self.mute:
            alarm = 6 if self.mode == "Home" else 3 if self.steppers.profile else None
        self.steppers.cut(self.time)
        if alarm:
            self.say(f"ALARM:{alarm}")
        self.mode = "Alarm" if alarm or self.mode == "Alarm" else None
        if self._task and not (self.firmware.hal and alarm):
            self.say("ok")
        self._restart()

    def hit_limit(self, alarm: int) -> None:
        """From here on it answers nothing, not even `?`, until it is reset."""
        self.steppers.cut(self.time)
        self.mode, self.mute = "Alarm", True
        self.say(f"ALARM:{alarm}", "[MSG:Reset to continue]")

    def receive(self, data: bytes) -> None:
        self.advance()
        # Real-time bytes act as they arrive, ahead of the lines that came with them.
        if not (self.mute or _REAL_TIME.search(data)) and len(self._input) < _LONGEST_INPUT:
            self._input += data
            data = b""
        for byte in data:
            if byte == 0x18:
                self.reset()
            elif self.mute:
                continue
            elif byte in b"?!~" or byte > 0x7F:
                self._real_time(byte)
            elif len(self._input) < _LONGEST_INPUT:
                self._input.append(byte)
        self._work()

    def _real_time(self, byte: int) -> None:
        if byte == ord("?"):
            self.report_wanted = True
            if self.mode != "Home" or self._task is None:
                self.report()
                if self.steppers.profile:
                    self.clock.spend(POLL_COST_S)
        elif (self.mode == "Jog" and byte in (ord("!"), 0x85)) or (
            self.mode is None and byte == ord("!")
        ):
            self.steppers.hold(self.time)
        elif self.mode is None and byte == ord("~"):
            self.steppers.resume(self.time)

    @property
    def state(self) -> str:
        moving = self.steppers.profile is not None
        if self.mode:
            return self.mode
        if self.steppers.held:
            return f"Hold:{int(moving)}"
        return "Run" if moving else "Idle"

    def count(self) -> list[float]:
        return self.in_steps(self.steppers.count(self.time))

    def in_steps(self, position: Sequence[float]) -> list[float]:
        steps = self.settings.per_axis(text.STEPS)
        return [round(at * per_mm) / per_mm for at, per_mm in zip(position, steps, strict=True)]

    def report(self) -> None:
        self.report_wanted = False
        profile = self.steppers.profile
        self.say(
            self.reporter.report(
                self.state,
                self.count(),
                self.interpreter.work_offset,
                len(self.steppers.queue),
                60 * profile.speed_at(self.time) if profile else 0,
                self._pins(),
                self.interpreter.modes["coolant"] == 8,
            )
        )

    def _pins(self) -> str:
        closed = self.steppers.closed_switches(self.time) if self.switches_work else []
        return "".join(AXES[index] for index in closed)

    def advance(self) -> float | None:
        now = self.clock.elapsed
        if self._input or self._task:
            self._work()
        while (event := self._next_event()) and event[0] <= now:
            self.time = max(self.time, event[0])
            event[1]()
            self._work()
        self.time = now
        # On a virtual clock time leaps only for a client that is waiting for a reply.
        return event[0] if event and (self._task or self.clock.speed) else None

    def _next_event(self) -> tuple[float, Callable[[], None]] | None:
        event: tuple[float, Callable[[], None]] | None = None
        if profile := self.steppers.profile:
            event = profile.ends, self._motion_ended
            if self.steppers.switch_time < profile.ends and self._minds_switches:
                event = self.steppers.switch_time, lambda: self.hit_limit(1)
        if self.timer is not None and not (event and event[0] <= self.timer):
            event = self.timer, self._timer_ended
        if self.mishap and not (event and event[0] <= self.mishap[0]):
            event = self.mishap[0], self._suffer
        return event

    @property
    def _minds_switches(self) -> bool:
        return bool(self.settings[text.HARD_LIMITS] and self.switches_work and self.mode != "Home")

    def _motion_ended(self) -> None:
        self.steppers.finish()
        if self.mode == "Jog" and self.steppers.profile is None:
            self.steppers.cut(self.time)
            self.mode = None

    def _timer_ended(self) -> None:
        self.timer = None

    def _suffer(self) -> None:
        if self.mishap:
            (_, happen), self.mishap = self.mishap, None
            happen()

    def _work(self) -> None:
        """Carry out lines until one has to wait."""
        while not self.mute:
            if self._task is None:
                line = self._next_line()
                if line is None:
                    return
                self._task, self._condition = self._answer(line), lambda: True
            task = self._task
            if not self._condition():
                return
            try:
                self._condition = next(task)
            except StopIteration:
                self._task = None

    def _next_line(self) -> str | None:
        if self.firmware.hal and self._after_return and self._input[:1] == b"\n":
            del self._input[0]
            self._after_return = False
        if not (end := _LINE_END.search(self._input)):
            return None
        line, self._after_return = self._input[: end.start()].decode("ascii"), end[0] == b"\r"
        del self._input[: end.end()]
        return gcode.clean(line)

    def _answer(self, line: str) -> Task:
        if self.mode is None:
            yield lambda: not self.steppers.held
        try:
            if len(line) > self.firmware.longest_line:
                raise GcodeError(11)
            if not line or line.startswith("$"):
                self._sticky_error = 0
            if self._sticky_error:
                raise GcodeError(self._sticky_error)
            yield from self.interpreter.carry_out(line)
        except GcodeError as error:
            if self.firmware.hal and not line.startswith("$"):
                self._sticky_error = error.code
            self.say(f"error:{error.code}")
        else:
            if self._task:  # else a reset has already answered for it
                self.say("ok")
