"""The bench file: what is wired where, and what it may do."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, model_validator

from drivers.axes import Pose
from drivers.instruments.notes import Notes
from drivers.instruments.wiring import Wiring
from drivers.layout import Layout
from drivers.locks import file_name, lock_folder
from drivers.motion.base import Motion
from drivers.motion.manual import Manual
from drivers.protocols import Checkpoint, Clock, Connection
from lab import registry
from lab.benches.analyser import AnalyserSpec, registered
from lab.benches.axes import Axes, Box, has_rotary_travel
from lab.benches.conditions import ReadingSpec, SettingSpec
from lab.benches.instruments import InstrumentName, InstrumentSpec
from lab.benches.names import check_names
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
    instruments: dict[InstrumentName, InstrumentSpec] = Field(default_factory=dict)
    settings: dict[str, SettingSpec] = Field(default_factory=dict)
    readings: dict[str, ReadingSpec] = Field(default_factory=dict)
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

    @model_validator(mode="after")
    def _instruments_fit(self) -> Self:
        for section, specs in (("settings", self.settings), ("readings", self.readings)):
            for name, spec in specs.items():
                if spec.instrument not in self.instruments:
                    raise ValueError(
                        f"{section}.{name}.instrument is {spec.instrument!r}, which is not under "
                        "instruments"
                    )
        set_by: dict[tuple[str, str], str] = {}
        for name, setting in self.settings.items():
            if (other := set_by.setdefault((setting.instrument, setting.path), name)) != name:
                raise ValueError(f"settings {other} and {name} share one property")
        taken = set(map(file_name, self.addresses))
        for name, instrument in self.instruments.items():
            for address in filter(None, (instrument.address, instrument.adapter)):
                if file_name(address) in taken:
                    raise ValueError(
                        f"instruments.{name} shares {address} with another instrument. Each needs "
                        "an address of its own, and a Prologix adapter serves only one"
                    )
                taken.add(file_name(address))
        layout = self.layout
        axes = {role: layout.unit_of(role) for role in layout.axes}
        check_names([*layout.settings.items(), *layout.readings.items()], axes)
        return self

    @property
    def addresses(self) -> list[str]:
        """Those that every command claims. Another instrument is claimed only when it is used."""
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
            {name: spec.setting for name, spec in self.settings.items()},
            {name: spec.reading for name, spec in self.readings.items()},
        )

    def geometry(self, roles: list[str], names: Collection[str] = ()) -> dict[str, Any]:
        """What decides where a pose lies, and what these settings and readings are.

        It must not change within a run.
        """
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
        return {
            "axes": axes,
            "slots": self.slots if "changer" in roles else None,
            "settings": self._meanings(self.settings, names),
            "readings": self._meanings(self.readings, names),
        }

    def _meanings(
        self, specs: Mapping[str, SettingSpec | ReadingSpec], names: Collection[str]
    ) -> dict[str, Any]:
        return {
            name: {
                "driver": self.instruments[spec.instrument].driver.rpartition(".")[2].lower(),
                "property": spec.path,
                "item": spec.item,
                "unit": (self.layout.unit_of(name), spec.wired.scale),
            }
            for name, spec in specs.items()
            if name in names
        }

    def setups(self, names: Collection[str]) -> dict[str, dict[str, Any]]:
        """For each of these settings and readings, the `setup` of its instrument."""
        specs = {**self.settings, **self.readings}
        return {
            name: {path: one.value for path, one in self.instruments[spec.instrument].setup.items()}
            for name, spec in specs.items()
            if name in names
        }

    def wiring(self, name: str, clock: Clock) -> Wiring:
        """Of one of the other instruments."""
        spec = self.instruments[name]
        return Wiring(
            name,
            spec.driver,
            spec.connection(name, clock),
            partial(registry.names, "instruments"),
            spec.options,
            spec.arguments,
            {path: given.value for path, given in spec.setup.items()},
            {its: one.wired for its, one in self.settings.items() if one.instrument == name},
            {its: one.wired for its, one in self.readings.items() if one.instrument == name},
            {path: given.unit for path, given in spec.setup.items()},
        )

    def _by_hand(self, name: str, ask: Callable[[Pose, Checkpoint], None]) -> Manual:
        axes = {role: axis for role, axis in self.layout.axes.items() if axis.controller == name}

        def ask_for(counts: Mapping[str, float], checkpoint: Checkpoint) -> None:
            moved = {role: axis for role, axis in axes.items() if axis.channel in counts}
            ask({role: a.sign * (a.read(counts) - a.zero) for role, a in moved.items()}, checkpoint)

        return Manual([axis.channel for axis in axes.values()], ask_for)

    def bench(self, clock: Clock, ask: Callable[[Pose, Checkpoint], None]) -> "Bench":
        from drivers.bench.bench import Bench
        from drivers.bench.instruments import Instruments
        from drivers.bench.stages import Stages
        from drivers.instruments.device import Device

        layout = self.layout
        controllers: dict[str, Motion] = {}
        for name, spec in self.controllers.items():
            axes = {a.channel: a for a in layout.axes.values() if a.controller == name}
            connection = Connection(spec.port, clock, spec.timeout, spec.baud, axes)
            controllers[name] = spec.family(connection) if spec.port else self._by_hand(name, ask)
        stages = Stages(layout, controllers, clock, self.stop_notes(), self.allow_homing)
        devices = [
            Device(
                self.wiring(name, clock),
                Notes(self._notes("outputs"), self._noted_as(spec.address), "on"),
                Notes(self._notes("outputs"), self._noted_as(spec.address), "set"),
            )
            for name, spec in self.instruments.items()
        ]
        instruments = Instruments(devices, layout.settings)
        return Bench(self.analyser.build(clock), stages, instruments, clock, self.addresses)

    def stop_notes(self) -> "StopNotes":
        from drivers.bench.stop_notes import StopNotes

        ports = {
            name: self._noted_as(one.port) for name, one in self.controllers.items() if one.port
        }
        return StopNotes(self._notes("stops"), ports)

    def _notes(self, subject: str) -> Path:
        """The folder for what must outlive this process."""
        from platformdirs import user_state_path

        return (
            lock_folder() if self.clock else user_state_path("quietzone", appauthor=False) / subject
        )

    def _noted_as(self, address: str) -> str:
        """Its clock tells a simulator from a real instrument that has the same address later."""
        return f"{address} {self.clock}" if self.clock else address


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
