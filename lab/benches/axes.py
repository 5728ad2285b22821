"""The `axes` and `keep_out` sections of a bench file."""

import difflib
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import (
    ConfigDict,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from drivers.axes import Axis, KeepOut, Path
from lab.benches.names import OF_A_RUN
from lab.files import quantities
from lab.files.fields import Angle, Length, Model, Name, NotNegative, Positive, Time

ENDLESS = "endless"
# From this likeness on, a name counts as a slip: it catches polarisation and two swapped letters.
_LIKE_A_ROLE = 0.85
# A dictionary's number beyond these, in metres, was meant as millimetres.
_PLAY = replace(quantities.LENGTH, below=0.01)
_STEP = replace(quantities.LENGTH, below=0.0002)


class LinearAxis(Model):
    controller: Name
    channel: Name
    travel: tuple[Length, Length]
    speed: Annotated[float, PlainValidator(quantities.SPEED.parse), Positive]
    acceleration: Annotated[float, PlainValidator(quantities.ACCELERATION.parse), Positive] = 0.5
    settle: Time = 0.1
    zero: Length = 0.0
    reverse: bool = False
    backlash: Annotated[float, PlainValidator(_PLAY.parse), NotNegative] = 0.0
    step: Annotated[float, PlainValidator(_STEP.parse), Positive] | None = None
    homes: bool = True

    @field_validator("travel", mode="wrap")
    @classmethod
    def _rising_or_endless(
        cls, given: Any, read_pair: ValidatorFunctionWrapHandler
    ) -> tuple[float, float]:
        if _is_endless(given):
            if cls is LinearAxis:
                raise ValueError("only a rotary axis can be endless. Give [lowest, highest]")
            return -math.inf, math.inf
        low, high = read_pair(given)
        if low >= high:
            raise ValueError("travel must be [lowest, highest]")
        return low, high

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


def _is_endless(travel: object) -> bool:
    return isinstance(travel, str) and travel.lower() == ENDLESS


def has_rotary_travel(keys: object) -> bool:
    """An axis with a name of the user's own is rotary if its `travel` is an angle, or endless."""
    travel = keys.get("travel") if isinstance(keys, dict) else None
    ends = travel if isinstance(travel, list) else [travel]
    return _is_endless(travel) or any(map(quantities.is_angle, ends))


OwnAxis = Annotated[
    Annotated[LinearAxis, Tag("linear")] | Annotated[RotaryAxis, Tag("rotary")],
    Discriminator(lambda keys: "rotary" if has_rotary_travel(keys) else "linear"),
]


class Axes(Model):
    """The seven roles that our plans know, and axes of any other name."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, OwnAxis] = Field(init=False)

    x: LinearAxis | None = None
    y: LinearAxis | None = None
    z: LinearAxis | None = None
    polarization: RotaryAxis | None = None
    changer: LinearAxis | None = None
    turntable: RotaryAxis | None = None
    roll: RotaryAxis | None = None

    @model_validator(mode="before")
    @classmethod
    def _well_named(cls, given: Any) -> Any:
        for name in given if isinstance(given, dict) else ():
            if name not in cls.model_fields:
                _check_own_name(name)
                _require_unit(name, given[name])
        return given


def _check_own_name(name: str) -> None:
    """A misspelt role would pass for a new axis, and a scan would then leave the probe unturned."""
    roles = list(Axes.model_fields)
    is_numbered_role = re.fullmatch(rf"({'|'.join(roles)})[\d_]\w*", name)
    close = difflib.get_close_matches(name.lower(), roles, 1, _LIKE_A_ROLE)
    if close and not is_numbered_role:
        raise ValueError(f"{name} is too like the role {close[0]}. Did you mean {close[0]}?")
    if not quantities.AXIS_NAME.fullmatch(name):
        raise ValueError(
            f"{name!r} cannot name an axis. Begin with a lower-case letter, and go on with "
            "those, digits and _"
        )
    if re.fullmatch(OF_A_RUN, name):
        raise ValueError(f"{name} has another meaning in a run's data. Rename that axis")


def _require_unit(name: str, keys: object) -> None:
    travel = keys.get("travel") if isinstance(keys, dict) else None
    if isinstance(travel, list) and all(isinstance(end, int | float) for end in travel):
        raise ValueError(
            f"{name}.travel needs its unit, which says whether {name} is linear or rotary, as in "
            '["-90 deg", "90 deg"]'
        )


class Box(Model):
    """Its other keys are axes, each with a range in that axis's unit."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, tuple[Any, Any]] = Field(init=False)

    name: Name

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if not self.__pydantic_extra__:
            raise ValueError("a box must give ranges for axes of this bench")
        return self

    def keep_out(self, axes: Mapping[str, Axis]) -> KeepOut:
        bounds = {}
        for role, ends in self.__pydantic_extra__.items():
            if role not in axes:
                raise ValueError(
                    f"keep_out {self.name!r} must give ranges for axes of this bench, which has "
                    f"no {role}"
                )
            try:
                first, second = (quantities.position(end, axes[role].rotary) for end in ends)
            except ValueError as error:
                raise ValueError(f"keep_out {self.name!r}, {role}: {error}") from None
            if axes[role].endless and first > second:  # sorted, it would be the other arc
                raise ValueError(
                    f"keep_out {self.name!r}: the range of the endless {role} must rise. Write a "
                    "range across zero like [-10 deg, 10 deg]"
                )
            bounds[role] = min(first, second), max(first, second)
        return KeepOut(self.name, bounds)
