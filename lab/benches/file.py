"""The bench file: what is wired where, and what it may do."""

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from drivers.layout import Axis, KeepOut, Layout, Path, Pose
from drivers.motion.base import Motion
from drivers.motion.manual import Manual
from drivers.protocols import Checkpoint, Clock, Connection
from lab import registry
from lab.benches.analyser import AnalyserSpec, registered
from lab.files import quantities
from lab.files.fields import (
    Angle,
    Length,
    LowerCase,
    Model,
    Name,
    NotNegative,
    Positive,
    Size,
    Time,
)

if TYPE_CHECKING:
    from drivers.bench.bench import Bench
    from drivers.bench.stop_notes import StopNotes


class ControllerSpec(Model):
    driver: Annotated[str, LowerCase, registered("controllers")]
    port: str = ""
    baud: int | None = Field(None, gt=0)
    timeout: Annotated[Time, Positive] = 3.0

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if bool(self.port) == (self.driver == "manual"):
            raise ValueError("a controller needs a port, unless it is manual")
        return self

    @property
    def family(self) -> Any:
        return registry.load("controllers", self.driver)


class LinearAxis(Model):
    controller: Name
    channel: Name
    travel: tuple[Length, Length]
    speed: Annotated[float, PlainValidator(quantities.SPEED.parse), Positive]
    acceleration: Annotated[float, PlainValidator(quantities.ACCELERATION.parse), Positive] = 0.5
    settle: Time = 0.1
    zero: Length = 0.0
    reverse: bool = False
    backlash: Annotated[Length, NotNegative] = 0.0
    step: Size | None = None
    homes: bool = True

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.travel[0] >= self.travel[1]:
            raise ValueError("travel must be [lowest, highest]")
        return self

    def axis(self, path: Path) -> Axis:
        values: dict[str, Any] = dict(self) | {"channel": self.channel.upper()}
        return Axis(**values, rotary=isinstance(self, RotaryAxis), path=path)


class RotaryAxis(LinearAxis):
    travel: tuple[Angle, Angle]
    speed: Annotated[float, PlainValidator(quantities.TURN_RATE.parse), Positive]
    acceleration: Annotated[float, PlainValidator(quantities.TURN_ACCELERATION.parse), Positive] = 2
    zero: Angle = 0.0
    backlash: Annotated[Angle, NotNegative] = 0.0
    step: Annotated[Angle, Positive] | None = None


class Axes(Model):
    x: LinearAxis | None = None
    y: LinearAxis | None = None
    z: LinearAxis | None = None
    polarization: RotaryAxis | None = None
    changer: LinearAxis | None = None
    turntable: RotaryAxis | None = None


class Box(Model):
    name: Name
    x: tuple[Length, Length] | None = None
    y: tuple[Length, Length] | None = None
    z: tuple[Length, Length] | None = None
    polarization: tuple[Angle, Angle] | None = None
    changer: tuple[Length, Length] | None = None
    turntable: tuple[Angle, Angle] | None = None

    def keep_out(self) -> KeepOut:
        ranges = {role: pair for role, pair in self if isinstance(pair, tuple)}
        return KeepOut(self.name, {role: (min(pair), max(pair)) for role, pair in ranges.items()})


