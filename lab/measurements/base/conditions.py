"""The keys `vary` and `wait_for` of every plan."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, PlainValidator, model_validator

from drivers.errors import LimitError
from drivers.layout import Layout, likely_meant
from lab.files import quantities
from lab.files.fields import Model, Positive, Time, span
from procedures.conditions import LONGEST_WAIT_S, Wait

_OF_THE_SWEEP = ("frequency", "power", "if_bandwidth", "averages")
_DIFFERENCES = {"degC": "K", "K": "degC", "dBm": "dB"}
"""The other unit in which a difference between two readings may be given."""


class Quantity(NamedTuple):
    value: float
    unit: str | None
    """None for a Python number, which fits any."""


class Varied(NamedTuple):
    values: tuple[float, ...]
    unit: str | None


def _varied(given: Any) -> Varied:
    units: dict[str, None] = {}

    def parse(value: object) -> float:
        number, unit = quantities.any_quantity(value)
        if unit is not None:
            units[unit] = None
        return number

    values = span(parse)(given)
    first = next(iter(units), None)
    if isinstance(given, dict) and "step" in given and first in _DIFFERENCES:
        step = quantities.any_quantity(given["step"])[1]
        if step == _DIFFERENCES[first] and quantities.any_quantity(given["stop"])[1] == first:
            del units[step]
    if len(units) > 1:
        raise ValueError(f"it mixes {' and '.join(unit or 'bare numbers' for unit in units)}")
    return Varied(values, first)


def read_quantity(given: object) -> Quantity:
    return Quantity(*quantities.any_quantity(given))


def value_or_setting(given: object) -> Quantity | str:
    with suppress(ValueError):
        return read_quantity(given)
    if not quantities.AXIS_NAME.fullmatch(str(given)):
        raise ValueError("it must be a value with its unit, or the name of a setting")
    return str(given)


Vary = dict[str, Annotated[Varied, PlainValidator(_varied)]]


class WaitSpec(Model):
    within: Annotated[Quantity, PlainValidator(read_quantity)]
    seconds: Time = Field(alias="for")
    near: Annotated[Quantity | str, PlainValidator(value_or_setting)] | None = None
    timeout: Annotated[Time, Positive] = LONGEST_WAIT_S

    @model_validator(mode="after")
    def _can_end(self) -> Self:
        self.wait()
        return self

    def wait(self) -> Wait:
        near = self.near.value if isinstance(self.near, Quantity) else self.near
        return Wait(within=self.within.value, seconds=self.seconds, near=near, timeout=self.timeout)


def refuse_misplaced(vary: Iterable[str], log: Iterable[str], layout: Layout) -> None:
    """Names that mean something on this bench, but not under these keys. Raises `LimitError`."""
    for name in (name for name in vary if name not in (*layout.axes, *layout.settings)):
        if name in layout.readings:
            raise LimitError(f"vary names {name}, which is a reading. That belongs under log.")
        if name in _OF_THE_SWEEP:
            raise LimitError(
                f"vary names {name}, which the analyser takes from `sweep`. That holds a band of "
                "frequencies at one power; for several powers, run a plan for each."
            )
        if meant := likely_meant(name, layout.axes):
            raise LimitError(f"vary names {name}. Did you mean the axis {meant}?")
    for name in log:
        if name not in layout.readings and name in (*layout.axes, *layout.settings):
            raise LimitError(f"log names {name}, which is no reading, and is stored unasked.")


def check_units(vary: Mapping[str, Varied], waits: Mapping[str, WaitSpec], layout: Layout) -> None:
    """A plan is read without its bench, which alone knows each unit. Raises `LimitError`."""
    for name, varied in vary.items():
        if name not in layout.axes:
            is_a_place = varied.unit in ("m", "rad") and name not in layout.settings
            if name in quantities.ROLE_IS_ROTARY or is_a_place:
                layout.axis(name)
            layout.setting(name)
        require_unit(f"vary.{name}", varied.unit, layout.unit_of(name))
    for name, wait in waits.items():
        unit = layout.reading(name).unit
        if wait.within.unit != _DIFFERENCES.get(unit):
            require_unit(f"wait_for.{name}.within", wait.within.unit, unit)
        if isinstance(wait.near, Quantity):
            require_unit(f"wait_for.{name}.near", wait.near.unit, unit)


def require_unit(key: str, given: str | None, wanted: str) -> None:
    if given is None or given == wanted:
        return
    in_words = {"": "plain numbers", "m": "lengths", "rad": "angles"}
    raise LimitError(
        f"{key} gives {in_words.get(given, given)}, but on this bench it takes "
        f"{in_words.get(wanted, wanted)}."
    )
