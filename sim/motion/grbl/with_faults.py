"""Grbl on a simulated bench: set up for its stages, and open to the bench's faults."""

from collections.abc import Sequence

from sim.motion.controller import Stage
from sim.motion.faults import ControllerFaults
from sim.motion.grbl import builds, settings
from sim.motion.grbl.codes import Alarm
from sim.motion.grbl.device import Grbl
from sim.motion.grbl.gcode import AXES
from sim.world.mechanics import TURN, Carriage
from sim.world.world import World

_USERS_SETTINGS: dict[int, float] = {
    settings.IDLE_DELAY: 255,  # motors stay held
    settings.HARD_LIMITS: 1,
    settings.HOMING: 1,
    settings.HOMING_FEED: 600,
    settings.HOMING_SEEK: 18000,
    settings.PULL_OFF: 3,
}
_SPARE_SWITCHES = (-100, 2)  # of an axis that carries nothing, but which a stock build homes


def _settings_for(stages: Sequence[Stage]) -> dict[int, float]:
    """As a user would set the controller up."""
    chosen = dict(_USERS_SETTINGS)
    for index, stage in enumerate(stages):
        low, high = stage.carriage.switches
        chosen[settings.RATE + index] = round(stage.speed * 60)
        chosen[settings.ACCELERATION + index] = round(stage.acceleration)
        chosen[settings.TRAVEL + index] = round(high - low)
        if stage.carriage.endless:
            # Grbl has one input for an axis's home and limit switches, and one $20 and $21 for
            # all axes. With hard limits on, passing the home switch would raise an alarm.
            chosen[settings.HARD_LIMITS] = chosen[settings.SOFT_LIMITS] = 0
            chosen[settings.TRAVEL + index] = TURN
    return chosen


class FaultyGrbl(Grbl):
    firmware = builds.GRBL

    def __init__(self, world: World, stages: Sequence[Stage]) -> None:
        carriages = [stage.carriage for stage in stages]
        spares = [Carriage(_SPARE_SWITCHES) for _ in range(len(AXES) - len(stages))]
        self._faults = ControllerFaults(world, self, carriages)
        self._booting = True  # the first banner is sent to nobody, so no fault is spent on it
        super().__init__(world.clock, carriages + spares, _settings_for(stages), self.firmware)
        self._booting = False

    def accepts(self) -> bool:
        return self._faults.plugged_in

    def connected(self) -> None:
        self.advance()
        super().connected()
        self._faults.port_opened()

    def hold_for_host(self) -> None:
        if not (self.steppers.profile and self._faults.ignores_stop()):
            super().hold_for_host()

    def say(self, *lines: str) -> None:
        for line in lines:
            data = f"{line}\r\n".encode()
            self.output += data if self._booting else self._faults.reply_as_it_arrives(data)

    def receive(self, data: bytes) -> None:
        if not self.accepts():
            return
        if b"$H" in data:
            self.switches_work = not self._faults.homing_fails()
            self._faults.homing_begins()
            if self._faults.bench_has_lost_a_switch:
                self._leave_out_axes_without_switches()
        is_move = b"G1" in data
        if is_move:
            data = self._faults.move_as_it_arrives(data)
            if self._faults.soft_limit_trips():
                self.critical_alarm(Alarm.SOFT_LIMIT)
        super().receive(data)
        if is_move:
            self._faults.move_begins(self.steppers.profile)

    def _leave_out_axes_without_switches(self) -> None:
        """As if the firmware had been built without them in its homing cycles."""
        cycles = []
        for cycle in self.interpreter.homing_cycles:
            kept = tuple(index for index in cycle if self.steppers.carriages[index].has_switches)
            if kept:
                cycles.append(kept)
        self.interpreter.homing_cycles = cycles


class FaultyFluidNC(FaultyGrbl):
    firmware = builds.FLUID_NC


class FaultyGrblHal(FaultyGrbl):
    firmware = builds.GRBL_HAL
