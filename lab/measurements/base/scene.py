"""A plan's `simulate` section, as far as all kinds of measurement share it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from drivers.conditions import Reading
from drivers.layout import Layout
from lab import registry
from lab.benches.conditions import Limits
from lab.benches.names import check_names
from lab.errors import InputError
from lab.files import quantities
from lab.files.fields import LowerCase, Model, Number, Positive, Time
from lab.files.layers import LayerSpec
from lab.measurements.base.conditions import Quantity, value_or_setting
from sim.fields.fresnel import Sheet
from sim.world import faults
from sim.world.axes import (
    USUAL_AXES,
    USUAL_CONTROLLERS,
    SimulatedAxis,
    Sort,
    axes_with,
    controllers_with,
)
from sim.world.buttons import STOPS
from sim.world.faults import Fault
from sim.world.world import SceneModel

_OUTAGES = ("refused_connection", "unplug", "supply_dropped", "thermometer_dropped", *STOPS)
_SIZES = {
    **dict.fromkeys(_OUTAGES, quantities.TIME),
    "lost_steps": quantities.LENGTH,
    "backlash": quantities.LENGTH,
    "unseated_plate": quantities.LENGTH,
    "gain_drift": quantities.LEVEL,
    "phase_drift": quantities.ANGLE,
    "phase_step": quantities.ANGLE,
    "gain_step": quantities.LEVEL,
    "loose_connector": quantities.LEVEL,
}
"""The faults that have a size, and what that size is. On a rotary axis, a length is an angle."""
_NEVER_NEGATIVE = (*_OUTAGES, "backlash", "unseated_plate")
_FAULT_KEYS = {
    "sweep": faults.NAMED,
    "size": tuple(_SIZES),
    "axis": ("lost_steps", "backlash", "stuck_axis"),
    "switch": ("stuck_axis",),
    "for": faults.LASTING,
}
"""The kinds that take each key."""
_RANDOM_KIND = "random"  # these two stand in a fault until `drawn` decides
_RANDOM_SWEEP = -1
_MOST_RANDOM_FAULTS = 1000  # a judgement: more is a typing error
_DRAWN_KINDS = [kind for kind in faults.KINDS if kind not in faults.SAFETY + faults.SILENT]
_DRAW_STREAM = 3  # of the seed; the noise has stream 1, and the faults' details stream 2

_USUAL_DRIVER = "grbl"
_LINKS_IN_WORDS = {"socket": "a raw socket", "serial": "a serial port"}


def read_faults(given: Any, axes: Mapping[str, SimulatedAxis]) -> tuple[Fault, ...]:
    """Each kind takes a sweep's number, `random`, `{sweep, size, ...}`, or a list of those."""
    if not isinstance(given, dict):
        raise ValueError("it must name faults, such as {silence: 10, reboot: random}")
    found = []
    for kind, value in given.items():
        if kind == _RANDOM_KIND and str(value).isdecimal() and int(value) <= _MOST_RANDOM_FAULTS:
            found += [Fault(_RANDOM_KIND, _RANDOM_SWEEP)] * int(value)
        elif kind in faults.NAMED:
            occasions = value if isinstance(value, list) else [value]
            found += [_read_fault(kind, occasion, axes) for occasion in occasions]
        else:
            raise ValueError(
                f"{kind!r} is not one of {', '.join(faults.NAMED)}, or `random: COUNT`"
            )
    return tuple(found)


def _read_fault(kind: str, given: Any, axes: Mapping[str, SimulatedAxis]) -> Fault:
    keys = given if isinstance(given, dict) else {"sweep": given}
    allowed = [key for key, kinds in _FAULT_KEYS.items() if kind in kinds]
    if keys.keys() - allowed:
        raise ValueError(f"{kind} takes only {' and '.join(allowed)}")
    sweep = str(keys.get("sweep", 0))
    if sweep != "random" and not sweep.isdecimal():
        raise ValueError(f"{kind} needs a sweep's number or `random`, not {sweep!r}")
    axis = str(keys["axis"]) if "axis" in keys else None
    if axis is not None and axis not in axes:
        raise ValueError(f"{kind} names the axis {axis!r}, which is not one of {', '.join(axes)}")
    lasts = str(keys["for"]) if "for" in keys else None
    if lasts is not None and not (lasts.isdecimal() and int(lasts)):
        raise ValueError(f"{kind} lasts `for` a number of sweeps, 1 or more, not {lasts!r}")
    switch = keys.get("switch", "motor")
    if switch not in ("motor", "carriage"):
        raise ValueError(f"{kind} has its switch on the motor or the carriage, not {switch!r}")
    is_rotary = axis is not None and axes[axis].rotary
    return Fault(
        kind,
        _RANDOM_SWEEP if sweep == "random" else int(sweep),
        _read_size(kind, keys["size"], is_rotary) if "size" in keys else None,
        axis,
        None if lasts is None else int(lasts),
        switch_on_carriage=switch == "carriage",
    )


def _read_size(kind: str, given: Any, is_rotary: bool) -> float:
    size = (quantities.ANGLE if is_rotary else _SIZES[kind]).parse(given)
    if size < 0 and kind in _NEVER_NEGATIVE:
        raise ValueError(f"the size of {kind} cannot be negative")
    return size


def _read_plans_faults(given: Any, info: ValidationInfo) -> tuple[Fault, ...]:
    return read_faults(given, axes_with(info.data.get("axes", {})))


def _built_in(group: registry.Group) -> AfterValidator:
    """Only our own instruments have twins, so another package's driver is no choice here."""

    def check(name: str) -> str:
        if name not in registry.INSTRUMENTS[group]:
            raise ValueError(f"{name!r} is not one of {', '.join(registry.INSTRUMENTS[group])}")
        return name

    return AfterValidator(check)


