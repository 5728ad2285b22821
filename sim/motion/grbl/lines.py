"""What Grbl does with each line: `$` commands, G-code blocks and the homing cycle."""

import math
from collections.abc import Callable, Iterator, Sequence

from sim.motion.grbl import gcode
from sim.motion.grbl.codes import Alarm, ErrorCode, LineError
from sim.motion.grbl.gcode import AXES, Block
from sim.motion.grbl.machine import Machine, Mode
from sim.motion.grbl.settings import (
    ACCELERATION,
    HOMING,
    HOMING_FEED,
    HOMING_REQUIRED,
    HOMING_SEEK,
    INCHES,
    PULL_OFF,
    RATE,
    SOFT_LIMITS,
    STEPS,
    TRAVEL,
)
from sim.motion.grbl.steppers import Move

Task = Iterator[Callable[[], bool]]
"""A line being carried out. It yields each condition that it must wait for."""

_HELP = "[HLP:$$ $# $G $I $N $x=val $Nx=line $J=line $SLP $C $X $H ~ ! ? ctrl-x]"
_MODES_AFTER_RESET = {
    "motion": gcode.RAPID,
    "plane": 17,
    "units": gcode.IN_MILLIMETRES,
    "distance": gcode.ABSOLUTE,
    "spindle": 5,
    "coolant": gcode.COOLANT_OFF,
}
_OFFSET_ACTIONS = (gcode.SET_WORK_OFFSET, gcode.SET_TEMPORARY_OFFSET)
_DWELL_STEP_S = 0.05  # on the emulated Grbl, G4 P0.01 lasted so long
_SEARCH_TRAVELS = 1.5  # homing gives up after so many times an axis's travel setting


