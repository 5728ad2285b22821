"""The controllers of a bench as one machine, whose position is either trusted or not."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager

from drivers.errors import BenchError, Fault, LinkFault, PositionLost, UnsafeError
from drivers.layout import Layout, Pose, moving
from drivers.motion import Motion
from drivers.protocols import Checkpoint, Clock, Finding, wait

Log = Callable[[str], None]


class Stages:
    def __init__(
        self,
        layout: Layout,
        controllers: Mapping[str, Motion],
        clock: Clock,
        may_home: bool = False,
    ) -> None:
        self.layout = layout
        self.may_home = may_home
        self.identities: dict[str, str] = {}
        self._controllers = controllers
        self._clock = clock
        self._roles = {
            name: [role for role, axis in layout.axes.items() if axis.controller == name]
            for name in controllers
        }
        self._serving: dict[tuple[str, ...], list[str]] = {}
        self._told_to_home: set[str] = set()
        self._told_position: dict[str, float] = {}
        self._connected: set[str] = set()
        # Controllers at rest whose last exchange ended well.
        self._in_step: set[str] = set()
        # For each axis whose position is trusted, the controller's coordinate at bench zero.
        self._zeros: dict[str, float] = {}
        self._commanded: dict[str, float] = {}
        self._reported: dict[str, float] = {}
        # A move under way: its target, its legs, and the axes that the first leg moves.
        self._begun: tuple[Pose, list[Pose], list[str]] | None = None

    def tell(self, home: bool = False, position: Pose | None = None) -> None:
        """The operator's word on where things are. It holds until each axis is first located."""
        self._told_to_home = set(self._controllers) if home else set()
        self._told_position = dict(position or {})
        for role in self._told_position:
            self.layout.axis(role)

    def distrust(self) -> None:
        """Forget the position, as after lost steps."""
        for name in self._controllers:
            self._forget(name)

    def connect(self, roles: Collection[str]) -> None:
        """Get in step with the controllers of these axes. Nothing moves."""
        self._begun = None
        for name in self.controllers_of(roles):
            if name in self._connected and name not in self._in_step:
                try:
                    self._halt(name)
                except (LinkFault, PositionLost):
                    self._connected.discard(name)
            if name not in self._connected:
                self._forget(name)  # opening a port reboots many controllers
                with self._exchange(name) as controller:
                    self.identities[name] = controller.connect()
                self._connected.add(name)

    def locate(self, roles: Collection[str], checkpoint: Checkpoint, log: Log) -> None:
        """Make the position of these axes known, by the operator's word or by homing."""
        for name in self.controllers_of(roles):
            own = self._roles[name]
            needed = [role for role in own if role in roles and role not in self._zeros]
            if not needed:
                continue
            told = {role: self._told_position[role] for role in own if role in self._told_position}
            at_limit = self._controllers[name].at_limit
            if not self._controllers[name].homing_moves:
                self._home(name, checkpoint)
            elif name not in self._told_to_home and told.keys() >= set(needed):
                self._assume(name, told)
                log(f"Position taken from the operator: {self.layout.show(told)}.")
            elif name in self._told_to_home or (self.may_home and not at_limit):
                log(f"Homing controller '{name}'.")
                self._home(name, checkpoint)
            else:
                raise self._unknown_position([r for r in roles if r not in self._zeros], at_limit)
            self._told_to_home.discard(name)
            for role in told:
                del self._told_position[role]

    def _assume(self, name: str, pose: Pose) -> None:
        with self._exchange(name) as controller:
            controller.unlock()
            counts = controller.position()
            if counts != controller.position():  # there is no target to check one reading against
                raise Fault("The controller gave two different positions at rest.")
        for role, value in pose.items():
            axis = self.layout.axes[role]
            self._zeros[role] = axis.read(counts) - axis.sign * value
        self._note(name, counts)

    def _home(self, name: str, checkpoint: Checkpoint) -> None:
        self._forget(name)
        with self._exchange(name) as controller:
            controller.home(checkpoint)
            counts = controller.position()
        self._zeros |= {role: self.layout.axes[role].zero for role in self._roles[name]}
        self._note(name, counts)

    def _unknown_position(self, roles: list[str], at_limit: bool) -> UnsafeError:
        example = ",".join(f"{r}=0{'deg' if self.layout.axes[r].rotary else 'mm'}" for r in roles)
        cause = "a limit switch is closed" if at_limit else "the bench file does not allow homing"
        return UnsafeError(
            f"The position of {', '.join(roles)} is not known, and {cause}. If the way is clear, "
            f"go on with --home; or say where the axes stand, as in --position {example}."
        )

    def begin(self, target: Pose) -> None:
        """Set off for a pose inside the limits. `move` to the same pose completes it."""
        legs = self.layout.route(self._commanded, target)
        self._begun = (target, legs, self._launch(legs[0]))

    def move(self, target: Pose, checkpoint: Checkpoint, spare: float = 0.0) -> None:
        """Go to a pose inside the limits and let it settle, less `spare` seconds."""
        if not (self._begun and self._begun[0] == target):
            self.begin(target)
        assert self._begun
        (_, legs, roles), self._begun, settle = self._begun, None, 0.0
        for leg in legs:
            roles = roles if leg is legs[0] else self._launch(leg)
            for name in self.controllers_of(roles):
                with self._exchange(name) as controller:
                    self._note(name, controller.finish_move(checkpoint))
            self._commanded = dict(leg)
            settle = max([settle, *(self.layout.axes[role].settle for role in roles)])
        wait(self._clock, settle - spare, checkpoint)

    def _launch(self, leg: Pose) -> list[str]:
        roles = moving(self._commanded, leg)
        for name in self.controllers_of(roles):
            self._start(name, {role: leg[role] for role in roles})
        return roles

    def glide(self, role: str, end: float, speed: float, pitch: float | None) -> float:
        """Set off along one axis, as in `Motion.start_glide`. `move` to the end completes it."""
        self.layout.check_glide(self._commanded, role, end)
        axis = self.layout.axes[role]
        count = (self._zeros[role] + axis.sign * end) * axis.scale
        with self._exchange(axis.controller) as controller:
            kept = controller.start_glide(
                axis.channel, count, speed * axis.scale, pitch and pitch * axis.scale
            )
        self._in_step.discard(axis.controller)
        self._begun = ({role: end}, [{**self._commanded, role: end}], [role])
        return kept / axis.scale

    def passing(self, role: str) -> float:
        axis = self.layout.axes[role]
        with self._exchange(axis.controller) as controller:
            count = controller.passing(axis.channel)
        self._in_step.discard(axis.controller)
        return axis.sign * (count / axis.scale - self._zeros[role])

    @property
    def pose(self) -> Pose:
        """Of the axes whose position is trusted."""
        return {role: self._reported[role] for role in self._commanded}

    def findings(self, name: str) -> list[Finding]:
        with self._exchange(name) as controller:
            return controller.findings()

    def _start(self, name: str, target: Pose) -> None:
        counts, speeds = {}, {}
        for role, value in target.items():
            axis = self.layout.axes[role]
            if axis.controller == name:
                if role not in self._zeros:
                    raise PositionLost(f"The position of {role} is not known.")
                counts[axis.channel] = (self._zeros[role] + axis.sign * value) * axis.scale
                speeds[axis.channel] = axis.speed * axis.scale
        with self._exchange(name) as controller:
            controller.start_move(counts, speeds)
        self._in_step.discard(name)

    def confirm(self, roles: Collection[str]) -> dict[str, float]:
        """The reported pose, once the controllers say that they have not stirred since the move."""
        for name in self.controllers_of(roles):
            with self._exchange(name) as controller:
                pose = self._pose(name, controller.position())
                if any(self._reported[role] != at for role, at in pose.items()):
                    raise Fault(f"Controller '{name}' reports another position than it moved to.")
        return {role: self._reported[role] for role in roles}

    def stop(self) -> list[str]:
        """Stop whatever may be moving; return what could not be made sure of."""
        doubts, self._begun = [], None
        for name in sorted(self._connected - self._in_step):
            try:
                self._halt(name)
            except BenchError as error:
                self._connected.discard(name)
                self._forget(name)
                if not isinstance(error, PositionLost | UnsafeError):  # an alarm has stopped it
                    doubts.append(f"Controller '{name}' could not be told to stop.")
        return doubts

    def close(self) -> None:
        for controller in self._controllers.values():
            controller.close()
        self._connected.clear()

    def controllers_of(self, roles: Collection[str]) -> list[str]:
        if (key := tuple(roles)) not in self._serving:
            self._serving[key] = sorted({self.layout.axis(role).controller for role in key})
        return self._serving[key]

    def _halt(self, name: str) -> None:
        with self._exchange(name) as controller:
            controller.halt()
            self._note(name, controller.position())

    @contextmanager
    def _exchange(self, name: str) -> Iterator[Motion]:
        self._in_step.discard(name)
        try:
            yield self._controllers[name]
        except (PositionLost, UnsafeError):
            self._forget(name)
            raise
        self._in_step.add(name)

    def _note(self, name: str, counts: Mapping[str, float]) -> None:
        pose = self._pose(name, counts)
        self._reported |= pose
        self._commanded |= pose

    def _pose(self, name: str, counts: Mapping[str, float]) -> dict[str, float]:
        pose = {}
        for role in self._roles[name]:
            axis = self.layout.axes[role]
            if role in self._zeros and not math.isnan(at := axis.read(counts)):
                pose[role] = axis.sign * (at - self._zeros[role])
        return pose

    def _forget(self, name: str) -> None:
        for role in self._roles[name]:
            self._zeros.pop(role, None)
            self._commanded.pop(role, None)
