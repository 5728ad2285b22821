"""One controller with its axes, and what is known of where they are."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from enum import Enum, auto

from drivers.axes import TURN, Axis, Pose
from drivers.errors import (
    Fault,
    LimitError,
    LinkFault,
    NotStopping,
    PositionLost,
    UnsafeError,
)
from drivers.motion import stops
from drivers.motion.base import Motion
from drivers.protocols import Checkpoint, Diagnosis

_BY_EYE = 2.0  # mm or degrees: how far an operator's word may be from a homed count


class _State(Enum):
    CLOSED = auto()
    AT_REST = auto()
    """And its last exchange ended well."""
    UNSURE = auto()
    """It may be moving, or out of step."""
    STOPPED = auto()
    """By something that we must not clear. It may still be moving."""


class Station:
    def __init__(
        self,
        name: str,
        controller: Motion,
        axes: Mapping[str, Axis],
        on_stop: Callable[[str, UnsafeError], None],
    ) -> None:
        self.name, self.controller, self.axes = name, controller, axes
        self.identity = ""
        self.commanded: dict[str, float] = {}
        self.reported: dict[str, float] = {}
        self.reach: dict[str, tuple[float, float]] = {}
        """For axes taken on the operator's word, where the controller's soft limits then lie."""
        self.beyond_homing = {role for role, axis in axes.items() if not axis.homes}
        """The axes that homing is known not to locate."""
        self.assumed: set[str] = set()
        """The axes whose position rests on the operator's word."""
        self.may_be_moving = False
        """It was lost before it was known to be at rest, and has not answered since."""
        self._on_stop = on_stop
        self._state = _State.CLOSED
        # For each axis whose position is trusted, the controller's coordinate at bench zero.
        self._zeros: dict[str, float] = {}
        self._counts: Mapping[str, float] = {}  # as the controller last gave them at rest

    @property
    def is_at_rest(self) -> bool:
        return self._state is _State.AT_REST

    def unlocated(self, roles: Collection[str]) -> list[str]:
        return [role for role in self.axes if role in roles and role not in self._zeros]

    def forget(self) -> None:
        for known in (self._zeros, self.commanded, self.reported, self.reach, self.assumed):
            known.clear()

    def connect(self, clear_stops: bool) -> None:
        """Get in step. Nothing moves."""
        was_unsure = self._state is _State.UNSURE
        try:
            if self._state is _State.AT_REST:
                self.check()
            elif self._state is _State.UNSURE:
                self._halt()
        except LinkFault:
            self._state = _State.CLOSED
            self.may_be_moving |= was_unsure
        except PositionLost:
            self._state = _State.CLOSED
        if self._state is not _State.AT_REST:
            self.forget()  # opening a port reboots many controllers
            with self._exchange(failing=_State.CLOSED) as controller:
                self.identity = controller.connect(clear_stops)

    def check(self) -> None:
        """Raises unless it is free of stops, and has not stirred since its last move."""
        if self._state is not _State.AT_REST:
            raise Fault(f"Controller '{self.name}' is not in step.")
        with self._exchange() as controller:
            if not self._zeros:
                controller.check_stops()
                return
            for _ in range(2):  # a serial line flips digits, so one reading proves nothing
                if self._pose(counts := controller.position()) == self.reported:
                    return
            raise stops.displaced(counts)

    def home(self, roles: Collection[str], checkpoint: Checkpoint) -> None:
        """Trust the axes that were really homed, which may be more or fewer than these."""
        self.forget()
        with self._exchange() as controller:
            homed = controller.home([self.axes[role].channel for role in roles], checkpoint)
            counts = self._steady_position()
        for role, axis in self.axes.items():
            axis.read(counts)  # a channel that it lacks is no axis without a switch
            if axis.homes and axis.channel in homed:
                self._zeros[role] = axis.zero
        self.beyond_homing = self.axes.keys() - self._zeros.keys()
        self._take_position(counts)

    def assume(self, pose: Pose) -> None:
        """Take the operator's word for where these axes stand."""
        claimed = {self.axes[role].channel: self.axes[role].count(at) for role, at in pose.items()}
        with self._exchange() as controller:
            known = controller.unlock(claimed)
            counts = self._steady_position()
        zeros = {}
        for role, value in pose.items():
            axis = self.axes[role]
            own = axis.sign * (axis.read(counts) - axis.zero)
            own += TURN * axis.turns_between(own, value)
            if axis.channel in known.homed and abs(own - value) * axis.scale > _BY_EYE:
                raise LimitError(
                    f"--position puts {role} at {axis.show(value)}, but controller '{self.name}' "
                    f"is homed and has it at {axis.show(own)}. Give that, or use --home. If the "
                    "axis does stand where you say, correct its `zero` in the bench file."
                )
            zeros[role] = zero = axis.read(counts) - axis.sign * value
            if limits := known.soft_limits.get(axis.channel):
                low, high = sorted(axis.sign * (limit / axis.scale - zero) for limit in limits)
                self.reach[role] = low, high
        self._zeros |= zeros
        self.assumed |= zeros.keys()
        self._take_position(counts)

    def count_turns_from(self, target: Pose) -> None:
        """Renumber each endless axis by whole turns, so that the shorter way leads to the target.

        Nothing is sent: the controller counts on, and only the bench's zero moves.
        """
        for role, position in self.commanded.items():
            axis = self.axes[role]
            if shift := TURN * axis.turns_between(position, target.get(role, position)):
                self._zeros[role] -= axis.sign * shift
                self.commanded[role] += shift
                self.reported = self._pose(self._counts)
                if role in self.reach:
                    low, high = self.reach[role]
                    self.reach[role] = low + shift, high + shift

    def start_move(self, target: Pose) -> None:
        counts, speeds = {}, {}
        for role, value in target.items():
            axis = self.axes[role]
            counts[axis.channel] = self._count(role, value)
            speeds[axis.channel] = axis.speed * axis.scale
        with self._exchange(ending=_State.UNSURE) as controller:
            controller.start_move(counts, speeds)

    def check_under_way(self) -> None:
        with self._exchange(ending=_State.UNSURE) as controller:
            controller.check_under_way()

    def finish_move(self, checkpoint: Checkpoint) -> None:
        with self._exchange() as controller:
            self._take_position(controller.finish_move(checkpoint))

    def start_glide(self, role: str, end: float, speed: float, pitch: float | None) -> float:
        axis, count = self.axes[role], self._count(role, end)
        with self._exchange(ending=_State.UNSURE) as controller:
            kept = controller.start_glide(
                axis.channel, count, speed * axis.scale, pitch and pitch * axis.scale
            )
        return kept / axis.scale

    def passing(self, role: str) -> float:
        axis = self.axes[role]
        with self._exchange(ending=_State.UNSURE) as controller:
            count = controller.passing(axis.channel)
        return axis.sign * (count / axis.scale - self._zeros[role])

    def diagnose(self) -> list[Diagnosis]:
        with self._exchange() as controller:
            return controller.diagnose()

    def stop(self) -> None:
        """Stop it if it may be moving. It never raises: `may_be_moving` says if it failed."""
        try:
            if self._state is _State.STOPPED:
                with self._exchange(ending=_State.CLOSED) as controller:
                    controller.freeze()
            elif self._state is _State.UNSURE:
                self._halt()
        except UnsafeError:  # `on_stop` has heard of it
            self.stop()
        except Exception as error:  # not even a driver's own bug may keep RF from going off next
            self._state = _State.CLOSED
            self.forget()
            self.may_be_moving = not isinstance(error, PositionLost)  # a reboot has stopped it

    def close(self) -> None:
        self.controller.close()
        self._state = _State.CLOSED

    def _halt(self) -> None:
        with self._exchange() as controller:
            controller.halt()
            self._take_position(self._steady_position())

    def _steady_position(self) -> dict[str, float]:
        """Read twice, since there is no target to check it against."""
        counts, again = self.controller.position(), self.controller.position()
        if any(at != again[channel] for channel, at in counts.items() if not math.isnan(at)):
            raise Fault("The controller gave two different positions at rest.")
        return counts

    @contextmanager
    def _exchange(
        self, ending: _State = _State.AT_REST, failing: _State = _State.UNSURE
    ) -> Iterator[Motion]:
        was_stopped, self._state = self._state is _State.STOPPED, failing
        try:
            yield self.controller
        except UnsafeError as stop:
            self.forget()
            is_over = was_stopped or isinstance(stop, NotStopping)
            self._state = _State.CLOSED if is_over else _State.STOPPED
            stop.args = (f"Controller '{self.name}': {stop}",)
            self._on_stop(self.name, stop)
            raise
        except PositionLost:
            self.forget()
            raise
        self._state = ending
        self.may_be_moving = False

    def _count(self, role: str, position: float) -> float:
        if role not in self._zeros:
            raise PositionLost(f"The position of {role} is not known.")
        axis = self.axes[role]
        return (self._zeros[role] + axis.sign * position) * axis.scale

    def _take_position(self, counts: Mapping[str, float]) -> None:
        self._counts = counts
        self.reported = self._pose(counts)
        self.commanded = dict(self.reported)

    def _pose(self, counts: Mapping[str, float]) -> dict[str, float]:
        """An axis that is moved by hand counts NaN until the operator has confirmed it."""
        return {
            role: axis.sign * (at - self._zeros[role])
            for role, axis in self.axes.items()
            if role in self._zeros and not math.isnan(at := axis.read(counts))
        }
