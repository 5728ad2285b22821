"""The controllers of a bench as one machine, whose position is either trusted or not."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from drivers.axes import ROUNDING, Pose, moving
from drivers.bench.station import Station
from drivers.bench.stop_notes import StopNotes
from drivers.errors import LimitError, UnsafeError
from drivers.events import EventKind
from drivers.layout import Layout
from drivers.motion.base import Motion
from drivers.protocols import Checkpoint, Clock, Diagnosis, wait

Log = Callable[[EventKind, str], None]


def _stopped_before(name: str, cause: str) -> str:
    return (
        f"Nothing homes unasked until '{name}' has been given --home or --position, since an "
        f"earlier command saw a stop. {cause}"
    ).strip()


class _Move(NamedTuple):
    target: Pose
    legs: list[Pose]
    moving: list[str]
    """The axes that the first leg moves."""


class Stages:
    def __init__(
        self,
        layout: Layout,
        controllers: Mapping[str, Motion],
        clock: Clock,
        notes: StopNotes,
        may_home: bool = False,
    ) -> None:
        self.layout = layout
        self.stop_cause: UnsafeError | None = None
        """The first stop of any controller. From then on, none of them moves."""
        self._may_home = may_home
        self._clock = clock
        self._notes = notes
        self._stations = {
            name: Station(
                name,
                controller,
                {role: axis for role, axis in layout.axes.items() if axis.controller == name},
                self._on_stop,
            )
            for name, controller in controllers.items()
        }
        self._controllers_by_roles: dict[tuple[str, ...], list[str]] = {}
        self._in_use: list[Station] = []
        self._unconfirmed: list[str] = []
        self._told_to_home: set[str] = set()
        self._told_position: dict[str, float] = {}
        self._was_told = self._may_clear_stops = False
        self._move_under_way: _Move | None = None

    def tell(self, home: bool = False, position: Pose | None = None) -> None:
        """The operator's word on where things are. It holds until each axis is first located.

        It also gives leave to clear the stops that are found before anything is located.
        """
        self.layout.check_position(position or {})
        self._told_to_home = set(self._stations) if home else set()
        self._told_position = dict(position or {})
        self._was_told = self._may_clear_stops = bool(home or position)

    @property
    def identities(self) -> dict[str, str]:
        return {name: station.identity for name, station in self._stations.items()}

    @property
    def may_home(self) -> bool:
        """Whether homing is allowed unasked, and would locate every axis that is known now."""
        return self._may_home and not any(
            station.beyond_homing & station.reported.keys() for station in self._in_use
        )

    @property
    def pose(self) -> Pose:
        """Of the axes whose position is trusted."""
        return {role: at for station in self._in_use for role, at in station.reported.items()}

    @property
    def not_homed(self) -> set[str]:
        """The axes whose position rests on the operator's word."""
        return {role for station in self._in_use for role in station.assumed}

    @property
    def _commanded(self) -> Pose:
        return {role: at for station in self._in_use for role, at in station.commanded.items()}

    def distrust(self) -> None:
        """Forget the position, as after lost steps."""
        for station in self._in_use:
            station.forget()

    def forget_by_hand(self) -> None:
        """The operator is then asked again for every axis, even if it is to stay where it was."""
        for station in self._in_use:
            if any(axis.by_hand for axis in station.axes.values()):
                station.forget()

    def connect(self, roles: Collection[str]) -> None:
        """Get in step with the controllers of these axes. Nothing moves."""
        self._refuse_after_stop()
        self._move_under_way = None
        needed = self._stations_of(roles)
        # One that an earlier plan used is watched for stops for as long as it answers.
        self._in_use = [s for s in self._stations.values() if s in needed or s.is_at_rest]
        for station in self._in_use:
            station.connect(self._may_clear_stops)

    def examine(self, name: str) -> list[Diagnosis]:
        """Connect to one controller, whatever has happened to the others."""
        station = self._stations[name]
        station.connect(self._may_clear_stops)
        found = [Diagnosis(False, f"Found {station.identity}."), *station.diagnose()]
        if name in (causes := self._notes.standing()) and not self._was_told:
            found.append(Diagnosis(False, _stopped_before(name, causes[name])))
        return found

    def locate(self, roles: Collection[str], checkpoint: Checkpoint, log: Log) -> None:
        """Make the position of these axes known, by the operator's word or by homing."""
        stations = [station for station in self._stations_of(roles) if station.unlocated(roles)]
        self._refuse_unknown(roles, after_homing=False)
        for station in stations:
            self._locate(station, roles, checkpoint, log)
            if station.unlocated(roles):
                self._refuse_unknown(roles, after_homing=True)
        self._may_clear_stops = False

    def home(self, roles: Collection[str], checkpoint: Checkpoint, log: Log) -> list[str]:
        """Home these axes as far as they can be; return those that could not be."""
        for station in self._stations_of(roles):
            self._locate(station, roles, checkpoint, log)
        return [role for station in self._stations_of(roles) for role in station.unlocated(roles)]

    def _locate(
        self, station: Station, roles: Collection[str], checkpoint: Checkpoint, log: Log
    ) -> None:
        self._may_clear_stops = False
        if not station.controller.homing_moves:
            station.home(station.axes, checkpoint)
            return
        told = {role: at for role, at in self._told_position.items() if role in station.axes}
        to_home = [r for r in station.axes if r not in told and r not in station.beyond_homing]
        is_needed = station.name in self._told_to_home or set(station.unlocated(roles)) - set(told)
        self._check_all()
        if to_home and is_needed:
            checkpoint()
            log(EventKind.HOMING, f"Homing controller '{station.name}'.")
            station.home(to_home, checkpoint)
        if assumed := {role: told[role] for role in station.unlocated(told)}:
            station.assume(assumed)
            shown = self.layout.show(assumed)
            log(EventKind.POSITION, f"Position taken from the operator: {shown}.")
        if overruled := [role for role in told if role not in assumed]:
            names = ", ".join(overruled)
            log(EventKind.HOMING, f"Homing located {names} too, so --position is not used there.")
        if self._was_told:
            self._notes.erase(station.name)
        self._told_to_home.discard(station.name)
        for role in told:
            del self._told_position[role]

    def _refuse_unknown(self, roles: Collection[str], after_homing: bool) -> None:
        """Before anything moves, as far as it can be known then."""
        untold = [
            (station, role)
            for station in self._stations_of(roles)
            if station.controller.homing_moves
            for role in station.unlocated(roles)
            if role not in self._told_position
        ]
        if beyond := [role for station, role in untold if role in station.beyond_homing]:
            cause = "homing left it out" if after_homing else "homing does not locate it"
            error = UnsafeError(
                f"The position of {', '.join(beyond)} is not known: {cause}. Say where it stands, "
                f"as in --position {self._example(beyond)}, and add --home for the other axes."
            )
            error.flags = f"--home --position {','.join(f'{role}=...' for role in beyond)}"
            raise error
        unasked = [station for station, _ in untold if station.name not in self._told_to_home]
        at_limit = any(station.controller.at_limit for station in unasked)
        if unasked and (at_limit or not self._may_home):
            unknown = [role for _, role in untold]
            cause = "the bench file does not allow homing"
            if at_limit:
                cause = "a limit switch is closed"
            raise UnsafeError(
                f"The position of {', '.join(unknown)} is not known, and {cause}. If the way is "
                "clear, go on with --home; or say where the axes stand, as in "
                f"--position {self._example(unknown)}."
            )
        if unasked and not self._was_told and (causes := self._notes.standing()):
            raise UnsafeError(" ".join(_stopped_before(*note) for note in causes.items()))

    def _example(self, roles: list[str]) -> str:
        return ",".join(f"{r}=0{'deg' if self.layout.axes[r].rotary else 'mm'}" for r in roles)

    def check_reach(self, poses: Callable[[], Iterable[Pose]]) -> None:
        """Refuse poses past the soft limits of a controller that has not been homed."""
        limited = [(s.name, role, *ends) for s in self._in_use for role, ends in s.reach.items()]
        for pose in poses() if limited else ():
            for name, role, low, high in limited:
                if role in pose and not low - ROUNDING <= pose[role] <= high + ROUNDING:
                    show = self.layout.axes[role].show
                    raise LimitError(
                        f"Controller '{name}' would refuse {role} = {show(pose[role])}. It was "
                        "given --position and not homed, so its soft limits lie at "
                        f"{show(low)} and {show(high)}. Use --home, or turn its soft limits off "
                        "($20=0 on Grbl)."
                    )

    def confirm(self, roles: Collection[str]) -> dict[str, float]:
        """The reported pose, once all controllers say that nothing has stirred or stopped them."""
        self._check_all()
        pose = self.pose
        return {role: pose[role] for role in roles}

    def begin(self, target: Pose) -> None:
        """Straight after `confirm`, set off for a pose. `move` to the same pose completes it."""
        self._refuse_after_stop()
        for station in self._in_use:
            station.count_turns_from(target)
        legs = self.layout.route(self._commanded, target)
        self.check_reach(lambda: legs)
        self._move_under_way = _Move(target, legs, self._launch(legs[0]))

    def move(self, target: Pose, checkpoint: Checkpoint, spare: float = 0.0) -> None:
        """Go to a pose inside the limits and let it settle, less `spare` seconds."""
        if not (self._move_under_way and self._move_under_way.target == target):
            self._check_all()
            checkpoint()
            self.begin(target)
        assert self._move_under_way
        _, legs, roles = self._move_under_way
        self._move_under_way = None
        settle = 0.0
        for leg in legs:
            if leg is not legs[0]:
                self._check_all()
                checkpoint()
                roles = self._launch(leg)
            for station in self._stations_of(roles):
                station.finish_move(checkpoint)
                station.commanded = {role: leg[role] for role in station.commanded}
            settle = max([settle, *(self.layout.axes[role].settle for role in roles)])
        wait(self._clock, settle - spare, checkpoint)

    def _launch(self, leg: Pose) -> list[str]:
        roles = moving(self._commanded, leg)
        stations = self._stations_of(roles)
        for station in stations:
            station.start_move({role: leg[role] for role in roles if role in station.axes})
            if station is not stations[-1]:  # a stop since then must keep the next from starting
                station.check_under_way()
        return roles

    def glide(self, role: str, end: float, speed: float, pitch: float | None) -> float:
        """Set off along one axis, as in `Motion.start_glide`. `move` to the end completes it."""
        self._check_all()
        self.layout.check_glide(self._commanded, role, end)
        self.check_reach(lambda: [{role: end}])
        [station] = self._stations_of([role])
        kept = station.start_glide(role, end, speed, pitch)
        self._move_under_way = _Move({role: end}, [{**self._commanded, role: end}], [role])
        return kept

    def passing(self, role: str) -> float:
        [station] = self._stations_of([role])
        return station.passing(role)

    def stop(self) -> list[str]:
        """Stop whatever may be moving; return what could not be made sure of."""
        self._stop_all()
        unconfirmed, self._unconfirmed = self._unconfirmed, []
        lost = [name for name, station in self._stations.items() if station.may_be_moving]
        return unconfirmed + [f"Controller '{name}' could not be told to stop." for name in lost]

    @property
    def may_be_moving(self) -> bool:
        """After `stop`, whether any controller could not confirm that it stands."""
        return any(station.may_be_moving for station in self._stations.values())

    def close(self) -> None:
        for station in self._stations.values():
            station.close()

    def controllers_of(self, roles: Collection[str]) -> list[str]:
        if (key := tuple(roles)) not in self._controllers_by_roles:
            self._controllers_by_roles[key] = sorted(
                {self.layout.axis(role).controller for role in key}
            )
        return self._controllers_by_roles[key]

    def _stations_of(self, roles: Collection[str]) -> list[Station]:
        return [self._stations[name] for name in self.controllers_of(roles)]

    def _check_all(self) -> None:
        """A stop input on one controller holds them all."""
        self._refuse_after_stop()
        for station in self._in_use:
            station.check()

    def _refuse_after_stop(self) -> None:
        if self.stop_cause:
            raise self.stop_cause

    def _on_stop(self, name: str, stop: UnsafeError) -> None:
        if self.stop_cause:
            self._unconfirmed.append(str(stop))
        else:
            self.stop_cause = stop
            self._stop_all()  # the other controllers know nothing of it
        self._unconfirmed += self._notes.write(name, str(stop))

    def _stop_all(self) -> None:
        self._move_under_way = None
        for station in self._stations.values():
            station.stop()
