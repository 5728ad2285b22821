"""A scan's points from a table.

A long table has a row for each point and frequency. A wide one has a row for each point, with a
pair of columns for each frequency.
"""

import math
import re
from dataclasses import replace

import numpy as np

from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.findings import Finding
from analysis.io.columns import Columns, Parts
from analysis.io.numbers import to_number
from analysis.io.scan_claims import frequency_findings
from analysis.io.scan_header import stated_distance
from analysis.io.scan_points import Points, ScanSource, parameter_notes, polarization_indices
from analysis.surfaces import PLANE

PartsByFrequency = dict[float | None, Parts]
"""The columns of each frequency's value. A long table has one value, under None."""


def points_from_columns(columns: Columns, source: ScanSource) -> Points:
    columns, findings = _rows_of_one_parameter(columns, source)
    table = columns.table
    polarization_column = columns.find("polarization")
    filtered_columns = [table.index(name) for name in source.where]
    if source.polarization and polarization_column in filtered_columns:
        polarization_column = None  # it may hold any word; the job says what that stands for
    first, second = map(columns.positions, source.surface.coordinates)
    z = _heights(columns) if source.surface is PLANE else None
    choose_columns = _pairs_by_place if source.pairs else _parts_by_name
    groups, about_columns = choose_columns(columns, source)
    frequency = None
    if None not in groups:
        frequency = np.array([list(groups)], float)
    elif columns.find("frequency") is not None:
        frequency = columns.frequencies()[:, None]
    polarization = None
    if polarization_column is not None:
        polarization = polarization_indices(
            source.surface, table.texts(polarization_column), table.at
        )
    values = np.column_stack([columns.complex(parts) for parts in groups.values()])
    dx = table.numbers("dx_mm") / 1000 if table.has("dx_mm") else 0.0
    lines = table.line_numbers if table.lines and frequency is None else ()
    return Points(
        (first, second),
        z,
        frequency,
        polarization,
        values,
        table.at,
        dx,
        lines,
        findings + about_columns,
    )


def _rows_of_one_parameter(columns: Columns, source: ScanSource) -> tuple[Columns, list[Finding]]:
    """A run's export has a column that names each row's S-parameter."""
    table = columns.table
    if not table.has("parameter"):
        return columns, []
    found = list(dict.fromkeys(text.upper() for text in table.texts("parameter")))
    if not all(re.fullmatch("S[1-9][1-9]", name) for name in found):
        return columns, []
    chosen = str(source.choose_parameter(found))
    notes = parameter_notes(table.name, chosen, found)
    return replace(columns, table=table.where("parameter", chosen)), notes


def _heights(columns: Columns) -> Floats | float | None:
    """A z that never changes needs no unit: it is then taken to have that of x."""
    table = columns.table
    index = columns.find("z")
    if index is None:
        return stated_distance(table.file, table.lines[0]) if table.lines else None
    z = table.numbers(index)
    if np.ptp(z) > 0:
        return columns.lengths("z")
    return float(z[0] * (columns.meanings[index].unit("length") or columns.length_unit("x")))


def _parts_by_name(columns: Columns, source: ScanSource) -> tuple[PartsByFrequency, list[Finding]]:
    groups = columns.groups()
    columns_with_frequency = [m for m in columns.meanings if m.frequency is not None]
    if not groups and len(columns_with_frequency) > 1:
        raise DataError(
            f"{source.file.name} has columns for each frequency, but does not say what they hold. "
            "Give that, as in `pairs: [re, im]` or `pairs: [db, phase]`."
        )
    found = [key.parameter for key in groups]
    parameter = source.choose_parameter(found)
    chosen = {key.frequency: parts for key, parts in groups.items() if key.parameter == parameter}
    notes = parameter_notes(source.file.name, parameter, found)
    return chosen or {None: {}}, notes  # with no parts, `Columns.complex` says what is missing


def _pairs_by_place(columns: Columns, source: ScanSource) -> tuple[PartsByFrequency, list[Finding]]:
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
    pairs: PartsByFrequency = {
        frequency: {left: first + 2 * n, right: first + 2 * n + 1}
        for n, frequency in enumerate(frequencies)
    }
    doubts = [
        found
        for stated, given in zip(in_header[first::2], frequencies, strict=True)
        if stated > 0
        for found in frequency_findings(source.file.name, stated, given)
    ]
    return pairs, doubts[:1]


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
