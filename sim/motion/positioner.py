"""A controller whose motors run each by itself, as on an ESP, a VXM or a Zaber chain.

Positions are in millimetres or degrees.
"""

import math
import re
from abc import abstractmethod
from collections.abc import Sequence
from functools import partial

from sim.motion.controller import ControllerTwin, Event, Stage, earliest
from sim.motion.faults import ControllerFaults
from sim.wire.clock import POLL_COST_S
from sim.world.mechanics import NO_DISTANCE, Profile
from sim.world.world import World

PULL_OFF = 5.0
"""From the lower switch to home."""
_LINE_END = re.compile(rb"[\r\n]")
_LONGEST_INPUT = 4096  # this and the next only bound the memory
_MOST_PULSES = 10_000
_VAIN_SEARCH = 1e5  # where a search for a missing switch ends, which is as good as never
_LEAST_SEARCH = 1e-6  # so that homing from home is still a move, and ends as one


class Motor:
    def __init__(self, stage: Stage) -> None:
        self.carriage = stage.carriage
        self.step = stage.step
        self.speed = self.usual_speed = stage.speed
        self.profile: Profile | None = None
        """Of the move under way."""
        self.sign = 1.0
        """The direction of the latest move."""
        self.homing = False
        self._acceleration = stage.acceleration
        self._motor_at_count_zero = 0.0

    def count(self, time: float) -> float:
        return self.carriage.motor(time) - self._motor_at_count_zero

    def set_count(self, time: float, value: float) -> None:
        self._motor_at_count_zero = self.carriage.motor(time) - value

    def go(self, time: float, target: float) -> None:
        distance = target - self.count(time)
        self.cut(time)
        if abs(distance) > NO_DISTANCE:
            self.sign = math.copysign(1, distance)
            self.profile = Profile(time, abs(distance), self.speed, self._acceleration)
            self.carriage.drive(self.profile, self.sign)

    def seek_home(self, time: float) -> None:
        """Set off for the place beside the lower switch."""
        carriage = self.carriage
        home = -_VAIN_SEARCH
        if carriage.has_switches:
            home = carriage.switch_towards(-1, time) + PULL_OFF
        sign = math.copysign(1, home - carriage.resting(time))
        motor_at_home = home - carriage.position_error(sign)
        self.go(time, motor_at_home - self._motor_at_count_zero + _LEAST_SEARCH)
        self.homing = True

    def brake(self, time: float) -> None:
        self.homing = False
        if self.profile:
            self.profile = self.profile.braking(time)
            self.carriage.drive(self.profile, self.sign)

    def cut(self, time: float) -> None:
        """Stop dead."""
        self.carriage.cut(time)
        self.profile = None
        self.homing = False

    def switch_time(self) -> float:
        """When the move under way meets the limit switch ahead of it. Infinite if it does not."""
        if self.profile and self.carriage.has_limit_switches:
            began = self.profile.began
            switch = self.carriage.switch_towards(self.sign, began)
            distance = (switch - self.carriage.resting(began)) * self.sign
            if distance <= self.profile.length:
                return self.profile.time_of(max(distance, 0))
        return math.inf


