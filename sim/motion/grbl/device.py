"""Grbl 1.1h, grblHAL and FluidNC on the wire: states, real-time bytes, alarms and resets."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence

from sim.motion.controller import Controller
from sim.motion.grbl import gcode, text
from sim.motion.grbl.gcode import AXES, GcodeError
from sim.motion.grbl.lines import Interpreter
from sim.motion.grbl.steppers import Steppers
from sim.wire.clock import POLL_COST_S, SimClock
from sim.world.mechanics import Carriage

Task = Iterator[Callable[[], bool]]
"""A line being carried out. It yields the conditions that it must wait for."""


_REAL_TIME = re.compile(rb"[?!~\x18\x80-\xff]")
_LINE_END = re.compile(rb"[\r\n]")
_LONGEST_INPUT = 4096
_TOGGLE_REPORTS = 0x8C


class Grbl(Controller):
    def __init__(
        self,
        clock: SimClock,
        carriages: Sequence[Carriage],
        settings: Mapping[int, float] | None = None,
        firmware: text.Firmware = text.GRBL,
    ) -> None:
        super().__init__(clock.elapsed)
        self.clock = clock
        self.firmware = firmware
        self.settings = text.Settings(
            {**text.STOCK_SETTINGS, **({text.REPORT_MASK: 511} if firmware.hal else {})}
            | dict(settings or {})
        )
        self.steppers = Steppers(carriages)
        self.reporter = text.Reporter(firmware, self.settings)
        self.interpreter = Interpreter(self)
        self.timer: float | None = None
        """When a dwell ends."""
        self.mode: str | None = None
        """Alarm, Home or Jog; otherwise the motors decide the state."""
        self.blocked = False
        """After a critical alarm it takes no line until it is reset."""
        self._door_opened = False
        self._next_report: float | None = None
        self.report_wanted = False
        self.switches_work = True
        self._input = bytearray()
        self._after_return = False
        self._task: Task | None = None
        self._condition: Callable[[], bool] = bool
        self._sticky_error = 0
        self.reboot()

    @staticmethod
    def channel(index: int) -> str:
        return AXES[index]

    @staticmethod
    def zero(switches: tuple[float, float], step: float) -> float:
        return -switches[1]

    @property
    def moving(self) -> bool:
        return bool(self.steppers.profile and self.steppers.profile.ends > self.clock.elapsed)

    def strike_switch(self) -> None:
        self.block(1)

    def say(self, *lines: str) -> None:
        for line in lines:
            self.output += f"{line}\r\n".encode()

    @property
    def mute(self) -> bool:
        """Grbl itself then does not even answer `?`."""
        return self.blocked and self.firmware.classic

    def press(self, kind: str, seconds: float | None = None) -> None:
        """Operate a stop input."""
        alarm = self.firmware.critical_alarms.get(kind)
        if alarm is None and kind in ("emergency_stop", "motor_fault"):
            kind, seconds = "abort", seconds or math.inf
        self.buttons.press(kind, self.time, seconds)
        if alarm:
            self.block(alarm)
        elif kind == "abort":
            self.reset()
        elif kind == "door" and self.mode == "Home":
            self.reset(alarm=7)
        elif self.mode is None:
            self.steppers.hold(self.time)
            if kind == "door":
                self._door_opened = True
                self.say("[MSG:Check Door]")

    def reboot(self) -> None:
        """Power or DTR: the carriage stays where it is, and the count becomes zero."""
        self.steppers.cut(self.time)
        for index in range(len(AXES)):
            self.steppers.set_count(self.time, index, 0)
        self.mode = "Alarm" if self.settings[text.HOMING] else None
        self.interpreter.homed.clear()
        self._restart()
        if self.mode == "Alarm" and self.firmware.fluid:
            self.say("ALARM:14")  # not homed

    def _restart(self) -> None:
        self._input.clear()
        self._task, self.timer, self.blocked, self._sticky_error = None, None, False, 0
        self.report_wanted = self._door_opened = False
        self._next_report = None
        self._toggle_reports()
        self.reporter.until_offset = self.reporter.until_overrides = 0
        self.interpreter.reset()
        self.say("", self.firmware.banner)
        if self.settings[text.HARD_LIMITS] and self._limit_pins():
            self.mode = "Alarm"
            self.say("[MSG:Check Limits]")
        if self.mode == "Alarm":
            self.say(text.UNLOCK_HINT)
        elif "door" in self.buttons.held(self.time):
            self._door_opened = self.steppers.held = True
            self.say("[MSG:Check Door]")
        else:
            self.interpreter.run_startup_line()

    def reset(self, alarm: int | None = None) -> None:
        """Ctrl-X. A line that was waiting is acknowledged although it never finished."""
        if self.firmware.hal and self.firmware.critical_alarms.keys() & self.buttons.held(
            self.time
        ):
            return  # not even a banner
        if alarm is None and not self.blocked:
            alarm = 6 if self.mode == "Home" else 3 if self.steppers.profile else None
        self.steppers.cut(self.time)
        if alarm:
            self.say(f"ALARM:{alarm}")
            self.interpreter.homed.clear()
        self.mode = "Alarm" if alarm or self.mode == "Alarm" else None
        if self._task and not (self.firmware.hal and alarm):
            self.say("ok")
        self._restart()

    def block(self, alarm: int) -> None:
        """Raise a critical alarm."""
        self.steppers.cut(self.time)
        self.interpreter.homed.clear()
        self.mode, self.blocked = "Alarm", True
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
        if byte == _TOGGLE_REPORTS:
            self._toggle_reports()
        elif byte == ord("?") and self._next_report is not None:
            pass  # grblHAL takes no request while it reports unasked
        elif byte == ord("?"):
            self.report_wanted = True
            if self.mode != "Home" or self._task is None:
                self.report()
                if self.steppers.profile:
                    self.clock.spend(POLL_COST_S)
        elif (self.mode == "Jog" and byte in (ord("!"), 0x85)) or (
            self.mode is None and byte == ord("!")
        ):
            self.hold_for_host()
        elif self.mode is None and byte == ord("~") and "door" not in self.buttons.held(self.time):
            self._door_opened = False
            self.steppers.resume(self.time)

    def hold_for_host(self) -> None:
        self.steppers.hold(self.time)

    def _toggle_reports(self) -> None:
        interval = self.settings.get(text.AUTO_REPORT, 0) / 1000
        is_off = self._next_report is None
        self._next_report = self.time + interval if interval and is_off else None

    def _report_unasked(self) -> None:
        self._next_report = self.time + self.settings[text.AUTO_REPORT] / 1000
        self.report()

    @property
    def state(self) -> str:
        moving = self.steppers.profile is not None
        if self.mode:
            return self.mode
        if self._door_opened:
            return "Door:2" if moving else f"Door:{int('door' in self.buttons.held(self.time))}"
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
                self._limit_pins() + "".join(text.PINS[k] for k in self.buttons.held(self.time)),
                self.interpreter.modes["coolant"] == 8,
            )
        )

    def _limit_pins(self) -> str:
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
                event = self.steppers.switch_time, lambda: self.block(1)
        if self.timer is not None and not (event and event[0] <= self.timer):
            event = self.timer, self._timer_ended
        if self._next_report is not None and not (event and event[0] <= self._next_report):
            event = self._next_report, self._report_unasked
        if self.mishap and not (event and event[0] <= self.mishap[0]):
            event = self.mishap[0], self.suffer_mishap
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

    def _work(self) -> None:
        """Carry out lines until one has to wait."""
        while not self.blocked:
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
