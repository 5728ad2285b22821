"""The bench file: what is wired where, and what it may do."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from drivers.layout import Axis, KeepOut, Layout, Pose
from drivers.manual import Manual
from drivers.protocols import Checkpoint, Clock, Motion
from lab import quantities
from lab.fields import (
    Angle,
    Length,
    LowerCase,
    Model,
    Name,
    NotNegative,
    Positive,
    Power,
    Time,
)

if TYPE_CHECKING:
    from drivers.bench import Bench


class AnalyserSpec(Model):
    driver: Annotated[Literal["pna"], LowerCase]
    address: Name
    max_power: Power
    timeout: Annotated[Time, Positive] = 5.0


class ControllerSpec(Model):
    driver: Annotated[Literal["grbl", "manual"], LowerCase]
    port: str = ""
    baud: int = Field(115200, gt=0)
    timeout: Annotated[Time, Positive] = 3.0

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if bool(self.port) == (self.driver == "manual"):
            raise ValueError("a controller needs a port, unless it is manual")
        return self


class LinearAxis(Model):
    controller: Name
    channel: Annotated[str, Field(pattern="^[XYZABCxyzabc]$")]
    travel: tuple[Length, Length]
    speed: Annotated[float, PlainValidator(quantities.SPEED.parse), Positive]
    acceleration: Annotated[float, PlainValidator(quantities.ACCELERATION.parse), Positive] = 0.5
    settle: Time = 0.1
    zero: Length = 0.0
    reverse: bool = False
    backlash: Annotated[Length, NotNegative] = 0.0

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.travel[0] >= self.travel[1]:
            raise ValueError("travel must be [lowest, highest]")
        return self

    def axis(self) -> Axis:
        values: dict[str, Any] = dict(self) | {"channel": self.channel.upper()}
        return Axis(**values, rotary=isinstance(self, RotaryAxis))


class RotaryAxis(LinearAxis):
    travel: tuple[Angle, Angle]
    speed: Annotated[float, PlainValidator(quantities.TURN_RATE.parse), Positive]
    acceleration: Annotated[float, PlainValidator(quantities.TURN_ACCELERATION.parse), Positive] = 2
    zero: Angle = 0.0
    backlash: Annotated[Angle, NotNegative] = 0.0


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

    @model_validator(mode="after")
    def _wired_once(self) -> Self:
        layout, used = self.layout, dict[tuple[str, str], str]()
        for role, axis in layout.axes.items():
            if axis.controller not in self.controllers:
                raise ValueError(
                    f"axes.{role}.controller is {axis.controller!r}, which is not under controllers"
                )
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
            *(spec.port for spec in self.controllers.values() if spec.port),
        ]

    @property
    def layout(self) -> Layout:
        return Layout(
            {role: spec.axis() for role, spec in self.axes if spec},
            self.analyser.max_power,
            self.slots,
            tuple(box.keep_out() for box in self.keep_out),
        )

    def geometry(self, roles: list[str]) -> dict[str, Any]:
        """What decides where a pose lies. It must not change within a run."""
        axes = {
            role: {"channel": axis.channel, "zero": axis.zero, "reverse": axis.reverse}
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
        from drivers.bench import Bench
        from drivers.grbl import Grbl
        from drivers.pna import PNA
        from drivers.stages import Stages

        controllers: dict[str, Motion] = {
            name: Grbl(spec.port, clock, spec.timeout, spec.baud)
            if spec.port
            else self._by_hand(name, ask)
            for name, spec in self.controllers.items()
        }
        analyser = PNA(self.analyser.address, clock, self.analyser.timeout)
        stages = Stages(self.layout, controllers, clock, self.allow_homing)
        return Bench(analyser, stages, clock, self.addresses)
