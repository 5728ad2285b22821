"""The bench file: what is wired where, and what it may do."""

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, model_validator

from drivers.layout import Layout, Pose
from drivers.motion.base import Motion
from drivers.motion.manual import Manual
from drivers.protocols import Checkpoint, Clock, Connection
from lab import registry
from lab.benches.analyser import AnalyserSpec, registered
from lab.benches.axes import Axes, Box, has_rotary_travel
from lab.files import quantities
from lab.files.fields import (
    Length,
    LowerCase,
    Model,
    Positive,
    Time,
)

if TYPE_CHECKING:
    from drivers.bench.bench import Bench
    from drivers.bench.stop_notes import StopNotes


_HAND_SLOTS = 100  # of a changer that is moved by hand, whose positions are only names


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
    def _fill_in_manual_axes(cls, given: Any) -> Any:
        """`ROLE: manual` is enough, and a changer that is moved by hand needs no slots."""
        axes, controllers = given.get("axes"), given.get("controllers") or {}
        if not (isinstance(axes, dict) and isinstance(controllers, dict)):
            return given
        axes, controllers = dict(axes), dict(controllers)
        slots: dict[int, str] = {}
        for role, keys in axes.items():
            if keys == "manual":
                keys = {"controller": "manual"}
            if not isinstance(keys, dict):
                continue
            if keys.get("controller") == "manual":
                controllers.setdefault("manual", {"driver": "manual"})
            controller = controllers.get(str(keys.get("controller")))
            if isinstance(controller, dict) and controller.get("driver") == "manual":
                axes[role] = _manual_axis(role, keys)
                if role == "changer":
                    slots = {n: f"{n * 100} mm" for n in range(1, _HAND_SLOTS + 1)}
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
        used: dict[tuple[str, str], str] = {}
        for role, axis in self.layout.axes.items():
            if (other := used.setdefault((axis.controller, axis.channel), role)) != role:
                raise ValueError(f"axes {other} and {role} share one channel")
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
        axes = {
            role: spec.axis(self.controllers[spec.controller].family.path)
            for role, spec in self.axes
            if spec
        }
        return Layout(
            axes,
            self.analyser.max_power,
            self.slots,
            tuple(box.keep_out(axes) for box in self.keep_out),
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
                "rotary": axis.rotary,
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

        layout = self.layout
        controllers: dict[str, Motion] = {}
        for name, spec in self.controllers.items():
            axes = {a.channel: a for a in layout.axes.values() if a.controller == name}
            connection = Connection(spec.port, clock, spec.timeout, spec.baud, axes)
            controllers[name] = spec.family(connection) if spec.port else self._by_hand(name, ask)
        stages = Stages(layout, controllers, clock, self.stop_notes(), self.allow_homing)
        return Bench(self.analyser.build(clock), stages, clock, self.addresses)

    def stop_notes(self) -> "StopNotes":
        from platformdirs import user_state_path

        from drivers.bench.stop_notes import StopNotes
        from drivers.locks import lock_folder

        ports = {name: spec.port for name, spec in self.controllers.items() if spec.port}
        if self.clock is None:
            return StopNotes(user_state_path("quietzone", appauthor=False) / "stops", ports)
        # Its clock tells a simulator from a real controller that has the same port later.
        simulated = {name: f"{port} {self.clock}" for name, port in ports.items()}
        return StopNotes(lock_folder(), simulated)


def _manual_axis(role: str, keys: dict[str, Any]) -> dict[str, Any]:
    """The keys that a motor would need, with a travel that never limits a plan."""
    if role not in Axes.model_fields and "travel" not in keys:
        raise ValueError(
            f"axes.{role} needs a travel, whose unit says whether it is linear or rotary, as in "
            f"{role}: {{controller: manual, travel: [-180 deg, 180 deg]}}"
        )
    is_rotary = quantities.ROLE_IS_ROTARY.get(role, has_rotary_travel(keys))
    unit = "deg" if is_rotary else "mm"
    travel = [f"-1e5 {unit}", f"1e5 {unit}"]
    return {"channel": role, "travel": travel, "speed": f"10 {unit}/s"} | keys