def _check_axis(name: str, sort: Sort) -> None:
    if not quantities.AXIS_NAME.fullmatch(name):
        raise ValueError(
            f"axes names {name!r}, but an axis's name has only a to z, digits and underscores, "
            "and begins with a letter"
        )
    if name in USUAL_AXES:
        sorts = ["rotary", "endless"] if USUAL_AXES[name].rotary else ["linear"]
        if sort not in sorts:
            raise ValueError(
                f"axes.{name} is {sort}, but {name} is always {' or '.join(sorts)}. "
                "Give the new axis another name"
            )
    elif name in USUAL_CONTROLLERS:
        raise ValueError(
            f"axes.{name} would get a controller of its own name, and the simulated bench "
            f"already has one called {name}. Give the axis another name"
        )


FaultList = Annotated[tuple[Fault, ...], PlainValidator(_read_plans_faults)]
AxisSorts = dict[str, Annotated[Sort, LowerCase]]
"""The type of `Scene.axes`, for a subclass that gives the field another default."""
ClockSpeed = Annotated[
    Annotated[Number, Positive] | None,
    BeforeValidator(lambda given: None if given == "max" else given),
]


class Scene(Model):
    """A kind of measurement adds its own keys, and `build`."""

    seed: int = Field(0, ge=0)
    speed: ClockSpeed = None
    """Simulated seconds per real second. None, written `max`, is a virtual clock."""
    vna: Annotated[str, LowerCase, _built_in("analysers")] = "pna"
    link: Annotated[Literal["socket", "vxi11", "hislip"], LowerCase] = "socket"
    """How the analyser is reached."""
    as_left: bool = False
    """Whether the analyser starts as its last user left it, and not as after a preset."""
    port_errors: bool = False
    """Whether its ports and cables have the errors that a SOLT calibration removes."""
    axes: AxisSorts = Field(default_factory=dict)
    """Axes to add to the usual six, or to make endless. A plan's add to a subclass's default."""
    controller: dict[str, Annotated[str, LowerCase, _built_in("controllers")]] = Field(
        default_factory=dict
    )
    """The driver of each controller that is not a Grbl. A plan may give one driver for all."""
    lag: Time = 0.002
    """From the analyser's trigger to its sweep."""
    faults: FaultList = ()
    settings: dict[str, Limits] = Field(default_factory=dict)
    """Stand-ins for the settings of a real bench."""
    readings: dict[str, Annotated[Quantity | str, PlainValidator(value_or_setting)]] = Field(
        default_factory=dict
    )
    """Stand-ins for its readings, each with the value that it gives or the setting it follows."""

    @field_validator("axes")
    @classmethod
    def _keep_default_axes(cls, given: AxisSorts) -> AxisSorts:
        default: AxisSorts = cls.model_fields["axes"].get_default(call_default_factory=True)
        return default | given

    @field_validator("controller", mode="before")
    @classmethod
    def _one_driver_for_all(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, dict):
            return given
        return dict.fromkeys(controllers_with(info.data.get("axes", {})), given)

    @model_validator(mode="after")
    def _axes_fit(self) -> Self:
        for name, sort in self.axes.items():
            _check_axis(name, sort)
        controllers = controllers_with(self.axes)
        for name in self.controller:
            if name not in controllers:
                raise ValueError(
                    f"controller names {name!r}, which is not one of {', '.join(controllers)}. "
                    "An axis that is added under axes has a controller of its own name"
                )
        return self

    @model_validator(mode="after")
    def _link_fits(self) -> Self:
        if self.link == "socket":  # the default, which stands for a serial port too
            return self
        links = registry.load_twin("analysers", self.vna).links
        if self.link not in links:
            offered = " or ".join(_LINKS_IN_WORDS.get(link, link) for link in links)
            raise ValueError(
                f"link is {self.link}, but a {self.vna} is reached only through {offered}: "
                "leave link out, or choose another vna"
            )
        return self

    @model_validator(mode="after")
    def _stand_ins_fit(self) -> Self:
        for name, given in self.readings.items():
            if isinstance(given, str) and given not in self.settings:
                raise ValueError(f"readings.{name} follows {given}, which is not under settings")
        stand_ins = [(name, limits.setting) for name, limits in self.settings.items()]
        axes = dict.fromkeys(axes_with(self.axes), "")
        check_names([*stand_ins, *dict.fromkeys(self.readings, Reading()).items()], axes)
        return self

    def driver_of(self, controller: str) -> str:
        return self.controller.get(controller, _USUAL_DRIVER)

    def check(self, plan: Any) -> None:
        """Raises `ValueError` if these keys contradict the rest of the plan."""

    def build(self, plan: Any, layout: Layout) -> SceneModel:
        """What stands between the simulated analyser's ports."""
        raise InputError(
            f"procedure: {plan.procedure} has no simulated scene (a Scene with `build`). "
            "Give --bench FILE."
        )


def drawn(listed: Sequence[Fault], seed: int, sweeps: int) -> list[Fault]:
    """The faults of a run of so many sweeps, with all that is random decided by the seed."""
    random = np.random.default_rng([seed, _DRAW_STREAM])
    decided = []
    for fault in listed:
        kind, sweep = fault.kind, fault.sweep
        if kind == _RANDOM_KIND:
            kind = str(random.choice(_DRAWN_KINDS))
        if sweep == _RANDOM_SWEEP:
            sweep = int(random.integers(1, max(sweeps, 2)))
        decided.append(replace(fault, kind=kind, sweep=sweep))
    return decided


def sheets(layers: Sequence[LayerSpec]) -> list[Sheet]:
    """A plan's layers, as the simulator's own physics takes them."""
    return [Sheet(layer.thickness, layer.permittivity, layer.permeability) for layer in layers]
