"""Quantities as people type them. Letter case is ignored, so `mhz` is never millihertz."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real

from analysis.arguments import is_whole_radians
from analysis.units import HERTZ, METRES, RADIANS

_QUANTITY = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{1,3})?)\s*(.*)", re.ASCII)
_ANY_QUANTITY = re.compile(
    r"([+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,3})?)\s*((?:[^\W\d]|[°%])[\w°%/^]*)?"
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class BareFloat(float):
    """A number from a dictionary. It is SI, unless its size shows that a unit was forgotten."""


class BareInt(int):
    """The same, for a whole number."""


class AmbiguousUnit(ValueError):
    """No bench has megavolts, so MV is likely to be mV in capitals."""


@dataclass(frozen=True)
class Dimension:
    name: str
    example: str
    units: dict[str, float]
    """SI value of each unit, in lower case."""
    least: float = 0.0
    below: float = math.inf
    """A dictionary's number outside these two sizes needs its unit. All are judgements."""

    def parse(self, value: object) -> float:
        """Text needs a unit. A Python number is taken as SI already."""
        if isinstance(value, BareFloat | BareInt):
            self._refuse_slip(value)
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
        text = unicodedata.normalize("NFKC", str(value)[:200].replace("º", "°"))
        parts = _QUANTITY.fullmatch(re.sub("[−–]", "-", text).strip().lower())
        if parts and _THOUSANDS.fullmatch(parts[1]):
            raise ValueError(
                f"the comma in {value!r} could mark decimals or thousands. Use a point"
            )
        if parts:
            number, unit = Decimal(parts[1].replace(",", ".")), parts[2]
            # In decimal, so that 8.2 GHz is exactly 8200000000 Hz.
            if unit in self.units and math.isfinite(
                si := float(number * Decimal(str(self.units[unit])))
            ):
                return si
        shown = repr(value)[:60]
        raise ValueError(f"{shown} is not {self.name} with its unit. Write it like {self.example}")

    def _refuse_slip(self, number: float) -> None:
        like_degrees = self.units is RADIANS and is_whole_radians(number)
        if like_degrees or (number and not self.least <= abs(number) < self.below):
            unit, size = next((one for one in self.units.items() if one[1] == 1), ("%", 0.01))
            meaning = f"{number / size:g} {unit.replace('hz', 'Hz')}"
            raise ValueError(
                f"a number without a unit is SI, and {meaning} looks like a slip here. Write it "
                f"with its unit, like {self.example!r}"
            )


def _per(units: dict[str, float], *times: str) -> dict[str, float]:
    return {unit + time: scale for unit, scale in units.items() for time in times}


LENGTH = Dimension("a length", "5 mm", METRES, below=10)
THICKNESS = replace(LENGTH, below=0.25)
ANGLE = Dimension("an angle", "12 deg", RADIANS, below=6.3)  # a turn
FREQUENCY = Dimension("a frequency", "10 GHz", HERTZ, least=1e6)
BANDWIDTH = Dimension("a frequency", "1 kHz", HERTZ)
TIME = Dimension(
    "a time",
    "100 ms",
    {
        "h": 3600,
        "min": 60,
        "sec": 1,
        "s": 1,
        "ms": 1e-3,
        "us": 1e-6,
        "μs": 1e-6,
        "ns": 1e-9,
        "ps": 1e-12,
    },
)
POWER = Dimension("a power", "0 dBm", {"dbm": 1})
LEVEL = Dimension("a level", "0.5 dB", {"db": 1, "dbi": 1, "dbsm": 1})
BYTES = Dimension("a size", "4 GB", {"bytes": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9}, least=1e6)
SHARE = Dimension("a share", "70 %", {"%": 0.01}, below=1)
SPEED = Dimension("a speed", "200 mm/s", _per(METRES, "/s") | {"mm/min": 1e-3 / 60}, below=2)
TURN_RATE = Dimension("a rate of turn", "30 deg/s", _per(RADIANS, "/s"), below=4)
ACCELERATION = Dimension("an acceleration", "500 mm/s^2", _per(METRES, "/s^2", "/s2"), below=10)
TURN_ACCELERATION = Dimension(
    "an acceleration", "90 deg/s^2", _per(RADIANS, "/s^2", "/s2"), below=10
)

