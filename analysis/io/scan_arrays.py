"""A scan's arrays in a .mat or .npz file, laid out as a long table."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.errors import DataError
from analysis.io.column_names import PARTS, Meaning
from analysis.io.columns import Columns
from analysis.io.mat_npz import read_arrays
from analysis.io.scan_points import ScanSource
from analysis.io.surface_names import meanings_on
from analysis.io.table import MOST_VALUES, Table
from analysis.surfaces import PLANE

Arrays = dict[str, NDArray[Any]]


def columns_from_arrays(source: ScanSource) -> Columns:
    """Give each value a row. Coordinates may be whole grids, vectors or single values."""
    file = source.file
    arrays = {name: array.squeeze() for name, array in read_arrays(file).items()}
    roles = _roles(source, arrays)
    shape = max((arrays[name].shape for name, role in roles.items() if role in PARTS), default=None)
    if not shape or math.prod(shape) * len(roles) > MOST_VALUES:
        first, second = (coordinate.name for coordinate in source.surface.coordinates)
        raise DataError(
            f"{file.name} has the arrays {', '.join(arrays)[:300] or 'none'}. Name those of "
            f"{first}, {second} and the values under `columns`; together they may fill "
            f"{MOST_VALUES} cells."
        )
    header = []
    cells = []
    for name, role in roles.items():
        header.append(name if name in source.columns.values() else _field_name(name))
        aligned = _aligned(source, name, role, arrays[name], shape)
        cells.append(np.broadcast_to(aligned, shape).ravel())
    table = Table(
        file,
        header,
        columns=[_as_numbers(column) for column in cells],
        cell=lambda row, column: str(cells[column][row]),
        rows=np.arange(math.prod(shape)),
    )
    return source.columns_in(table)


def _field_name(name: str) -> str:
    return name.rpartition(".")[2]


def _as_numbers(column: NDArray[Any]) -> NDArray[Any]:
    if np.issubdtype(column.dtype, np.str_):
        return np.full(column.shape, np.nan)
    return column.astype(np.result_type(column, float))


def _roles(source: ScanSource, arrays: Arrays) -> dict[str, str]:
    """Return the role of each array that has one: by the job's `columns`, or else by its name."""
    for name in source.columns.values():
        if name not in arrays:
            raise DataError(f"{source.file.name} has no array {name!r}, only {', '.join(arrays)}.")
    settled = set(source.columns)
    if settled.intersection(PARTS):  # then no other array is a part of the value
        settled.update(PARTS)
    roles = {}
    for (name, array), meaning in zip(arrays.items(), _meanings(source, list(arrays)), strict=True):
        role = "complex" if np.iscomplexobj(array) else meaning.role
        if role and role not in settled:
            roles[name] = role
    return roles | {name: role for role, name in source.columns.items()}


def _meanings(source: ScanSource, names: list[str]) -> list[Meaning]:
    header = [_field_name(name) for name in names]
    if source.surface is PLANE:
        return [Meaning.of(name) for name in header]
    named = {role: names.index(name) for role, name in source.columns.items()}
    return meanings_on(source.surface, header, named)


def _aligned(
    source: ScanSource, name: str, role: str, array: NDArray[Any], shape: tuple[int, ...]
) -> NDArray[Any]:
    """Reshape a coordinate so that it broadcasts against values of that `shape`."""
    if array.shape in (shape, ()):
        return array
    first, second = (coordinate.name for coordinate in source.surface.coordinates)
    # Each candidate is a list of the values' dimensions that the array might run along.
    if len(source.axes) == len(shape):
        wanted = (first, second) if array.ndim == 2 else (role,)
        candidates = [[i for i, axis in enumerate(source.axes) if axis in wanted]]
    else:
        starts = range(len(shape) - array.ndim + 1)
        candidates = [list(range(start, start + array.ndim)) for start in starts]
    fitting = [dims for dims in candidates if tuple(shape[i] for i in dims) == array.shape]
    if len(fitting) != 1:
        raise DataError(
            f"{source.file.name}: {name} is shaped {array.shape} and the values {shape}. Say what "
            f"each dimension of the values is, as in `axes: [{second}, {first}, frequency]`."
        )
    return array.reshape([size if i in fitting[0] else 1 for i, size in enumerate(shape)])
