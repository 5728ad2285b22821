"""The faults of any controller: on its cable, its power and its mechanics."""

from collections.abc import Callable, Sequence
from typing import Protocol

from sim.world.buttons import STOPS
from sim.world.mechanics import Carriage, Profile
from sim.world.world import World

_IN_MOTION = ("reboot", "unplug", "hard_limit", "lost_steps", "backlash", *STOPS)


class Victim(Protocol):
    output: bytearray
    hang_up: bool
    time: float
    mishap: tuple[float, Callable[[], None]] | None
    """Something about to happen to it from outside, and when."""

    def reboot(self) -> None: ...

    def strike_switch(self) -> None: ...

    def press(self, kind: str, seconds: float | None = None) -> None:
        """Operate one of its stop inputs."""


class ControllerFaults:
    def __init__(self, world: World, victim: Victim, carriages: Sequence[Carriage]) -> None:
        self._world, self._faults = world, world.faults
        self._victim, self._carriages = victim, carriages
        self._damage: tuple[str, int] | None = None
        self._unplugged_until = -1.0
        self._reboots_on_open = self._ignores_stops = False

    @property
    def plugged_in(self) -> bool:
        return self._world.clock.elapsed >= self._unplugged_until

    def opened(self) -> None:
        self._reboots_on_open |= self._faults.take("reboot_on_open") is not None
        if self._reboots_on_open:
            self._victim.reboot()
        if self._faults.sweeps == 0 and (fault := self._faults.take(*STOPS)):
            self._victim.press(fault.kind, fault.size)

    @property
    def ignores_stops(self) -> bool:
        """Ask only when the host tells it to stop in motion."""
        self._ignores_stops |= self._faults.take("ignored_stop") is not None
        return self._ignores_stops

    def lose_home_switch(self) -> None:
        """Call it when homing begins: the last axis may turn out to have no switch."""
        if self._faults.take("partial_homing"):
            self._carriages[-1].has_switches = False

    def reply(self, data: bytes) -> bytes:
        """As it arrives. A fault damages one of the next few."""
        if self._damage is None and (fault := self._faults.take("garbled_bytes", "lost_bytes")):
            self._damage = (fault.kind, int(self._faults.random.integers(4)))
        if self._damage is None:
            return data
        kind, spared = self._damage
        self._damage = (kind, spared - 1) if spared else None
        return data if spared else self._faults.damage(data, kind)

    def move_command(self, data: bytes) -> bytes:
        return (
            self._faults.damage(data, "lost_bytes")
            if self._faults.take("damaged_command")
            else data
        )

    def in_motion(self, profile: Profile | None) -> None:
        if profile is None or (fault := self._faults.take(*_IN_MOTION)) is None:
            return
        when = profile.began + self._faults.random.uniform(0.1, 0.9) * (
            profile.ends - profile.began
        )
        victim, carriages = self._victim, self._carriages
        if fault.kind == "reboot":
            victim.mishap = (when, victim.reboot)
        elif fault.kind == "unplug":
            victim.mishap = (when, lambda: self._unplug(fault.size or 5.0))
        elif fault.kind == "hard_limit":
            victim.mishap = (when, victim.strike_switch)
        elif fault.kind in STOPS:
            victim.mishap = (when, lambda: victim.press(fault.kind, fault.size))
        elif fault.kind == "backlash":
            for carriage in carriages[:2]:
                carriage.backlash = 1000 * (fault.size or 0.001)
        else:
            travelled = [abs(c.motor(profile.ends) - c.motor(profile.began)) for c in carriages]
            carriages[travelled.index(max(travelled))].slip -= 1000 * (fault.size or 0.003)

    def _unplug(self, seconds: float) -> None:
        self._victim.reboot()
        self._victim.output.clear()
        self._victim.hang_up = True
        self._unplugged_until = self._victim.time + seconds
