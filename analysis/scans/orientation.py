"""Which dimension of a scan's arrays is which. `np.meshgrid(x, y)` puts y first, and we put x."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.arguments import as_array, numbers, shown
from analysis.arrays import Complexes, Floats
from analysis.errors import DataError

_ROUNDING = 1e-9  # of an array's largest value
_SAME_PLACE = 1e-5  # of the furthest position; a file rounds them to about six digits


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
        """The order is told by `axes`, by a meshgrid, or by the labels of xarray or pandas.

        Positions that fall are made to rise, with their fields.
        """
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
            sliced = _without_held(given, names)
            field, labels = _numeric(name, sliced), _labels(sliced)
            own = tuple(dimension for dimension, _ in labels)
            order = own if set(own) == set(names) else stated or of_mesh
            is_assumed |= order is None and _is_unlike_its_transpose(field)
            if order == names[::-1]:
                field, labels = field.T, labels[::-1]
            for axis, (coordinate, at) in enumerate(zip(names, positions, strict=True)):
                if axis < len(labels) and len(at) == field.shape[axis]:
                    field = field.take(_places(name, coordinate, at, *labels[axis]), axis)
                if axis < field.ndim and _falls(at):
                    field = np.flip(field, axis)
            oriented[name] = field
        first, second = (at[::-1] if _falls(at) else at for at in positions)
        return cls((first, second), oriented, is_assumed)


def _falls(positions: Floats) -> bool:
    return len(positions) > 1 and bool((np.diff(positions) < 0).all())


def _without_held(given: Any, names: tuple[str, ...]) -> Any:
    """An xarray without its other dimensions of one value, such as a run's only frequency."""
    sizes = getattr(given, "sizes", {})
    held = [one for one, size in sizes.items() if size == 1 and one not in names]
    return given.squeeze(held) if held and sizes.keys() & set(names) else given


def _labels(given: Any) -> list[tuple[Any, ArrayLike | None]]:
    """Of an array of xarray or pandas: each dimension's name, and its coordinates if it has any."""
    if hasattr(given, "dims"):
        return [(one, given[one] if one in given.coords else None) for one in given.dims]
    return [(index.name, index) for index in getattr(given, "axes", ())]


def _places(
    field: str, coordinate: str, positions: Floats, dimension: Any, labels: ArrayLike | None
) -> NDArray[np.intp]:
    """Where each position lies along a field's dimension, by that dimension's own coordinates."""
    as_given = np.arange(len(positions))
    if labels is None:
        return as_given
    own = as_array(labels)
    if own.dtype.kind in "iuf":
        places = np.argsort(own, kind="stable")[np.argsort(np.argsort(positions, kind="stable"))]
        if np.abs(own[places] - positions).max() <= _SAME_PLACE * np.abs(positions).max():
            return places
    if dimension != coordinate:  # such as pandas' own row numbers
        return as_given
    raise DataError(
        f"A scan's {coordinate} runs from {positions[0]:g} to {positions[-1]:g}, but its field "
        f"{field} has other coordinates, from {own[0]} to {own[-1]}. Give both the same positions, "
        "in metres or radians."
    )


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