class Positioner(ControllerTwin):
    """A subclass gives the command language, in the four abstract methods."""

    def __init__(self, world: World, stages: Sequence[Stage]) -> None:
        super().__init__(world.clock.elapsed)
        self.world = world
        self.motors = [Motor(stage) for stage in stages]
        self.input = bytearray()
        self.faults = ControllerFaults(world, self, [stage.carriage for stage in stages])
        self.reboot()

    @staticmethod
    def zero(switches: tuple[float, float], step: float) -> float:
        return -switches[0] - PULL_OFF

    @abstractmethod
    def is_move(self, data: bytes) -> bool:
        """Whether these bytes hold a move, which the fault `damaged_command` may then damage."""

    @abstractmethod
    def work(self) -> None:
        """Carry out whatever of the input can be carried out now."""

    @abstractmethod
    def at_switch(self, motor: Motor) -> None:
        """A limit switch has stopped this motor."""

    @abstractmethod
    def stopped_by(self, kind: str, moving: Sequence[Motor]) -> None:
        """A stop input has been operated, and has stopped these motors."""

    def arrived(self, motor: Motor, homed: bool) -> None:
        """This motor has come to the end of its move, or of its search for home."""

    def is_awaited(self) -> bool:
        """Whether a client waits for the motors, so that a virtual clock may leap."""
        return False

    @property
    def moving(self) -> bool:
        now = self.world.clock.elapsed
        return any(motor.profile and motor.profile.ends > now for motor in self.motors)

    def reboot(self) -> None:
        self.input.clear()
        self.stop_pulses()
        for motor in self.motors:
            motor.cut(self.time)
            motor.set_count(self.time, 0)
            motor.speed = motor.usual_speed

    def press(self, kind: str, seconds: float | None = None) -> None:
        self.buttons.press(kind, self.time, seconds)
        self.stop_pulses()
        moving = [motor for motor in self.motors if motor.profile]
        for motor in moving:
            if kind == "feed_hold":
                motor.brake(self.time)
            else:
                motor.cut(self.time)
        self.stopped_by(kind, moving)

    def go(self, motor: Motor, target: float, pitch: float = 0.0) -> None:
        """Start a move. With a `pitch`, send a pulse every so far, the first after half as far."""
        motor.go(self.time, target)
        profile = motor.profile
        if pitch and profile:
            count = min(int(profile.length / pitch + 0.5), _MOST_PULSES)
            self.world.pulses = [profile.time_of((n + 0.5) * pitch) for n in range(count)]
        self.faults.move_begins(profile)

    def brake_for_host(self, motor: Motor) -> None:
        if not (motor.profile and self.faults.ignores_stop()):
            motor.brake(self.time)

    def stop_pulses(self) -> None:
        self.world.pulses = ()

    def strike_switch(self) -> None:
        moving = [motor for motor in self.motors if motor.profile]
        self._meet_switch(moving[0] if moving else self.motors[0])

    def _meet_switch(self, motor: Motor) -> None:
        motor.cut(self.time)
        self.stop_pulses()
        self.at_switch(motor)

    def _arrive(self, motor: Motor) -> None:
        homed = motor.homing
        motor.profile = None
        motor.homing = False
        if homed:
            motor.set_count(self.time, 0)
        self.arrived(motor, homed)

    def accepts(self) -> bool:
        return self.faults.plugged_in

    def connected(self) -> None:
        self.advance()
        super().connected()
        self.faults.port_opened()

    def receive(self, data: bytes) -> None:
        self.advance()
        if self.accepts() and len(self.input) < _LONGEST_INPUT:
            self.input += self.faults.move_as_it_arrives(data) if self.is_move(data) else data
            self.work()

    def next_line(self) -> str | None:
        """Take a line off the input. A carriage return or a line feed ends it."""
        end = _LINE_END.search(self.input)
        if not end:
            return None
        line = self.input[: end.start()].decode("latin-1")
        del self.input[: end.end()]
        return line

    def say(self, text: str) -> None:
        self.output += self.faults.reply_as_it_arrives(text.encode("latin-1"))
        if self.moving:
            self.world.clock.spend(POLL_COST_S)

    def advance(self) -> float | None:
        now = self.world.clock.elapsed
        while event := self._next_event():
            time, happen = event
            if time > now:
                self.time = now
                return time if self.is_awaited() or self.world.clock.speed else None
            self.time = max(self.time, time)
            happen()
            self.work()
        self.time = now
        return None

    def _next_event(self) -> Event | None:
        events: list[Event] = []
        for motor in self.motors:
            if motor.profile:
                events.append((motor.switch_time(), partial(self._meet_switch, motor)))
                events.append((motor.profile.ends, partial(self._arrive, motor)))
        if self.mishap:
            events.append((self.mishap[0], self.suffer_mishap))
        return earliest(events)
