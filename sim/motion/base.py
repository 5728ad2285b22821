"""What controllers share whose motors run each by itself. Millimetres or degrees."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import partial

from sim.motion.controller import Controller, Stage
from sim.motion.faults import ControllerFaults
from sim.wire.clock import POLL_COST_S
from sim.world.mechanics import Profile
from sim.world.world import World

PULL_OFF = 5.0
_LONGEST_INPUT = 4096
_ENDLESS = 1e5


class Motor:
    def __init__(self, stage: Stage) -> None:
        self.carriage, self.step = stage.carriage, stage.step
        self._acceleration = stage.acceleration
        self.speed = self.usual_speed = stage.speed
        self.profile: Profile | None = None
        self.sign = 1.0
        self.homing = False
        self._offset = 0.0

    def count(self, time: float) -> float:
        return self.carriage.motor(time) - self._offset

    def set_count(self, time: float, value: float) -> None:
        self._offset = self.carriage.motor(time) - value

    def go(self, time: float, target: float) -> None:
        distance = target - self.count(time)
        self.cut(time)
        if abs(distance) > 1e-9:
            self.sign = math.copysign(1, distance)
            self.profile = Profile(time, abs(distance), self.speed, self._acceleration)
            self.carriage.drive(self.profile, self.sign)

    def seek_home(self, time: float) -> None:
        """To its place beside the lower switch. Without one, the search does not end."""
        place = -_ENDLESS
        if self.carriage.has_switches:
            place = self.carriage.switch_towards(-1, time) + PULL_OFF
        sign = math.copysign(1, place - self.carriage.resting(time))
        self.go(time, place - self.carriage.lag(sign) - self._offset + 1e-6)
        self.homing = True

    def brake(self, time: float) -> None:
        self.homing = False
        if self.profile:
            self.profile = self.profile.braking(time)
            self.carriage.drive(self.profile, self.sign)

    def cut(self, time: float) -> None:
        self.carriage.cut(time)
        self.profile, self.homing = None, False

    def switch_time(self) -> float:
        """When the move under way meets the switch ahead of it."""
        if self.profile and self.carriage.has_limit_switches:
            switch = self.carriage.switches[self.sign > 0]
            distance = (switch - self.carriage.resting(self.profile.began)) * self.sign
            if distance <= self.profile.length:
                return self.profile.time_of(max(distance, 0))
        return math.inf


class Positioner(Controller):
    def __init__(self, world: World, stages: Sequence[Stage]) -> None:
        super().__init__(world.clock.elapsed)
        self.world, self.faults = world, world.faults
        self.motors = [Motor(stage) for stage in stages]
        self.input = bytearray()
        self._cable = ControllerFaults(world, self, [stage.carriage for stage in stages])
        self.reboot()

    @staticmethod
    def zero(switches: tuple[float, float], step: float) -> float:
        """Its count, once it is homed, where the carriage's true position is zero."""
        return -switches[0] - PULL_OFF

    @abstractmethod
    def is_move(self, data: bytes) -> bool: ...

    @abstractmethod
    def work(self) -> None:
        """Carry out whatever of the input can be carried out now."""

    @abstractmethod
    def at_switch(self, motor: Motor) -> None:
        """It has been stopped there."""

    @abstractmethod
    def stopped_by(self, kind: str, moving: Sequence[Motor]) -> None:
        """A stop input has been operated, and has stopped these motors."""

    def press(self, kind: str, seconds: float | None = None) -> None:
        self.buttons.press(kind, self.time, seconds)
        self.stop_pulses()
        moving = [motor for motor in self.motors if motor.profile]
        for motor in moving:
            motor.brake(self.time) if kind == "feed_hold" else motor.cut(self.time)
        self.stopped_by(kind, moving)

    def brake_for_host(self, motor: Motor) -> None:
        if not (motor.profile and self._cable.ignores_stops):
            motor.brake(self.time)

    def arrived(self, motor: Motor, homed: bool) -> None:
        pass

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

    def go(self, motor: Motor, target: float, pitch: float = 0.0) -> None:
        motor.go(self.time, target)
        if pitch and (profile := motor.profile):
            pulses = range(min(int(profile.length / pitch + 0.5), 10_000))
            self.world.pulses = [profile.time_of((n + 0.5) * pitch) for n in pulses]
        self._cable.in_motion(motor.profile)

    def stop_pulses(self) -> None:
        self.world.pulses = ()

    def say(self, text: str) -> None:
        self.output += self._cable.reply(text.encode("latin-1"))
        if self.moving:
            self.world.clock.spend(POLL_COST_S)

    def strike_switch(self) -> None:
        self._meet_switch(next((m for m in self.motors if m.profile), self.motors[0]))

    def _meet_switch(self, motor: Motor) -> None:
        motor.cut(self.time)
        self.stop_pulses()
        self.at_switch(motor)

    def _arrive(self, motor: Motor) -> None:
        homed, motor.profile, motor.homing = motor.homing, None, False
        if homed:
            motor.set_count(self.time, 0)
        self.arrived(motor, homed)

    def accepts(self) -> bool:
        return self._cable.plugged_in

    def connected(self) -> None:
        self.advance()
        super().connected()
        self._cable.opened()

    def receive(self, data: bytes) -> None:
        self.advance()
        if self.accepts() and len(self.input) < _LONGEST_INPUT:
            self.input += self._cable.move_command(data) if self.is_move(data) else data
            self.work()

    def advance(self) -> float | None:
        now = self.world.clock.elapsed
        while (event := self._next_event()) and event[0] <= now:
            self.time = max(self.time, event[0])
            event[1]()
            self.work()
        self.time = now
        return event[0] if event and (self.is_awaited() or self.world.clock.speed) else None

    def _next_event(self) -> tuple[float, Callable[[], None]] | None:
        events: list[tuple[float, Callable[[], None]]] = []
        for motor in self.motors:
            if motor.profile:
                events.append((motor.switch_time(), partial(self._meet_switch, motor)))
                events.append((motor.profile.ends, partial(self._arrive, motor)))
        if self.mishap:
            events.append((self.mishap[0], self.suffer_mishap))
        return min(events, key=lambda event: event[0], default=None)

    def next_line(self) -> str | None:
        """Ended by a carriage return or a line feed."""
        ends = [at for end in b"\r\n" if (at := self.input.find(end)) >= 0]
        if not ends:
            return None
        line = self.input[: min(ends)].decode("latin-1")
        del self.input[: min(ends) + 1]
        return line
