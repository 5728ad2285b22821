"""A plan's `simulate` section, as far as all procedures share it."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from drivers.layout import Layout
from lab.errors import InputError
from lab.files import quantities
from lab.files.fields import LowerCase, Model, Number, Positive, Time
from lab.files.layers import LayerSpec
from sim.fields.fresnel import Sheet
from sim.world import faults
from sim.world.buttons import STOPS
from sim.world.world import SceneModel

_SIZES = {
    "refused_connection": quantities.TIME,
    "unplug": quantities.TIME,
    **dict.fromkeys(STOPS, quantities.TIME),
    "lost_steps": quantities.LENGTH,
    "backlash": quantities.LENGTH,
    "unseated_plate": quantities.LENGTH,
    "gain_drift": quantities.LEVEL,
    "phase_drift": quantities.ANGLE,
    "phase_step": quantities.ANGLE,
}
_ONLY_LINK = {"librevna": "its program's socket", "nanovna": "a serial port"}
_RANDOM = -1
_DRAWN = [kind for kind in faults.KINDS if kind not in faults.SAFETY]
CONTROLLERS = ("scanner", "changer", "turntable", "slide")
Driver = Annotated[
    Literal["grbl", "grblhal", "fluidnc", "velmex", "esp", "zaber", "manual"], LowerCase
]


def _faults(given: Any) -> tuple[faults.Fault, ...]:
    """Each kind takes a sweep's number, `random`, `{sweep, size}`, or a list of those."""
    if not isinstance(given, dict):
        raise ValueError("it must name faults, such as {silence: 10, reboot: random}")
    found = []
    for kind, whens in given.items():
        if kind == "random" and str(whens).isdecimal() and int(whens) <= 1000:
            found += [faults.Fault("random", _RANDOM)] * int(whens)
            continue
        if kind not in faults.KINDS:
            raise ValueError(
                f"{kind!r} is not one of {', '.join(faults.KINDS)}, or `random: COUNT`"
            )
        for when in whens if isinstance(whens, list) else [whens]:
            keys = when if isinstance(when, dict) else {"sweep": when}
            if keys.keys() - ({"sweep", "size"} if kind in _SIZES else {"sweep"}):
                taken = "sweep and size" if kind in _SIZES else "sweep"
                raise ValueError(f"{kind} takes only {taken}")
            sweep = str(keys.get("sweep", 0))
            if sweep != "random" and not sweep.isdecimal():
                raise ValueError(f"{kind} needs a sweep's number or `random`, not {sweep!r}")
            size = _SIZES[kind].parse(keys["size"]) if "size" in keys else None
            found.append(faults.Fault(kind, _RANDOM if sweep == "random" else int(sweep), size))
    return tuple(found)


FaultList = Annotated[tuple[faults.Fault, ...], PlainValidator(_faults)]


class Scene(Model):
    """A kind of measurement adds its own keys, and `build`."""

    seed: int = Field(0, ge=0)
    speed: Annotated[
        Annotated[Number, Positive] | None, BeforeValidator(lambda v: None if v == "max" else v)
    ] = None
    vna: Annotated[Literal["pna", "ena", "cmt", "znb", "librevna", "nanovna"], LowerCase] = "pna"
    link: Annotated[Literal["socket", "vxi11", "hislip"], LowerCase] = "socket"
    """How the analyser is reached."""
    as_left: bool = False
    """Whether the analyser starts as its last user left it, and not as after a preset."""
    controller: Annotated[
        dict[Literal["scanner", "changer", "turntable", "slide"], Driver],
        BeforeValidator(lambda v: v if isinstance(v, dict) else dict.fromkeys(CONTROLLERS, v)),
    ] = Field(default_factory=dict)
    """One driver for all, or by controller; grbl for those not named."""
    lag: Time = 0.002
    faults: FaultList = ()

    @model_validator(mode="after")
    def _link_fits(self) -> Self:
        if self.link != "socket" and self.vna in _ONLY_LINK:
            raise ValueError(
                f"link is {self.link}, but a {self.vna} is reached only through "
                f"{_ONLY_LINK[self.vna]}: leave link out, or choose another vna"
            )
        return self

    def check(self, plan: Any) -> None:
        """Raises `ValueError` if these keys contradict the rest of the plan."""

    def build(self, plan: Any, layout: Layout) -> SceneModel:
        """What stands between the simulated analyser's ports."""
        raise InputError(f"procedure: {plan.procedure} has no simulated scene. Give --bench FILE.")


def drawn(listed: Sequence[faults.Fault], seed: int, sweeps: int) -> list[faults.Fault]:
    """The faults with everything that is random decided by the seed."""
    random = np.random.default_rng([seed, 3])
    return [
        faults.Fault(
            str(random.choice(_DRAWN)) if fault.kind == "random" else fault.kind,
            int(random.integers(1, max(sweeps, 2))) if fault.sweep == _RANDOM else fault.sweep,
            fault.size,
        )
        for fault in listed
    ]


def sheets(layers: Sequence[LayerSpec]) -> list[Sheet]:
    return [Sheet(layer.thickness, layer.permittivity, layer.permeability) for layer in layers]