AXIS_NAME = re.compile("[a-z][a-z0-9_]*")
ROLE_IS_ROTARY = {
    "x": False,
    "y": False,
    "z": False,
    "changer": False,
    "polarization": True,
    "turntable": True,
    "roll": True,
}
"""The axes whose meaning our plans know. For any other, the bench file says which it is."""


_WITH_PREFIXES = {"v": "V", "a": "A", "w": "W", "ohm": "ohm", "ω": "ohm"}
_PREFIXES = {"": 0, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "k": 3, "K": 3, "M": 6}
"""Their powers of ten. Here letter case counts."""
_SPELLINGS = {"°c": "degC", "degc": "degC", "k": "K", "db": "dB", "dbm": "dBm"}
_BY_SI_UNIT = {"m": LENGTH, "rad": ANGLE, "Hz": FREQUENCY, "s": TIME}


def any_quantity(value: object) -> tuple[float, str | None]:
    """A setting's or a reading's value, and its unit without a prefix: 500 mV is (0.5, "V").

    A unit that we do not know stays as it is written. A Python number has None, and fits any.
    """
    if isinstance(value, Real) and math.isfinite(value):
        return float(value), None
    for unit, dimension in _BY_SI_UNIT.items():
        with suppress(ValueError):
            return dimension.parse(str(value)), unit
    text = unicodedata.normalize("NFKC", str(value)[:200].replace("º", "°"))
    parts = _ANY_QUANTITY.fullmatch(re.sub("[−–]", "-", text).strip())
    if not parts or _THOUSANDS.fullmatch(parts[1]):
        raise ValueError(f"{repr(value)[:60]} is not a number with its unit. Write it like 4.5 V")
    number, unit = Decimal(parts[1].replace(",", ".")), parts[2] or ""
    for prefix, power in _PREFIXES.items():
        if unit.startswith(prefix) and (base := _WITH_PREFIXES.get(unit[len(prefix) :].lower())):
            if prefix == "M" and base != "ohm":
                raise AmbiguousUnit(
                    f"{unit} is ambiguous, since M is mega. Write m{base} for milli"
                )
            number, unit = number.scaleb(power), base
            break
    if not math.isfinite(number):
        raise ValueError(f"{repr(value)[:60]} is too large")
    return float(number), _SPELLINGS.get(unit.lower(), unit)


def unit_if_any(value: object) -> str | None:
    """As `any_quantity` gives it, and None for what is no quantity."""
    with suppress(ValueError):
        return any_quantity(value)[1]
    return None


def column_of(name: str, unit: str) -> tuple[str, float]:
    """A table's column for a quantity in that unit, and the factor to the column's own unit."""
    unit, scale = {"m": ("mm", 1000.0), "rad": ("deg", 180 / math.pi)}.get(unit, (unit, 1.0))
    words = re.findall("[a-z0-9]+", unit.replace("%", " percent").replace("/", " per ").lower())
    return "_".join([name, *words]), scale


def plotted_unit(unit: str) -> str:
    """As a plot writes the unit of `column_of`'s column."""
    return {"m": "mm", "rad": "°", "degC": "°C"}.get(unit, unit)


def is_angle(value: object) -> bool:
    """Whether it is text with the unit of an angle."""
    try:
        ANGLE.parse(str(value))
    except ValueError:
        return False
    return True


def position(value: object, rotary: bool) -> float:
    return (ANGLE if rotary else LENGTH).parse(value)


def places(pose: Mapping[str, float], rotary_axes: Collection[str]) -> list[str]:
    """The pose as `--position` takes it."""
    return [
        f"{role}={round(math.degrees(at), 6):z.9g}deg"
        if role in rotary_axes
        else f"{role}={round(1000 * at, 6):z.9g}mm"
        for role, at in pose.items()
    ]


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 90 else f"{minutes // 60} h {minutes % 60} min"


def size(count: float) -> str:
    if count < 1e5:
        return f"{count / 1e3:.0f} kB"
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.1f} MB"
