"""Checks on what a caller gives. A bare number has no unit, so its size must tell a wrong one."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError

T = TypeVar("T")

LOWEST_FREQUENCY = 1e5
"""A band that ends below this was given in gigahertz or in megahertz."""
LARGEST_ORDINARY_LENGTH = 2.0
"""In metres. No length up to this is taken for millimetres, unless it is a sample's."""
_LONGEST_TIME = 1e-4  # seconds; a wave goes 30 km in it, and no gate is as short in nanoseconds
_ROUNDING = 1 + 1e-9


def shown(given: object) -> str:
    """For a message: never a whole array."""
    if shape := getattr(given, "shape", ()):
        return f"an array shaped {shape}"
    if isinstance(given, str | Real | None):
        return f"{given!r:.40}" if isinstance(given, str) else str(given)
    return f"of type {type(given).__name__}"


def unwrapped(given: Any) -> Any:
    """The number in an array that holds only one, such as a coordinate of xarray."""
    return as_array(given).item() if getattr(given, "size", None) == 1 else given


def number(name: str, given: Any, unit: str = "", *, least: float = -math.inf) -> float:
    """One finite real number."""
    is_number = as_array(given).ndim == 0 and as_array(given).dtype.kind in "iuf"
    if not (is_number and math.isfinite(given)):
        of_unit = f" in {unit}" if unit else ""
        no_text = " Only plans and jobs read units from text." if isinstance(given, str) else ""
        raise DataError(
            f"{name} is {shown(given)}, and must be one finite number{of_unit}.{no_text}"
        )
    if given < least:
        raise DataError(f"{name} is {given:g}, and must not be below {least:g}.")
    return float(given)


def positive(name: str, given: Any, unit: str = "") -> float:
    if (value := number(name, given, unit)) <= 0:
        raise DataError(f"{name} is {value:g}, and must be above zero.")
    return value


def numbers(name: str, given: ArrayLike, unit: str = "", count: int | None = None) -> Floats:
    """A list of finite real numbers. One number is a list of one."""
    values = np.atleast_1d(as_array(given))
    is_list = values.ndim == 1 and values.dtype.kind in "iuf" and len(values) > 0
    if not is_list or count not in (None, len(values)):
        of_unit = f" in {unit}" if unit else ""
        raise DataError(
            f"{name} is {shown(given)}, and must be a list of {count or 'real'} numbers{of_unit}."
        )
    if not np.isfinite(values).all():
        raise DataError(f"{name} holds NaN or infinity.")
    return values.astype(float)


def readings(name: str, given: ArrayLike) -> Complexes:
    """Finite complex values, of any shape."""
    values = as_array(given)
    if values.dtype.kind not in "iufc":
        raise DataError(f"{name} is {shown(given)}, and must be complex numbers.")
    if not np.isfinite(values).all():
        raise DataError(f"{name} holds NaN or infinity, and must be finite numbers.")
    if values.dtype.kind != "c":
        raise without_phase(name)
    return values.astype(complex, copy=False)


def without_phase(name: str) -> DataError:
    return DataError(
        f"{name} is real, as magnitudes or decibels are, but the phase is needed too. Give complex "
        "values: magnitude * np.exp(1j * phase)."
    )


def as_array(given: ArrayLike) -> np.ndarray[Any, Any]:
    """Of objects, if it is no array."""
    try:
        return np.asarray(given)
    except ValueError:  # such as rows of unequal length
        return np.empty(0, object)


def one_of(name: str, given: object, choices: Collection[T]) -> T:
    """A word in any case."""
    for choice in choices:
        if isinstance(given, str) and given.lower() == str(choice).lower():
            return choice
    known = ", ".join(repr(str(choice)) for choice in choices)
    raise DataError(f"{name} is {shown(given)}. It must be one of {known}.")


def flag(name: str, given: object) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise DataError(f"{name} is {shown(given)}. It must be True or False.")
    return bool(given)


def s_parameter(given: object) -> str:
    return one_of("parameter", given, [f"S{out}{into}" for out in "1234" for into in "1234"])


def require_hertz(name: str, frequency: ArrayLike, lowest: float = LOWEST_FREQUENCY) -> None:
    if 0 < (top := np.max(frequency, initial=0)) < lowest:
        raise DataError(
            f"{name} reaches only {top:g} Hz, like gigahertz or megahertz. It must be in hertz, "
            "such as 10e9."
        )


def hertz_of(name: str, given: Any) -> float:
    require_hertz(name, frequency := positive(name, given, "hertz"))
    return frequency


def require_metres(name: str, length: float, most: float) -> None:
    """`most` is the longest that makes sense in its place."""
    if abs(length) > most:
        raise DataError(
            f"{name} is {length:g} m, like millimetres. It must be in metres, such as "
            f"{length / 1000:g}."
        )


def require_radians(name: str, angles: ArrayLike, most: float) -> None:
    if (widest := np.max(np.abs(angles))) > most * _ROUNDING:
        raise DataError(
            f"{name} reaches {widest:.4g}, like degrees. It must be in radians, and within "
            f"±{most:.4g}."
        )


def is_whole_radians(angle: object) -> bool:
    """Nobody means an integer of radians above 1."""
    return isinstance(angle, Integral) and abs(int(angle)) > 1


def refuse_whole_radians(name: str, angles: ArrayLike) -> None:
    for angle in np.asarray(angles, object).flat:
        if is_whole_radians(angle):
            raise DataError(
                f"{name} has the whole number {angle}, like degrees. It must be in radians: give "
                f"np.radians(...), or {angle}.0 if that is meant."
            )


def incidence(given: Any) -> float:
    require_radians("angle", angle := number("angle", given, "radians"), np.pi / 2)
    return angle


def seconds(name: str, given: Any) -> float:
    if (time := number(name, given, "seconds", least=0)) > _LONGEST_TIME:
        raise DataError(
            f"{name} is {time:g} s, like nanoseconds. It must be in seconds, such as {time:g}e-9."
        )
    return time


def gate_span(given: Any) -> float | None:
    return None if given is None else seconds("gate", positive("gate", given, "seconds"))
