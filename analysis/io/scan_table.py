"""A scan's points from a table.

A long table has a row for each point and frequency. A wide one has a row for each point, with a
pair of columns for each frequency.
"""

import math

import numpy as np

from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.io.columns import Columns, Parts
from analysis.io.numbers import to_number
from analysis.io.scan_points import Points, ScanSource, polarization_indices

PartsByFrequency = dict[float | None, Parts]
"""The columns of each frequency's value. A long table has one value, under None."""


def points_from_columns(columns: Columns, source: ScanSource) -> Points:
    table = columns.table
    polarization_column = columns.find("polarization")
    filtered_columns = [table.index(name) for name in source.where]
    if source.polarization and polarization_column in filtered_columns:
        polarization_column = None  # it may hold any word; the job says what that stands for
    x = columns.lengths("x")
    y = columns.lengths("y")
    z = _heights(columns)
    groups = _pairs_by_place(columns, source) if source.pairs else _parts_by_name(columns, source)
    frequency = None
    if None not in groups:
        frequency = np.array([list(groups)], float)
    elif columns.find("frequency") is not None:
        frequency = columns.frequencies()[:, None]
    polarization = None
    if polarization_column is not None:
        polarization = polarization_indices(table.texts(polarization_column), table.at)
    values = np.column_stack([columns.complex(parts) for parts in groups.values()])
    dx = table.numbers("dx_mm") / 1000 if table.has("dx_mm") else 0.0
    return Points(x, y, z, frequency, polarization, values, table.at, dx)


def _heights(columns: Columns) -> Floats | None:
    """A z that never changes tells nothing, and so needs no unit."""
    index = columns.find("z")
    if index is None or np.ptp(columns.table.numbers(index)) == 0:
        return None
    return columns.lengths("z")


def _parts_by_name(columns: Columns, source: ScanSource) -> PartsByFrequency:
    groups = columns.groups()
    columns_with_frequency = [m for m in columns.meanings if m.frequency is not None]
    if not groups and len(columns_with_frequency) > 1:
        raise DataError(
            f"{source.file.name} has columns for each frequency, but does not say what they hold. "
            "Give that, as in `pairs: [re, im]` or `pairs: [db, phase]`."
        )
    parameter = source.choose_parameter([key.parameter for key in groups])
    chosen = {key.frequency: parts for key, parts in groups.items() if key.parameter == parameter}
    return chosen or {None: {}}  # with no parts, `Columns.complex` says what is missing


def _pairs_by_place(columns: Columns, source: ScanSource) -> PartsByFrequency:
    """The pairs that the job speaks of are the table's last columns."""
    in_header = _frequencies_in_header(columns, source.units.get("frequency"))
    frequencies = list(source.frequencies) or [f for f in dict.fromkeys(in_header) if f > 0]
    first = len(in_header) - 2 * len(frequencies)
    are_known = bool(frequencies) and bool(source.frequencies or in_header[first::2] == frequencies)
    if not are_known or first <= max(columns.require("x"), columns.require("y")):
        raise DataError(
            f"{source.file.name} has {len(in_header)} columns, which is not x, y and then a pair "
            f"for each of {len(frequencies)} frequencies. If its header does not name them, give "
            f"`frequencies`."
        )
    left, right = source.pairs or ()
    return {
        frequency: {left: first + 2 * n, right: first + 2 * n + 1}
        for n, frequency in enumerate(frequencies)
    }


def _frequencies_in_header(columns: Columns, unit: float | None) -> list[float]:
    """Return the frequency that each column is named for, or NaN."""
    frequencies = []
    for name, meaning in zip(columns.table.header, columns.meanings, strict=True):
        if meaning.frequency:
            frequencies.append(meaning.frequency)
        elif unit:
            frequencies.append(to_number(name) * unit)
        else:
            frequencies.append(math.nan)
    return frequencies
