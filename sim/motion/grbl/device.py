"""Grbl 1.1h, grblHAL and FluidNC on the wire: real-time bytes, lines in turn, and resets."""

import re
from collections.abc import Callable, Mapping, Sequence

from sim.motion.controller import Event, earliest
from sim.motion.grbl import gcode
from sim.motion.grbl.builds import GRBL, FirmwareBuild
from sim.motion.grbl.codes import Alarm, ErrorCode, LineError
from sim.motion.grbl.lines import Interpreter, Task
from sim.motion.grbl.machine import Machine, Mode
from sim.motion.grbl.reports import STOP_PINS
from sim.motion.grbl.settings import AUTO_REPORT, HARD_LIMITS, HOMING
from sim.wire.clock import POLL_COST_S, SimClock
from sim.world.mechanics import Carriage

_STATUS, _HOLD, _RESUME = b"?!~"
_RESET = 0x18
_CANCEL_JOG = 0x85
_TOGGLE_REPORTS = 0x8C
_LAST_ASCII = 0x7F  # every byte above it is a real-time command
_REAL_TIME = re.compile(rb"[?!~\x18\x80-\xff]")
_LINE_END = re.compile(rb"[\r\n]")
_LONGEST_INPUT = 4096  # only bounds the memory; the real buffer's overflow is not simulated


def _at_once() -> bool:
    return True


