"""Grbl in a world, with the faults of that world's list."""

from collections.abc import Sequence

from sim.motion.controller import Stage
from sim.motion.faults import ControllerFaults
from sim.motion.grbl import text
from sim.motion.grbl.device import Grbl
from sim.world.mechanics import TURN, Carriage
from sim.world.world import World


class FaultyGrbl(Grbl):
    firmware = text.GRBL

    def __init__(self, world: World, stages: Sequence[Stage]) -> None:
        settings: dict[int, float] = {
            1: 255,  # motors stay held
            text.HARD_LIMITS: 1,
            text.HOMING: 1,
            text.HOMING_FEED: 600,
            text.HOMING_SEEK: 18000,
            text.PULL_OFF: 3,
        }
        for index, stage in enumerate(stages):
            low, high = stage.carriage.switches
            settings[text.RATE + index] = round(stage.speed * 60)
            settings[text.ACCELERATION + index] = round(stage.acceleration)
            settings[text.TRAVEL + index] = round(high - low)
            if stage.carriage.endless:
                # Grbl has one input for an axis's home and limit switches, and one $21 for all
                # axes: with hard limits on, passing the home switch would raise an alarm.
                settings[text.HARD_LIMITS] = settings[text.SOFT_LIMITS] = 0
                settings[text.TRAVEL + index] = TURN
        carriages = [s.carriage for s in stages] + [
            Carriage((-100, 2)) for _ in range(3 - len(stages))
        ]
        self._faults, self._cable = (
            world.faults,
            ControllerFaults(world, self, carriages[: len(stages)]),
        )
        self._booting = True
        super().__init__(world.clock, carriages, settings, self.firmware)
        self._booting = False

    def accepts(self) -> bool:
        return self._cable.plugged_in

    def connected(self) -> None:
        self.advance()
        super().connected()
        self._cable.opened()

    def hold_for_host(self) -> None:
        if not (self.steppers.profile and self._cable.ignores_stops):
            super().hold_for_host()

    def say(self, *lines: str) -> None:
        for line in lines:
            data = f"{line}\r\n".encode()
            self.output += data if self._booting else self._cable.reply(data)

    def receive(self, data: bytes) -> None:
        if not self.accepts():
            return
        if b"$H" in data:
            self.switches_work = self._faults.take("failed_homing") is None
            self._cable.lose_home_switch()
            if "partial_homing" in (fault.kind for fault in self._faults.struck):
                self._leave_out_axes_without_switches()
        if is_move := b"G1" in data:
            data = self._cable.move_command(data)
            if self._faults.take("soft_limit"):
                self.block(2)
        super().receive(data)
        if is_move:
            self._cable.in_motion(self.steppers.profile)

    def _leave_out_axes_without_switches(self) -> None:
        carriages, interpreter = self.steppers.carriages, self.interpreter
        cycles = (
            tuple(index for index in cycle if carriages[index].has_switches)
            for cycle in interpreter.homing_cycles
        )
        interpreter.homing_cycles = [cycle for cycle in cycles if cycle]


class FaultyFluidNC(FaultyGrbl):
    firmware = text.FLUID_NC


class FaultyGrblHal(FaultyGrbl):
    firmware = text.GRBL_HAL