class BenchFile(Model):
    analyser: AnalyserSpec
    controllers: dict[str, ControllerSpec] = Field(default_factory=dict)
    axes: Axes = Axes()
    slots: dict[int, Length] = Field(default_factory=dict)
    keep_out: list[Box] = Field(default_factory=list)
    allow_homing: bool = False
    when_done: Annotated[list[str], Field(min_length=1)] | None = None
    clock: Annotated[str, Field(pattern=r"^tcp://127\.0\.0\.1:\d{1,5}$")] | None = None

    @model_validator(mode="before")
    @classmethod
    def _hands_need_no_details(cls, given: Any) -> Any:
        """`ROLE: manual` is enough, and a changer that is moved by hand needs no slots."""
        axes, controllers = given.get("axes"), given.get("controllers") or {}
        if not (isinstance(axes, dict) and isinstance(controllers, dict)):
            return given
        axes, controllers, slots = dict(axes), dict(controllers), dict[int, str]()
        for role, axis in axes.items():
            if axis == "manual":
                controllers.setdefault("manual", {"driver": "manual"})
                axis = {"controller": "manual"}
            spec = controllers.get(str(axis.get("controller"))) if isinstance(axis, dict) else None
            if isinstance(spec, dict) and spec.get("driver") == "manual":
                unit = "deg" if role in quantities.ROTARY_ROLES else "mm"
                reach = [f"-1e5 {unit}", f"1e5 {unit}"]
                axes[role] = {"channel": role, "travel": reach, "speed": f"10 {unit}/s"} | axis
                slots |= {n: f"{n * 100} mm" for n in range(1, 101) if role == "changer"}
        return {"slots": slots} | given | {"axes": axes, "controllers": controllers}

    @model_validator(mode="after")
    def _wired_once(self) -> Self:
        for role, spec in ((role, spec) for role, spec in self.axes if spec):
            if (controller := self.controllers.get(spec.controller)) is None:
                raise ValueError(
                    f"axes.{role}.controller is {spec.controller!r}, which is not under controllers"
                )
            if not re.fullmatch(controller.family.channels, spec.channel.upper()):
                raise ValueError(
                    f"axes.{role}.channel is {spec.channel!r}, but the driver {controller.driver} "
                    f"has channels like {controller.family.channels}"
                )
            if controller.family.counts_steps and not spec.step:
                raise ValueError(
                    f"axes.{role} needs `step`, the travel of one step, since {controller.driver} "
                    f"counts steps"
                )
        scanner = self.axes.x and self.controllers[self.axes.x.controller].family
        if self.analyser.pulsed and not (
            scanner and scanner.sends_pulses and self.analyser.abilities.takes_pulses
        ):
            raise ValueError("analyser.pulsed needs a pna or znb, and x on a velmex or zaber")
        layout, used = self.layout, dict[tuple[str, str], str]()
        for role, axis in layout.axes.items():
            if (other := used.setdefault((axis.controller, axis.channel), role)) != role:
                raise ValueError(f"axes {other} and {role} share one channel")
        for box in layout.keep_out:
            if not box.bounds or box.bounds.keys() - layout.axes.keys():
                raise ValueError(f"keep_out {box.name!r} must give ranges for axes of this bench")
        if len(set(self.addresses)) < len(self.addresses):
            raise ValueError("two controllers share one port")
        return self

    @property
    def addresses(self) -> list[str]:
        return [
            self.analyser.address,
            *([self.analyser.adapter] if self.analyser.adapter else []),
            *(spec.port for spec in self.controllers.values() if spec.port),
        ]

    @property
    def layout(self) -> Layout:
        return Layout(
            {
                role: spec.axis(self.controllers[spec.controller].family.path)
                for role, spec in self.axes
                if spec
            },
            self.analyser.max_power,
            self.slots,
            tuple(box.keep_out() for box in self.keep_out),
            self.analyser.abilities,
            self.analyser.pulsed,
        )

    def geometry(self, roles: list[str]) -> dict[str, Any]:
        """What decides where a pose lies. It must not change within a run."""
        axes = {
            role: {
                "channel": axis.channel,
                "zero": axis.zero,
                "reverse": axis.reverse,
                "step": axis.step,
            }
            for role, axis in self.layout.axes.items()
            if role in roles
        }
        return {"axes": axes, "slots": self.slots if "changer" in roles else None}

    def _by_hand(self, name: str, ask: Callable[[Pose, Checkpoint], None]) -> Manual:
        axes = {role: axis for role, axis in self.layout.axes.items() if axis.controller == name}

        def ask_for(counts: Mapping[str, float], checkpoint: Checkpoint) -> None:
            moved = {role: axis for role, axis in axes.items() if axis.channel in counts}
            ask({role: a.sign * (a.read(counts) - a.zero) for role, a in moved.items()}, checkpoint)

        return Manual([axis.channel for axis in axes.values()], ask_for)

    def bench(self, clock: Clock, ask: Callable[[Pose, Checkpoint], None]) -> "Bench":
        from drivers.bench.bench import Bench
        from drivers.bench.stages import Stages

        layout, controllers = self.layout, dict[str, Motion]()
        for name, spec in self.controllers.items():
            axes = {a.channel: a for a in layout.axes.values() if a.controller == name}
            connection = Connection(spec.port, clock, spec.timeout, spec.baud, axes)
            controllers[name] = spec.family(connection) if spec.port else self._by_hand(name, ask)
        stages = Stages(layout, controllers, clock, self._stop_notes(), self.allow_homing)
        return Bench(self.analyser.build(clock), stages, clock, self.addresses)

    def _stop_notes(self) -> "StopNotes":
        from platformdirs import user_state_path

        from drivers.bench.stop_notes import StopNotes
        from drivers.locks import lock_folder

        ports = {name: spec.port for name, spec in self.controllers.items() if spec.port}
        if self.clock is None:
            return StopNotes(user_state_path("quietzone", appauthor=False) / "stops", ports)
        # A simulator's port passes to a later one, but hardly ever together with its clock's.
        simulated = {name: f"{port} {self.clock}" for name, port in ports.items()}
        return StopNotes(lock_folder(), simulated)
