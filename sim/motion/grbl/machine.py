"""The state of a Grbl, which both its lines and its real-time bytes act on."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from enum import StrEnum

from sim.motion.controller import ControllerTwin
from sim.motion.grbl.builds import FirmwareBuild
from sim.motion.grbl.codes import Alarm
from sim.motion.grbl.gcode import AXES
from sim.motion.grbl.reports import Reporter
from sim.motion.grbl.settings import REPORT_MASK, STEPS, STOCK_SETTINGS, SettingsTable
from sim.motion.grbl.steppers import Steppers
from sim.wire.clock import SimClock
from sim.world.mechanics import Carriage

_HAL_REPORTS_EVERYTHING = 511  # grblHAL's stock $10


class Mode(StrEnum):
    """The states that Grbl is put into. In all others, the motors decide the state."""

    ALARM = "Alarm"
    HOME = "Home"
    JOG = "Jog"


class Machine(ControllerTwin):
    def __init__(
        self,
        clock: SimClock,
        carriages: Sequence[Carriage],
        settings: Mapping[int, float],
        firmware: FirmwareBuild,
    ) -> None:
        """`settings` are those that differ from a stock controller's."""
        super().__init__(clock.elapsed)
        self.clock = clock
        self.firmware = firmware
        self.settings = SettingsTable(STOCK_SETTINGS)
        if firmware.is_hal:
            self.settings[REPORT_MASK] = _HAL_REPORTS_EVERYTHING
        self.settings.update(settings)
        self.steppers = Steppers(carriages)
        self.reporter = Reporter(firmware, self.settings)
        self.mode: Mode | None = None
        self.homed: set[int] = set()
        """The indices of the axes that are homed."""
        self.dwell_ends: float | None = None
        self.needs_reset = False
        """After a critical alarm, no line is taken until a reset."""
        self.door_opened = False
        """Set from the opening of the door until the host resumes."""
        self.report_wanted = False
        """Whether a `?` is still unanswered, as it stays during homing."""
        self.switches_work = True

    @staticmethod
    def channel(index: int) -> str:
        return AXES[index]

    @staticmethod
    def zero(switches: tuple[float, float], step: float) -> float:
        """A stock Grbl homes upwards, and counts zero at that switch."""
        return -switches[1]

    @abstractmethod
    def reset(self, alarm: Alarm | None = None) -> None:
        """As on Ctrl-X."""

    @abstractmethod
    def report(self) -> None:
        """Send a status report."""

    def say(self, *lines: str) -> None:
        for line in lines:
            self.output += f"{line}\r\n".encode()

    @property
    def moving(self) -> bool:
        return bool(self.steppers.profile and self.steppers.profile.ends > self.clock.elapsed)

    @property
    def mute(self) -> bool:
        """After a critical alarm, Grbl itself does not even answer `?`."""
        return self.needs_reset and self.firmware.is_classic

    @property
    def door_is_open(self) -> bool:
        return "door" in self.buttons.held(self.time)

    @property
    def state(self) -> str:
        """As a status report begins."""
        running = self.steppers.profile is not None
        if self.mode:
            return self.mode
        if self.door_opened and running:
            return "Door:2"
        if self.door_opened:
            return "Door:1" if self.door_is_open else "Door:0"
        if self.steppers.held:
            return "Hold:1" if running else "Hold:0"
        return "Run" if running else "Idle"

    def machine_position(self) -> list[float]:
        """In millimetres, rounded to whole steps."""
        counts = self.steppers.count(self.time)
        steps_per_mm = self.settings.per_axis(STEPS)
        return [round(at * steps) / steps for at, steps in zip(counts, steps_per_mm, strict=True)]

    def limit_pins(self) -> str:
        """The letters of the axes whose switch is closed."""
        closed = self.steppers.closed_switches(self.time) if self.switches_work else []
        return "".join(AXES[index] for index in closed)

    def critical_alarm(self, alarm: Alarm) -> None:
        self.steppers.cut(self.time)
        self.homed.clear()
        self.mode = Mode.ALARM
        self.needs_reset = True
        self.say(f"ALARM:{alarm}", "[MSG:Reset to continue]")

    def strike_switch(self) -> None:
        self.critical_alarm(Alarm.HARD_LIMIT)

    def press(self, kind: str, seconds: float | None = None) -> None:
        alarm = self.firmware.critical_alarms.get(kind)
        if alarm is None and kind in ("emergency_stop", "motor_fault"):
            # Grbl itself has no input for these, so they are wired to abort, and hold it.
            kind, seconds = "abort", seconds or math.inf
        self.buttons.press(kind, self.time, seconds)
        if alarm:
            self.critical_alarm(alarm)
        elif kind == "abort":
            self.reset()
        elif kind == "door" and self.mode is Mode.HOME:
            self.reset(Alarm.DOOR_IN_HOMING)
        elif self.mode is None:
            self.steppers.hold(self.time)
            if kind == "door":
                self.door_opened = True
                self.say("[MSG:Check Door]")