class Grbl(Machine):
    def __init__(
        self,
        clock: SimClock,
        carriages: Sequence[Carriage],
        settings: Mapping[int, float] | None = None,
        firmware: FirmwareBuild = GRBL,
    ) -> None:
        super().__init__(clock, carriages, settings or {}, firmware)
        self.interpreter = Interpreter(self)
        self._input = bytearray()
        self._after_carriage_return = False
        self._task: Task | None = None
        """The line being carried out."""
        self._task_may_go_on: Callable[[], bool] = _at_once
        self._repeated_error: ErrorCode | None = None
        """grblHAL refuses all G-code after an error, until an empty line or a `$` line."""
        self._next_report: float | None = None
        """When grblHAL next reports unasked."""
        self.reboot()

    def reboot(self) -> None:
        self.steppers.cut(self.time)
        for index in range(len(gcode.AXES)):
            self.steppers.set_count(self.time, index, 0)
        self.mode = Mode.ALARM if self.settings[HOMING] else None
        self.homed.clear()
        self._restart()
        if self.mode is Mode.ALARM and self.firmware.is_fluid:
            self.say(f"ALARM:{Alarm.NOT_HOMED}")

    def reset(self, alarm: Alarm | None = None) -> None:
        """As on Ctrl-X. A line that was waiting is acknowledged although it never finished."""
        held = self.buttons.held(self.time)
        if self.firmware.is_hal and any(kind in self.firmware.critical_alarms for kind in held):
            return  # not even a banner
        if alarm is None and not self.needs_reset:
            if self.mode is Mode.HOME:
                alarm = Alarm.RESET_IN_HOMING
            elif self.steppers.profile:
                alarm = Alarm.RESET_IN_MOTION
        self.steppers.cut(self.time)
        if alarm:
            self.say(f"ALARM:{alarm}")
            self.homed.clear()
        self.mode = Mode.ALARM if alarm or self.mode is Mode.ALARM else None
        if self._task and not (self.firmware.is_hal and alarm):
            self.say("ok")
        self._restart()

    def _restart(self) -> None:
        """What a reboot and a reset have in common."""
        self._input.clear()
        self._task = None
        self._repeated_error = None
        self.dwell_ends = None
        self.needs_reset = self.report_wanted = self.door_opened = False
        self._next_report = None
        self._toggle_reports()
        self.reporter.until_offset = self.reporter.until_overrides = 0
        self.interpreter.reset()
        self.say("", self.firmware.banner)
        if self.settings[HARD_LIMITS] and self.limit_pins():
            self.mode = Mode.ALARM
            self.say("[MSG:Check Limits]")
        if self.mode is Mode.ALARM:
            self.say("[MSG:'$H'|'$X' to unlock]")
        elif self.door_is_open:
            self.door_opened = self.steppers.held = True
            self.say("[MSG:Check Door]")
        else:
            self.interpreter.run_startup_line()

    def receive(self, data: bytes) -> None:
        """Real-time bytes act as they arrive, ahead of the lines that came with them."""
        self.advance()
        if self.mute or _REAL_TIME.search(data) or len(self._input) >= _LONGEST_INPUT:
            for byte in data:
                self._receive_byte(byte)
        else:
            self._input += data
        self._work()

    def _receive_byte(self, byte: int) -> None:
        if byte == _RESET:
            self.reset()
        elif self.mute:
            pass
        elif byte == _STATUS:
            self._status_requested()
        elif byte == _TOGGLE_REPORTS:
            self._toggle_reports()
        elif byte == _HOLD:
            if self.mode in (None, Mode.JOG):
                self.hold_for_host()
        elif byte == _CANCEL_JOG:
            if self.mode is Mode.JOG:
                self.hold_for_host()
        elif byte == _RESUME:
            if self.mode is None and not self.door_is_open:
                self.door_opened = False
                self.steppers.resume(self.time)
        elif byte <= _LAST_ASCII and len(self._input) < _LONGEST_INPUT:
            self._input.append(byte)

    def hold_for_host(self) -> None:
        self.steppers.hold(self.time)

    def _status_requested(self) -> None:
        if self._next_report is not None:  # grblHAL takes no request while it reports unasked
            return
        if self.mode is Mode.HOME and self._task:
            self.report_wanted = True
            return
        self.report()
        if self.steppers.profile:
            self.clock.spend(POLL_COST_S)

    def _toggle_reports(self) -> None:
        interval = self.settings.get(AUTO_REPORT, 0) / 1000
        is_off = self._next_report is None
        self._next_report = self.time + interval if interval and is_off else None

    def _report_unasked(self) -> None:
        self._next_report = self.time + self.settings[AUTO_REPORT] / 1000
        self.report()

    def report(self) -> None:
        self.report_wanted = False
        profile = self.steppers.profile
        stop_pins = "".join(STOP_PINS[kind] for kind in self.buttons.held(self.time))
        self.say(
            self.reporter.report(
                self.state,
                count=self.machine_position(),
                offset=self.interpreter.work_offset,
                queued=len(self.steppers.queue),
                feed=60 * profile.speed_at(self.time) if profile else 0,
                pins=self.limit_pins() + stop_pins,
                coolant=self.interpreter.modes["coolant"] == gcode.COOLANT_ON,
            )
        )

    def advance(self) -> float | None:
        now = self.clock.elapsed
        if self._input or self._task:
            self._work()
        while event := self._next_event():
            time, happen = event
            if time > now:
                self.time = now
                # On a virtual clock, time leaps only for a client that is waiting for a reply.
                return time if self._task or self.clock.speed else None
            self.time = max(self.time, time)
            happen()
            self._work()
        self.time = now
        return None

    def _next_event(self) -> Event | None:
        """The earliest. Of two at one time, the one that is listed first here."""
        events: list[Event] = []
        if profile := self.steppers.profile:
            events.append((profile.ends, self._motion_ended))
            if self.steppers.switch_time < profile.ends and self._hard_limits_act:
                events.append((self.steppers.switch_time, self.strike_switch))
        if self.dwell_ends is not None:
            events.append((self.dwell_ends, self._dwell_ended))
        if self._next_report is not None:
            events.append((self._next_report, self._report_unasked))
        if self.mishap:
            events.append((self.mishap[0], self.suffer_mishap))
        return earliest(events)

    @property
    def _hard_limits_act(self) -> bool:
        return bool(self.settings[HARD_LIMITS] and self.switches_work and self.mode != Mode.HOME)

    def _motion_ended(self) -> None:
        self.steppers.finish()
        if self.mode is Mode.JOG and self.steppers.profile is None:
            self.steppers.cut(self.time)
            self.mode = None

    def _dwell_ended(self) -> None:
        self.dwell_ends = None

    def _work(self) -> None:
        """Carry out lines until one has to wait."""
        while not self.needs_reset:
            if self._task is None:
                line = self._next_line()
                if line is None:
                    return
                self._task = self._answer(line)
                self._task_may_go_on = _at_once
            if not self._task_may_go_on():
                return
            try:
                self._task_may_go_on = next(self._task)
            except StopIteration:
                self._task = None

    def _next_line(self) -> str | None:
        """Grbl takes CR LF for two line ends, and grblHAL for one."""
        if self.firmware.is_hal and self._after_carriage_return and self._input[:1] == b"\n":
            del self._input[0]
            self._after_carriage_return = False
        end = _LINE_END.search(self._input)
        if not end:
            return None
        line = self._input[: end.start()].decode("ascii")
        self._after_carriage_return = end[0] == b"\r"
        del self._input[: end.end()]
        return gcode.clean(line)

    def _answer(self, line: str) -> Task:
        if self.mode is None:
            yield lambda: not self.steppers.held
        try:
            if len(line) > self.firmware.longest_line:
                raise LineError(ErrorCode.LINE_TOO_LONG)
            if not line or line.startswith("$"):
                self._repeated_error = None
            if self._repeated_error:
                raise LineError(self._repeated_error)
            yield from self.interpreter.carry_out(line)
        except LineError as error:
            if self.firmware.is_hal and not line.startswith("$"):
                self._repeated_error = error.code
            self.say(f"error:{error.code}")
        else:
            if self._task:  # or else a reset has already answered for this line
                self.say("ok")
