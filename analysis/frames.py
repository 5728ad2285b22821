"""A table for xarray: on its coordinates, where its rows form a grid."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas
from numpy.typing import NDArray

from analysis.errors import DataError
from analysis.tables import LEAST_FILL

if TYPE_CHECKING:
    import xarray

_MOST_CELLS = 50_000_000  # of a grid that the user asks for: 400 MB for each column
_FREQUENCY = "frequency_hz"
_UNITS = {
    **{"hz": "Hz", "s": "s", "mm": "mm", "deg": "deg", "mrad": "mrad", "percent": "%"},
    **{"db": "dB", "dbi": "dBi", "dbm": "dBm", "dbsm": "dBsm"},
    **{"v": "V", "a": "A", "w": "W", "ohm": "ohm", "degc": "degC", "k": "K"},
}
"""By the last word of a column's name."""


def on_coordinates(frame: pandas.DataFrame, by: Sequence[str] | None) -> "xarray.Dataset":
    """With the columns `by` as its dimensions, or else those that are found. NaN fills the gaps."""
    import xarray

    if by is None:
        by = _leading_coordinates(frame)
    else:
        _check_coordinates(frame, by)
    if by:
        # Numbers rise, and names keep their order.
        found = [_factorized(frame[name]) for name in by]
        where, shape = tuple(i for i, _ in found), tuple(len(values) for _, values in found)
        others = frame.columns.difference(by, sort=False)
        dataset = xarray.Dataset(
            {name: (by, spread(frame[name].to_numpy(), where, shape)) for name in others},
            {name: values for name, (_, values) in zip(by, found, strict=True)},
        )
    else:
        dataset = xarray.Dataset({name: ("row", frame[name].to_numpy()) for name in frame})
    for name in frame:
        dataset[name].attrs.update(_units_of(name))
    return dataset


def spread(
    values: NDArray[Any], where: tuple[NDArray[Any], ...], shape: tuple[int, ...]
) -> NDArray[Any]:
    """Each value at its indices in a grid. A gap holds NaN, False or an empty text."""
    kind = values.dtype.kind
    has_gaps = len(values) < math.prod(shape)
    dtype = float if kind in "iu" and has_gaps else values.dtype
    grid = np.zeros((*shape, *values.shape[1:]), dtype)
    if has_gaps and kind != "b":
        grid[...] = "" if kind in "OU" else np.nan
    if len(values):
        grid[where] = values if where else values[0]
    return grid


def _factorized(column: pandas.Series) -> tuple[NDArray[Any], NDArray[Any]]:
    is_number = pandas.api.types.is_numeric_dtype(column)
    indices, values = pandas.factorize(column, sort=is_number, use_na_sentinel=False)
    return indices, values.to_numpy()


def _leading_coordinates(frame: pandas.DataFrame) -> list[str]:
    """A table begins with the columns that tell its rows apart. Empty if those make no grid.

    A column that only follows from those before it is no coordinate.
    """
    by: list[str] = []
    rows, distinct, cells = np.zeros(len(frame), np.int64), 1, 1
    for name in frame:
        if by and distinct == len(frame) and name != _FREQUENCY:
            break
        indices, values = _factorized(frame[name])
        rows, combinations = pandas.factorize(rows * len(values) + indices)
        if len(combinations) > distinct or len(values) == 1:
            by.append(name)
            distinct, cells = len(combinations), cells * len(values)
    is_grid = distinct == len(frame) >= LEAST_FILL * cells and len(by) < len(frame.columns)
    is_one_result = len(frame) == 1 and by != [_FREQUENCY]
    return by if is_grid and not is_one_result else []


def _check_coordinates(frame: pandas.DataFrame, by: Sequence[str]) -> None:
    if unknown := [name for name in by if name not in frame]:
        raise DataError(f"The table has no column {unknown[0]}, only {', '.join(frame)}.")
    if by and frame.duplicated(list(by)).any():
        raise DataError(f"Several rows have the same {' and '.join(by)}. Add a column to `by`.")
    if math.prod(frame[name].nunique() for name in by) > max(_MOST_CELLS, len(frame)):
        raise DataError(f"The rows lie on no grid of {' and '.join(by)}. Use `dataframe`.")


def _units_of(column: str) -> Mapping[str, str]:
    name, _, last = column.rpartition("_")
    return {"units": _UNITS[last]} if name and last in _UNITS else {}