class Interpreter:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._settings = machine.settings
        self._steppers = machine.steppers
        self._g54 = [0.0] * len(AXES)  # in EEPROM: it outlives a reboot
        self.homing_cycles: list[tuple[int, ...]] = [(2,), (0, 1)]
        """The indices of the axes that `$H` homes, in turn. A stock build begins with Z."""
        self.origin_at_home = False
        """Whether the firmware was built with HOMING_FORCE_SET_ORIGIN."""
        self.startup_line = ""
        self.reset()

    def reset(self) -> None:
        self.modes = dict(_MODES_AFTER_RESET)
        self._feed = 0.0
        self._g92 = [0.0] * len(AXES)

    def run_startup_line(self) -> None:
        if self.startup_line:
            self._machine.say(f">{self.startup_line}:ok")

    @property
    def work_offset(self) -> list[float]:
        return [kept + temporary for kept, temporary in zip(self._g54, self._g92, strict=True)]

    def carry_out(self, line: str) -> Task:
        if line.startswith("$J="):
            self._jog(gcode.parse(line.removeprefix("$J=")))
        elif line.startswith("$H"):
            yield from self._home(line)
        elif line.startswith("$"):
            self._system_command(line.removeprefix("$"))
        elif line:
            if self._machine.mode in (Mode.ALARM, Mode.JOG):
                raise LineError(ErrorCode.LOCKED)
            yield from self._gcode_block(gcode.parse(line))

    def _system_command(self, command: str) -> None:
        machine, firmware = self._machine, self._machine.firmware
        if command not in ("", "G", "X") and machine.state not in ("Idle", "Alarm"):
            raise LineError(ErrorCode.NOT_IDLE)
        match command:
            case "":
                machine.say(_HELP)
            case "$":
                machine.say(*self._settings.listing(firmware.unlisted))
            case "I":
                options = "[OPT:Z" if self.origin_at_home else "[OPT:"
                machine.say(*(line.replace("[OPT:", options) for line in firmware.info))
            case "RI=0" if firmware.is_fluid:
                machine.say("[MSG:INFO: uart_channel0 auto reporting turned off]")
            case "N":
                machine.say(f"$N0={self.startup_line}", "$N1=")
            case "G":
                self._list_modes()
            case "#":
                self._list_offsets()
            case "X":
                self._unlock()
            case _:
                self._settings.store(command)
                if command.startswith(f"{INCHES}="):
                    machine.reporter.until_offset = 0

    def _list_modes(self) -> None:
        modes = self.modes
        self._machine.say(
            f"[GC:G{modes['motion']} G54 G{modes['plane']} G{modes['units']} "
            f"G{modes['distance']} G94 M{modes['spindle']} M{modes['coolant']} T0 "
            f"F{self._settings.format_feed(self._feed)} S0]"
        )

    def _list_offsets(self) -> None:
        machine, shown = self._machine, self._settings.format_position
        offsets = {54: self._g54, 92: self._g92}
        origin = [0.0] * len(AXES)
        for number in (54, 55, 56, 57, 58, 59, 28, 30, 92):
            machine.say(f"[G{number}:{shown(offsets.get(number, origin))}]")
        if machine.firmware.is_hal and self._settings[HOMING]:
            home = [self._home_count(index) for index in range(len(AXES))]
            mask = sum(1 << index for index in machine.homed)
            machine.say(f"[HOME:{shown(home)}:{mask}]")
        machine.say(f"[TLO:{shown([0])}]", f"[PRB:{shown(origin)}:0]")

    def _unlock(self) -> None:
        machine = self._machine
        if machine.mode is not Mode.ALARM:
            return
        if machine.door_is_open:
            raise LineError(ErrorCode.DOOR_OPEN)
        if int(self._settings[HOMING]) & HOMING_REQUIRED and not machine.homed:
            raise LineError(ErrorCode.HOMING_REQUIRED)
        machine.mode = None
        machine.say("[MSG:Caution: Unlocked]")

    def _gcode_block(self, block: Block) -> Task:
        machine = self._machine
        action = block.commands.get("action")
        modes = self.modes | {
            group: number for group, number in block.commands.items() if group in self.modes
        }
        feed = block.words["F"] * _unit(modes) if "F" in block.words else self._feed
        moves = bool(block.axes) and action not in _OFFSET_ACTIONS
        if moves and modes["motion"] == gcode.FEED_MOVE and not feed:
            raise LineError(ErrorCode.NO_FEED_RATE)
        if moves and modes["motion"] == gcode.NO_MOTION:
            raise LineError(ErrorCode.AXIS_WORDS_WITHOUT_MOTION)
        if action == gcode.SET_WORK_OFFSET and not _names_g54(block):
            raise LineError(ErrorCode.UNSUPPORTED)

        switches_coolant = modes["coolant"] != self.modes["coolant"]
        if switches_coolant or action == gcode.DWELL:
            yield self._at_rest
        if switches_coolant:
            machine.reporter.until_overrides = 0
        self.modes, self._feed = modes, feed
        if action == gcode.DWELL and block.words["P"]:  # before its own line's move, not after it
            steps = math.ceil(block.words["P"] / _DWELL_STEP_S)
            machine.dwell_ends = machine.time + steps * _DWELL_STEP_S
            yield lambda: machine.dwell_ends is None
        if action in _OFFSET_ACTIONS:
            self._set_offset(block, _unit(modes))
        if moves:
            yield from self._plan_move(self._target(block, modes))

    def _plan_move(self, target: Sequence[float]) -> Task:
        machine, steppers = self._machine, self._steppers
        if not self._inside_soft_limits(target):
            steppers.hold(machine.time)
            yield lambda: steppers.profile is None
            machine.critical_alarm(Alarm.SOFT_LIMIT)
            yield lambda: False  # only a reset ends this line
        yield lambda: len(steppers.queue) < machine.firmware.planner_blocks
        self._move(target, self._feed if self.modes["motion"] == gcode.FEED_MOVE else math.inf)

    def _at_rest(self) -> bool:
        return not (self._steppers.queue or self._steppers.held)

    def _set_offset(self, block: Block, unit: float) -> None:
        for index, value in block.axes.items():
            if block.commands["action"] == gcode.SET_WORK_OFFSET:
                self._g54[index] = value * unit
            else:
                self._g92[index] = self._planned()[index] - self._g54[index] - value * unit
        self._machine.reporter.until_offset = 0

    def _planned(self) -> list[float]:
        """The machine position once all that is queued has been done."""
        queue = self._steppers.queue
        return list(queue[-1].target) if queue else self._steppers.count(self._machine.time)

    def _target(self, block: Block, modes: dict[str, int]) -> list[float]:
        """The machine position that a block asks for, rounded to whole steps."""
        target = self._planned()
        for index, value in block.axes.items():
            value *= _unit(modes)
            if block.commands.get("action") != gcode.MACHINE_COORDINATES:
                is_relative = modes["distance"] == gcode.RELATIVE
                value += target[index] if is_relative else self.work_offset[index]
            steps = self._settings[STEPS + index]
            target[index] = round(value * steps) / steps
        return target

    def _inside_soft_limits(self, target: Sequence[float]) -> bool:
        """Grbl keeps to its soft limits whether it is homed or not. grblHAL does not."""
        if not self._settings[SOFT_LIMITS]:
            return True
        limited = self._machine.homed if self._machine.firmware.is_hal else range(len(AXES))
        for index in limited:
            is_positive = self.origin_at_home and self._settings.homes_downwards(index)
            depth = target[index] if is_positive else -target[index]
            if not 0 <= depth <= self._settings[TRAVEL + index]:
                return False
        return True

    def _move(self, target: Sequence[float], feed: float) -> None:
        """Queue a move. `feed` is per minute."""
        top_speeds = self._settings.per_axis(RATE, 1 / 60)
        move = Move(tuple(target), feed / 60, top_speeds, self._settings.per_axis(ACCELERATION))
        self._steppers.add(self._machine.time, move)

    def _jog(self, block: Block) -> None:
        if self._machine.state not in ("Idle", "Jog"):
            raise LineError(ErrorCode.NOT_IDLE)
        if not block.words.get("F"):
            raise LineError(ErrorCode.NO_FEED_RATE)
        target = self._target(block, self.modes | block.commands)
        if not self._inside_soft_limits(target):
            raise LineError(ErrorCode.JOG_PAST_TRAVEL)
        self._move(target, block.words["F"])
        if self._steppers.profile:
            self._machine.mode = Mode.JOG

    def _home(self, line: str) -> Task:
        machine, steppers = self._machine, self._steppers
        if machine.state not in ("Idle", "Alarm"):
            raise LineError(ErrorCode.NOT_IDLE)
        if not self._settings[HOMING]:
            raise LineError(ErrorCode.HOMING_DISABLED)
        if machine.door_is_open:
            raise LineError(ErrorCode.DOOR_OPEN)
        machine.mode = Mode.HOME
        if line != "$H":  # a stock build has no single-axis homing, and sticks in this state
            raise LineError(ErrorCode.INVALID_STATEMENT)
        for cycle in self.homing_cycles:
            will_find = machine.switches_work and all(
                steppers.carriages[index].has_switches for index in cycle
            )
            target = self._end_of_search(cycle, will_find)
            self._move(target, self._settings[HOMING_SEEK])
            yield self._at_rest
            if not will_find:
                machine.reset(Alarm.NO_HOME_SWITCH)
                return
            for index in cycle:
                target[index] = self._home_count(index)
                at_switch = target[index] + self._homing_sign(index) * self._settings[PULL_OFF]
                steppers.set_count(machine.time, index, at_switch)
            self._move(target, self._settings[HOMING_FEED])
            yield self._at_rest
            machine.homed.update(cycle)
            if machine.firmware.is_fluid:
                machine.say(f"[MSG:Homed:{''.join(AXES[index] for index in cycle)}]")
        if machine.report_wanted:
            machine.report()
        machine.mode = None
        self.run_startup_line()

    def _homing_sign(self, index: int) -> int:
        return -1 if self._settings.homes_downwards(index) else 1

    def _end_of_search(self, cycle: Sequence[int], will_find: bool) -> list[float]:
        """The count at which these axes meet their switches, or else give up."""
        time = self._machine.time
        target = self._steppers.count(time)
        for index in cycle:
            sign = self._homing_sign(index)
            if will_find:
                target[index] += self._steppers.carriages[index].motor_way_to_switch(sign, time)
            else:
                target[index] += sign * _SEARCH_TRAVELS * self._settings[TRAVEL + index]
        return target

    def _home_count(self, index: int) -> float:
        """What an axis counts once it has pulled off its switch."""
        if self.origin_at_home:
            return 0.0
        if self._settings.homes_downwards(index):
            return self._settings[PULL_OFF] - self._settings[TRAVEL + index]
        return -self._settings[PULL_OFF]


def _unit(modes: dict[str, int]) -> float:
    """Millimetres in the unit that lines are written in."""
    return gcode.MM_PER_INCH if modes["units"] == gcode.IN_INCHES else 1.0


def _names_g54(block: Block) -> bool:
    """Whether a G10 is `L2 P0` or `L2 P1`, which are the only forms that are simulated."""
    return block.words.get("L") == 2 and block.words.get("P") in (0, 1)
