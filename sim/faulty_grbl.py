"""Grbl with the faults of the world's list: on its cable, its power and its mechanics."""

from collections.abc import Mapping, Sequence

from sim.grbl import Grbl
from sim.grbl_text import Firmware
from sim.mechanics import Carriage
from sim.world import World

_IN_MOTION = ("reboot", "unplug", "hard_limit", "lost_steps", "backlash")


class FaultyGrbl(Grbl):
    def __init__(
        self,
        world: World,
        carriages: Sequence[Carriage],
        settings: Mapping[int, float],
        firmware: Firmware,
    ) -> None:
        self._faults = world.faults
        self._damage: tuple[str, int] | None = None
        self._unplugged_until = -1.0
        self._reboots_on_open = False
        self._booting = True
        super().__init__(world.clock, carriages, settings, firmware)
        self._booting = False

    def accepts(self) -> bool:
        return self.clock.elapsed >= self._unplugged_until

    def connected(self) -> None:
        self.advance()
        super().connected()
        self._reboots_on_open |= self._faults.take("reboot_on_open") is not None
        if self._reboots_on_open:
            self.reboot()

    def say(self, *lines: str) -> None:
        for line in lines:
            start = len(self.output)
            super().say(line)
            can_begin = self._damage is None and not self._booting
            if can_begin and (fault := self._faults.take("garbled_bytes", "lost_bytes")):
                self._damage = (fault.kind, int(self._faults.random.integers(4)))
            if self._damage:  # one of the next few replies
                kind, spared = self._damage
                self._damage = (kind, spared - 1) if spared else None
                if not spared:
                    self.output[start:] = self._faults.damage(bytes(self.output[start:]), kind)

    def receive(self, data: bytes) -> None:
        if not self.accepts():
            return
        if b"$H" in data:
            self.switches_work = self._faults.take("failed_homing") is None
        is_move = b"G1" in data
        if is_move and self._faults.take("damaged_command"):
            data = self._faults.damage(data, "lost_bytes")
        if is_move and self._faults.take("soft_limit"):
            self.hit_limit(2)
        super().receive(data)
        if is_move and self.steppers.profile:
            self._strike_in_motion()

    def _strike_in_motion(self) -> None:
        profile, fault = self.steppers.profile, self._faults.take(*_IN_MOTION)
        if profile is None or fault is None:
            return
        when = profile.began + self._faults.random.uniform(0.1, 0.9) * (
            profile.ends - profile.began
        )
        carriages = self.steppers.carriages
        if fault.kind == "reboot":
            self.mishap = (when, self.reboot)
        elif fault.kind == "unplug":
            self.mishap = (when, lambda: self._unplug(fault.size or 5.0))
        elif fault.kind == "hard_limit":
            self.mishap = (when, lambda: self.hit_limit(1))
        elif fault.kind == "backlash":
            for carriage in carriages[:2]:
                carriage.backlash = 1000 * (fault.size or 0.001)
        else:
            travelled = [abs(c.motor(profile.ends) - c.motor(profile.began)) for c in carriages]
            carriages[travelled.index(max(travelled))].slip -= 1000 * (fault.size or 0.003)

    def _unplug(self, seconds: float) -> None:
        self.reboot()
        self.output.clear()
        self.hang_up = True
        self._unplugged_until = self.time + seconds
