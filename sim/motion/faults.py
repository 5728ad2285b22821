"""The faults of any controller: on its cable, its power and its mechanics."""

from collections.abc import Sequence
from functools import partial

from sim.motion.controller import ControllerTwin
from sim.world.buttons import STOPS
from sim.world.faults import Fault
from sim.world.mechanics import MM_PER_M, NO_DISTANCE, Carriage, Profile
from sim.world.world import World

_IN_MOTION = ("reboot", "unplug", "hard_limit", "lost_steps", "backlash", *STOPS)
_SHARE_OF_THE_MOVE = (0.1, 0.9)  # of its time: a fault in motion strikes somewhere in between
_DAMAGED_WITHIN = 4  # replies


class ControllerFaults:
    """A controller tells this what it is doing, and this lets the faults that are armed strike."""

    def __init__(
        self, world: World, controller: ControllerTwin, carriages: Sequence[Carriage]
    ) -> None:
        self._clock = world.clock
        self._faults = world.faults
        self._controller = controller
        self._carriages = carriages
        self._by_name = world.carriages
        self._reply_fault: Fault | None = None
        self._replies_to_spare = 0
        self._unplugged_until = -1.0
        self._reboots_on_open = False
        self._ignores_stops = False

    @property
    def plugged_in(self) -> bool:
        return self._clock.elapsed >= self._unplugged_until

    @property
    def bench_has_lost_a_switch(self) -> bool:
        return any(fault.kind == "partial_homing" for fault in self._faults.struck)

    def port_opened(self) -> None:
        if self._faults.take("reboot_on_open"):
            self._reboots_on_open = True
        if self._reboots_on_open:
            self._controller.reboot()
        if self._faults.sweeps == 0 and (fault := self._faults.take(*STOPS)):
            self._controller.press(fault.kind, fault.size)

    def ignores_stop(self) -> bool:
        """Ask only when the host says to stop in motion, since asking lets the fault strike."""
        if self._faults.take("ignored_stop"):
            self._ignores_stops = True
        return self._ignores_stops

    def homing_begins(self) -> None:
        """The controller's last axis may now turn out to have no switch."""
        if self._faults.take("partial_homing"):
            self._carriages[-1].has_switches = False

    def homing_fails(self) -> bool:
        return self._faults.take("failed_homing") is not None

    def soft_limit_trips(self) -> bool:
        return self._faults.take("soft_limit") is not None

    def reply_as_it_arrives(self, reply: bytes) -> bytes:
        """A fault on the cable damages one of the next few replies."""
        if self._reply_fault is None:
            self._reply_fault = self._faults.take("garbled_bytes", "lost_bytes")
            if self._reply_fault is None:
                return reply
            self._replies_to_spare = int(self._faults.random.integers(_DAMAGED_WITHIN))
        if self._replies_to_spare:
            self._replies_to_spare -= 1
            return reply
        is_garbled = self._reply_fault.kind == "garbled_bytes"
        self._reply_fault = None
        return self._faults.flip_a_bit(reply) if is_garbled else self._faults.lose_bytes(reply)

    def move_as_it_arrives(self, command: bytes) -> bytes:
        return self._faults.lose_bytes(command) if self._faults.take("damaged_command") else command

    def move_begins(self, profile: Profile | None) -> None:
        if profile is None:
            return
        fault = self._faults.take(*_IN_MOTION, fits=partial(self._can_strike, profile))
        if fault is None:
            return
        share = self._faults.random.uniform(*_SHARE_OF_THE_MOVE)
        when = profile.began + share * (profile.ends - profile.began)
        controller = self._controller
        if fault.kind == "reboot":
            controller.mishap = (when, controller.reboot)
        elif fault.kind == "unplug":
            controller.mishap = (when, partial(self._unplug, fault.size_or_default))
        elif fault.kind == "hard_limit":
            controller.mishap = (when, controller.strike_switch)
        elif fault.kind in STOPS:
            controller.mishap = (when, partial(controller.press, fault.kind, fault.size))
        elif fault.kind == "backlash":
            self._loosen(fault)
        else:
            farthest = max(self._carriages, key=partial(_way, profile))
            carriage = self._by_name[fault.axis] if fault.axis else farthest
            carriage.slip -= _distance(fault, carriage)

    def _can_strike(self, profile: Profile, fault: Fault) -> bool:
        """A fault that names an axis waits for a move of that axis."""
        if fault.axis is None:
            return True
        carriage = self._by_name[fault.axis]
        return carriage in self._carriages and _way(profile, carriage) > NO_DISTANCE

    def _loosen(self, fault: Fault) -> None:
        """Unless the fault names an axis, the first two get play: on the scanner, x and y."""
        carriages = [self._by_name[fault.axis]] if fault.axis else self._carriages[:2]

        def tighten() -> None:
            for carriage in carriages:
                carriage.backlash = 0.0

        for carriage in carriages:
            carriage.backlash = _distance(fault, carriage)
        self._faults.keep(fault, tighten)

    def _unplug(self, seconds: float) -> None:
        controller = self._controller
        controller.reboot()
        controller.output.clear()
        controller.hang_up = True
        self._unplugged_until = controller.time + seconds


def _way(profile: Profile, carriage: Carriage) -> float:
    return abs(carriage.motor(profile.ends) - carriage.motor(profile.began))


def _distance(fault: Fault, carriage: Carriage) -> float:
    """In the carriage's units. A size that was not given for this axis takes a degree for a mm."""
    is_for_this_axis = fault.axis is not None and fault.size is not None
    return fault.size_or_default * (carriage.units_per_si if is_for_this_axis else MM_PER_M)
