"""A table: NumPy columns by name."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Table = dict[str, NDArray[Any]]
Rows = Mapping[str, NDArray[Any]]
"""A table that may be too large to hold, and is then read a column at a time."""
LEAST_FILL = 0.2
"""A judgement: rows that fill less of the cells of their coordinates lie on no grid."""


def table(**columns: ArrayLike) -> Table:
    """Columns that broadcast together, flattened."""
    arrays = np.broadcast_arrays(*(np.asarray(column) for column in columns.values()))
    return {name: array.ravel() for name, array in zip(columns, arrays, strict=True)}


def joined(tables: Iterable[Rows]) -> Table:
    parts = list(tables)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
