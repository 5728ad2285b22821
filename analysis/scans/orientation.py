"""Which dimension of a scan's arrays is which. `np.meshgrid(x, y)` puts y first, and we put x."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from analysis.arguments import as_array, numbers, shown
from analysis.arrays import Complexes, Floats
from analysis.errors import DataError

_ROUNDING = 1e-9  # of an array's largest value


@dataclass(frozen=True)
class Oriented:
    """Positions along two coordinates, and fields whose first dimension is the first of them."""

    positions: tuple[Floats, Floats]
    fields: dict[str, Complexes]
    is_assumed: bool
    """Whether nothing told the order, and the other one would give other fields."""

    @classmethod
    def of(
        cls, coordinates: Mapping[str, ArrayLike], fields: Any, axes: Sequence[str] | None
    ) -> Self:
        """The order is told by `axes`, by a meshgrid, or by the dimensions of an xarray."""
        names = tuple(coordinates)
        if not isinstance(fields, Mapping):
            raise DataError(
                f"A scan's fields must be named {' or '.join(names)}, by the probe's polarisation, "
                f"as in {{{names[0]!r}: array}}."
            )
        positions, of_mesh = _positions(coordinates)
        stated = _stated(names, axes)
        if stated and of_mesh and stated != of_mesh:
            raise DataError(f"axes is {stated}, but the meshgrid is shaped {of_mesh}.")
        oriented, is_assumed = {}, False
        for name, given in fields.items():
            own = tuple(getattr(given, "dims", ()))
            order = own if set(own) == set(names) else stated or of_mesh
            field = _numeric(name, given)
            oriented[name] = field.T if order == names[::-1] else field
            is_assumed |= order is None and _is_unlike_its_transpose(field)
        return cls(positions, oriented, is_assumed)


def _stated(names: tuple[str, ...], axes: Sequence[str] | None) -> tuple[str, ...] | None:
    """A word such as "xy" is refused: to `np.meshgrid`, that means y first."""
    if axes is None:
        return None
    if not isinstance(axes, list | tuple) or tuple(axes) not in (names, names[::-1]):
        raise DataError(f"axes must be {names} or {names[::-1]}: the dimensions of each field.")
    return tuple(axes)


def _positions(
    coordinates: Mapping[str, ArrayLike],
) -> tuple[tuple[Floats, Floats], tuple[str, ...] | None]:
    """Those along each coordinate, and the order of the dimensions if they are a meshgrid."""
    (first, along_first), (second, along_second) = coordinates.items()
    one, other = as_array(along_first), as_array(along_second)
    if one.ndim < 2 and other.ndim < 2:
        return (_along(first, one), _along(second, other)), None
    for name, mesh in ((first, one), (second, other)):
        _along(name, mesh.ravel())
    if one.ndim == other.ndim == 2:
        for order, rows, columns in (
            ((first, second), one, other),
            ((second, first), one.T, other.T),
        ):
            if _is_close(rows, rows[:, :1]) and _is_close(columns, columns[:1]):
                return (rows[:, 0].astype(float), columns[0].astype(float)), order
    raise DataError(
        f"A scan's {first} and {second} must both be lists of positions, or both come from one "
        "`np.meshgrid`. Points off a grid can be read from a file, with `read_scan`."
    )


def _along(name: str, positions: np.ndarray[Any, Any]) -> Floats:
    if positions.dtype.kind == "f" and not np.isfinite(positions).all():
        raise DataError(f"A scan's {name} holds NaN or infinity, and must rise in equal steps.")
    return numbers(f"A scan's {name}", positions)


def _numeric(name: str, given: Any) -> Complexes:
    field: Complexes = as_array(given)
    if field.dtype.kind not in "iufc":
        raise DataError(f"A scan's field {name} is {shown(given)}, and must be complex numbers.")
    return field


def _is_unlike_its_transpose(field: Complexes) -> bool:
    return field.ndim == 2 and field.shape == field.T.shape and not _is_close(field, field.T)


def _is_close(one: np.ndarray[Any, Any], other: np.ndarray[Any, Any]) -> bool:
    return bool(np.abs(one - other).max(initial=0) <= _ROUNDING * np.abs(one).max(initial=0))
