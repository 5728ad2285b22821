"""What Grbl does with each line: `$` commands, G-code blocks and the homing cycle."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sim.motion.grbl import gcode, text
from sim.motion.grbl.gcode import AXES, Block, GcodeError
from sim.motion.grbl.steppers import Move

if TYPE_CHECKING:
    from sim.motion.grbl.device import Grbl, Task

_MODES = {"motion": 0, "plane": 17, "units": 21, "distance": 90, "spindle": 5, "coolant": 9}
_SHORTEST_DWELL_S = 0.05


class Interpreter:
    def __init__(self, grbl: "Grbl") -> None:
        self._grbl = grbl
        self._settings = grbl.settings
        self._steppers = grbl.steppers
        self._g54 = [0.0] * len(AXES)  # in EEPROM: it outlives a reboot
        self.homing_cycles: list[tuple[int, ...]] = [(2,), (0, 1)]
        """The axes that `$H` homes, in turn. A stock build begins with Z."""
        self.homed: set[int] = set()
        self.origin_at_home = False
        """Whether it was built with HOMING_FORCE_SET_ORIGIN."""
        self.startup_line = ""
        self.reset()

    def run_startup_line(self) -> None:
        if self.startup_line:
            self._grbl.say(f">{self.startup_line}:ok")

    def reset(self) -> None:
        self.modes = dict(_MODES)
        self._feed = 0.0
        self._g92 = [0.0] * len(AXES)

    @property
    def work_offset(self) -> list[float]:
        return [a + b for a, b in zip(self._g54, self._g92, strict=True)]

    def carry_out(self, line: str) -> "Task":
        if line.startswith("$J="):
            self._jog(gcode.parse(line[3:]))
        elif line.startswith("$H"):
            yield from self._home(line)
        elif line.startswith("$"):
            self._system(line[1:])
        elif line:
            if self._grbl.mode in ("Alarm", "Jog"):
                raise GcodeError(9)
            yield from self._block(gcode.parse(line))

    def _system(self, command: str) -> None:
        grbl, settings, modes = self._grbl, self._settings, self.modes
        if command not in ("", "G", "X") and grbl.state not in ("Idle", "Alarm"):
            raise GcodeError(8)
        match command:
            case "":
                grbl.say(text.HELP)
            case "$":
                grbl.say(*settings.listing(grbl.firmware.unlisted))
            case "I":
                options = "[OPT:Z" if self.origin_at_home else "[OPT:"
                grbl.say(*(line.replace("[OPT:", options) for line in grbl.firmware.build))
            case "RI=0" if grbl.firmware.fluid:
                grbl.say("[MSG:INFO: uart_channel0 auto reporting turned off]")
            case "N":
                grbl.say(f"$N0={self.startup_line}", "$N1=")
            case "G":
                grbl.say(
                    f"[GC:G{modes['motion']} G54 G{modes['plane']} G{modes['units']} "
                    f"G{modes['distance']} G94 M{modes['spindle']} M{modes['coolant']} T0 "
                    f"F{settings.rate(self._feed)} S0]"
                )
            case "#":
                stored = {54: self._g54, 92: self._g92}
                for number in (54, 55, 56, 57, 58, 59, 28, 30, 92):
                    grbl.say(f"[G{number}:{settings.vector(stored.get(number, (0, 0, 0)))}]")
                if grbl.firmware.hal and settings[text.HOMING]:
                    mask = sum(1 << index for index in self.homed)
                    grbl.say(f"[HOME:{settings.vector(map(self._home_count, range(3)))}:{mask}]")
                grbl.say(f"[TLO:{settings.vector([0])}]", f"[PRB:{settings.vector((0, 0, 0))}:0]")
            case "X":
                if grbl.mode == "Alarm":
                    self._refuse_open_door()
                    if int(settings[text.HOMING]) & text.HOMING_REQUIRED and not self.homed:
                        raise GcodeError(46)
                    grbl.mode = None
                    grbl.say("[MSG:Caution: Unlocked]")
            case _:
                settings.store(command)
                if command.startswith(f"{text.INCHES}="):
                    grbl.reporter.until_offset = 0

    def _block(self, block: Block) -> "Task":
        grbl, action = self._grbl, block.commands.get("action")
        modes = self.modes | {g: n for g, n in block.commands.items() if g in self.modes}
        unit = 25.4 if modes["units"] == 20 else 1.0
        feed = block.words["F"] * unit if "F" in block.words else self._feed
        moves = bool(block.axes) and action not in (10, 92)
        if moves and modes["motion"] == 1 and not feed:
            raise GcodeError(22)
        if moves and modes["motion"] == 80:
            raise GcodeError(31)
        if action == 10 and (block.words.get("L") != 2 or block.words.get("P") not in (0, 1)):
            raise GcodeError(20)
        if modes["coolant"] != self.modes["coolant"] or action == 4:
            yield self._at_rest
        if modes["coolant"] != self.modes["coolant"]:
            grbl.reporter.until_overrides = 0
        self.modes, self._feed = modes, feed
        if action == 4 and block.words["P"]:  # before the move of its own line, not after it
            grbl.timer = (
                grbl.time + math.ceil(block.words["P"] / _SHORTEST_DWELL_S) * _SHORTEST_DWELL_S
            )
            yield lambda: grbl.timer is None
        if action in (10, 92):
            self._set_offset(block, unit, action)
        if moves:
            target = self._target(block, modes)
            if not self._inside_soft_limits(target):
                self._steppers.hold(grbl.time)
                yield lambda: self._steppers.profile is None
                grbl.block(2)
                yield lambda: False
            yield lambda: len(self._steppers.queue) < grbl.firmware.blocks
            self._move(target, feed if modes["motion"] == 1 else math.inf)

    def _at_rest(self) -> bool:
        return not (self._steppers.queue or self._steppers.held)

    def _set_offset(self, block: Block, unit: float, action: int) -> None:
        for index, value in block.axes.items():
            if action == 10:
                self._g54[index] = value * unit
            else:
                self._g92[index] = self._planned()[index] - self._g54[index] - value * unit
        self._grbl.reporter.until_offset = 0

    def _planned(self) -> list[float]:
        queue = self._steppers.queue
        return list(queue[-1].target) if queue else self._steppers.count(self._grbl.time)

    def _target(self, block: Block, modes: dict[str, int]) -> list[float]:
        target = self._planned()
        for index, value in block.axes.items():
            value *= 25.4 if modes["units"] == 20 else 1.0
            if block.commands.get("action") != 53:
                value += target[index] if modes["distance"] == 91 else self.work_offset[index]
            steps = self._settings[text.STEPS + index]
            target[index] = round(value * steps) / steps
        return target

    def _inside_soft_limits(self, target: Sequence[float]) -> bool:
        if not self._settings[text.SOFT_LIMITS]:
            return True
        for index in self.homed if self._grbl.firmware.hal else range(len(AXES)):
            is_positive = self.origin_at_home and self._settings.homes_downwards(index)
            depth = target[index] if is_positive else -target[index]
            if not 0 <= depth <= self._settings[text.TRAVEL + index]:
                return False
        return True

    def _refuse_open_door(self) -> None:
        if "door" in self._grbl.buttons.held(self._grbl.time):
            raise GcodeError(13)

    def _home_count(self, index: int) -> float:
        """Once it has pulled off its switch."""
        if self.origin_at_home:
            return 0.0
        if self._settings.homes_downwards(index):
            return self._settings[text.PULL_OFF] - self._settings[text.TRAVEL + index]
        return -self._settings[text.PULL_OFF]

    def _move(self, target: Sequence[float], feed: float) -> None:
        rates = self._settings.per_axis(text.RATE, 1 / 60)
        move = Move(tuple(target), feed / 60, rates, self._settings.per_axis(text.ACCELERATION))
        self._steppers.add(self._grbl.time, move)

    def _jog(self, block: Block) -> None:
        if self._grbl.state not in ("Idle", "Jog"):
            raise GcodeError(8)
        if not block.words.get("F"):
            raise GcodeError(22)
        target = self._target(block, self.modes | block.commands)
        if not self._inside_soft_limits(target):
            raise GcodeError(15)
        self._move(target, block.words["F"])
        if self._steppers.profile:
            self._grbl.mode = "Jog"

    def _home(self, line: str) -> "Task":
        grbl, settings, steppers = self._grbl, self._settings, self._steppers
        if grbl.state not in ("Idle", "Alarm"):
            raise GcodeError(8)
        if not settings[text.HOMING]:
            raise GcodeError(5)
        self._refuse_open_door()
        grbl.mode = "Home"
        if line != "$H":  # a stock build has no single-axis homing, and sticks in this state
            raise GcodeError(3)
        for group in self.homing_cycles:
            signs = {index: -1 if settings.homes_downwards(index) else 1 for index in group}
            found = grbl.switches_work and all(steppers.carriages[i].has_switches for i in group)
            target = steppers.count(grbl.time)
            for index, sign in signs.items():
                carriage = steppers.carriages[index]
                switch = carriage.switch_towards(sign, grbl.time)
                to_switch = switch - carriage.motor(grbl.time) - carriage.lag(sign)
                target[index] += to_switch if found else sign * 1.5 * settings[text.TRAVEL + index]
            self._move(target, settings[text.HOMING_SEEK])
            yield self._at_rest
            if not found:
                grbl.reset(alarm=9)
                return
            for index, sign in signs.items():
                target[index] = self._home_count(index)
                steppers.set_count(grbl.time, index, target[index] + sign * settings[text.PULL_OFF])
            self._move(target, settings[text.HOMING_FEED])
            yield self._at_rest
            self.homed.update(group)
            if grbl.firmware.fluid:
                grbl.say(f"[MSG:Homed:{''.join(AXES[index] for index in group)}]")
        if grbl.report_wanted:
            grbl.report()
        grbl.mode = None
        self.run_startup_line()
