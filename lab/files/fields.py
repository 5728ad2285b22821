"""The kinds of value that plan, bench and job files share."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
)

from analysis.arrays import Floats
from analysis.io.numbers import to_number
from analysis.io.text import DataFile
from lab.files import quantities

MOST_POINTS = 1_000_000
_WHOLE = 1e-6  # how near to a whole number a count of points must come
Parse = Callable[[object], float]


class Model(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    def try_with(self, frequency: Floats, parameters: Sequence[str]) -> None:
        """Raises `DataError` if an analysis of such sweeps could not use this section."""


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError("it must be above zero")
    return value


def _not_negative(value: float) -> float:
    if value < 0:
        raise ValueError("it must not be negative")
    return value


def _number(value: object) -> float:
    number = (
        float(value) if isinstance(value, int | float) else to_number(str(value).replace(",", "."))
    )
    if not np.isfinite(number):
        raise ValueError(f"{repr(value)[:60]} is not a number")
    return number


def _file(name: object, info: ValidationInfo) -> DataFile:
    if isinstance(name, DataFile):  # as for the sweeps of a run
        return name
    if not isinstance(name, str) or info.context is None:
        raise ValueError("it must be a file's name")
    file: DataFile = info.context.fetch(name)
    return file


def _pose(values: object) -> dict[str, float]:
    if not isinstance(values, dict):
        raise ValueError("it must give positions by axis, such as {z: 10 mm}")
    for role, value in values.items():
        is_a_place = quantities.unit_if_any(value) in (None, "", "m", "rad")
        if not (is_a_place or role in quantities.ROLE_IS_ROTARY):
            raise ValueError(
                f"{role} is {value}, which is no position. To hold a setting, give its one value "
                "under vary"
            )
    # For an axis of the user's own the unit decides, and `lab check` holds that against the bench.
    return {
        role: quantities.position(
            value, quantities.ROLE_IS_ROTARY.get(role, quantities.is_angle(value))
        )
        for role, value in values.items()
    }


def span(parse: Parse, parse_step: Parse | None = None) -> Callable[[Any], tuple[float, ...]]:
    """Reads `{start, stop, points}`, `{start, stop, step}`, a list, or one value."""

    def read(given: Any) -> tuple[float, ...]:
        if not isinstance(given, dict):
            if given == []:
                raise ValueError("the list is empty")
            if isinstance(given, list) and isinstance(given[0], list):
                raise ValueError("it has rows, as a meshgrid has. Give one list of values")
            return tuple(map(parse, given if isinstance(given, list | tuple) else [given]))
        if set(given) not in ({"start", "stop", "points"}, {"start", "stop", "step"}):
            raise ValueError(
                f"it has {', '.join(given)}, but needs start, stop, and either points or step"
            )
        start, stop = parse(given["start"]), parse(given["stop"])
        if "step" in given:
            step = (parse_step or parse)(given["step"])
            points = 1 + abs((stop - start) / _positive(abs(step)))
            if points <= MOST_POINTS and abs(points - round(points)) > _WHOLE:
                raise ValueError(
                    f"a step of {given['step']} does not lead from {given['start']} to "
                    f"{given['stop']}: it takes {points - 1:.6g} steps. Change stop, or give points"
                )
        else:
            points = _number(given["points"])
        if not 1 <= points <= MOST_POINTS or abs(points - round(points)) > _WHOLE:
            raise ValueError(f"points is {points:g}, not a whole number from 1 to {MOST_POINTS}")
        if (start == stop) != (round(points) == 1):
            raise ValueError("start and stop must be equal for one point, and differ for more")
        return tuple(np.linspace(start, stop, round(points)).tolist())

    return read


frequency_span = span(quantities.FREQUENCY.parse, quantities.BANDWIDTH.parse)


def _all_positive(values: tuple[float, ...]) -> tuple[float, ...]:
    _positive(min(values))
    return values


def _incidence(angle: float) -> float:
    if abs(angle) > np.pi / 2 + 1e-12:
        raise ValueError("it must lie within ±90 deg")
    return angle


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Positive = AfterValidator(_positive)
NotNegative = AfterValidator(_not_negative)
OneOrMore = BeforeValidator(_listed)
LowerCase = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)

Number = Annotated[float, PlainValidator(_number)]
Length = Annotated[float, PlainValidator(quantities.LENGTH.parse)]
Size = Annotated[Length, Positive]
Thickness = Annotated[float, PlainValidator(quantities.THICKNESS.parse)]
Place = tuple[Length, Length, Length]
Angle = Annotated[float, PlainValidator(quantities.ANGLE.parse)]
Incidence = Annotated[Angle, AfterValidator(_incidence)]
Frequency = Annotated[float, PlainValidator(quantities.FREQUENCY.parse), Positive]
Bandwidth = Annotated[float, PlainValidator(quantities.BANDWIDTH.parse), Positive]
Time = Annotated[float, PlainValidator(quantities.TIME.parse), NotNegative]
Power = Annotated[float, PlainValidator(quantities.POWER.parse)]
Level = Annotated[float, PlainValidator(quantities.LEVEL.parse)]
Share = Annotated[float, PlainValidator(quantities.SHARE.parse)]
Lengths = Annotated[tuple[float, ...], PlainValidator(span(quantities.LENGTH.parse))]
Sizes = Annotated[Lengths, AfterValidator(_all_positive)]
Angles = Annotated[tuple[float, ...], PlainValidator(span(quantities.ANGLE.parse))]
Incidences = Annotated[Angles, AfterValidator(lambda angles: tuple(map(_incidence, angles)))]
Frequencies = Annotated[
    tuple[float, ...],
    PlainValidator(frequency_span),
    AfterValidator(_all_positive),
]
File = Annotated[DataFile, PlainValidator(_file)]
PoseField = Annotated[dict[str, float], PlainValidator(_pose)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
SParameter = Annotated[
    str, Field(pattern="^S[1-4][1-4]$"), BeforeValidator(lambda name: str(name).upper())
]
Axis = Annotated[Literal["x", "y"], LowerCase]
Incident = Annotated[Literal["te", "tm"], LowerCase]


class Point(Model):
    x: Length = 0.0
    y: Length = 0.0
