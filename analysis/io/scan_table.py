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
from analysis.io.columns import Columns, Parts, are_levels
from analysis.io.numbers import to_number
from analysis.io.scan_angles import Written, in_si
from analysis.io.scan_claims import frequency_findings
from analysis.io.scan_header import stated_distance, stated_radius
from analysis.io.scan_points import Points, ScanSource, parameter_notes, polarization_indices
from analysis.io.surface_names import bare_name, other_surface_advice
from analysis.io.table import Table
from analysis.surfaces import CUTS, PLANE, Surface

SURFACE_COLUMN = "scanned_surface"
"""Where the table of an earlier run names its surface."""
_SCANS = {
    "plane": "a planar scan",
    "cylinder": "a cylindrical scan",
    "sphere": "a spherical scan",
    "cuts": "a pattern cut",
}


PartsByFrequency = dict[float | None, Parts]
"""The columns of each frequency's value. A long table has one value, under None."""
Series = dict[tuple[str | None, float | None], PartsByFrequency]
"""Those of each polarisation and φ that the header names. Most headers name neither."""


def _require_surface(columns: Columns, surface: Surface) -> None:
    table = columns.table
    if table.has(SURFACE_COLUMN) and (own := table.texts(SURFACE_COLUMN)[0]) != surface.name:
        raise DataError(
            f"{table.name} is {_SCANS.get(own, own)}, and {_SCANS[surface.name]} is needed here."
        )


def points_from_columns(columns: Columns, source: ScanSource) -> list[Points]:
    """The rows' points, once for each polarisation or cut that has columns of its own."""
    _require_surface(columns, source.surface)
    columns, findings = _rows_of_one_parameter(columns, source)
    table, surface = columns.table, source.surface
    polarization_column = columns.find("polarization")
    filtered_columns = [table.index(name) for name in source.where]
    if source.polarization and polarization_column in filtered_columns:
        polarization_column = None  # it may hold any word; the job says what that stands for
    positions = _positions(columns, source)
    distance = _heights(columns) if surface is PLANE else _radii(columns)
    choose_columns = _pairs_by_place if source.pairs else _parts_by_name
    series, about_columns = choose_columns(columns, source)
    findings += about_columns

    found = []
    for (component, phi), groups in series.items():
        frequency = None
        if None not in groups:
            frequency = np.array([list(groups)], float)
        elif columns.find("frequency") is not None:
            frequency = columns.frequencies()[:, None]
        polarization = None
        if component and (len(series) > 1 or polarization_column is None):
            polarization = polarization_indices(surface, [component] * len(table), table.at)
        elif polarization_column is not None:
            polarization = polarization_indices(surface, table.texts(polarization_column), table.at)
        has_phase = not (surface is CUTS and all(map(are_levels, groups.values())))
        read = columns.complex if has_phase else columns.levels
        found.append(
            Points(
                positions if phi is None else [positions[0], np.full(len(table), phi)],
                distance,
                frequency,
                polarization,
                np.column_stack([read(parts) for parts in groups.values()]),
                table.at,
                _astray(table, surface),
                table.line_numbers if table.lines and frequency is None else (),
                findings,
                has_phase,
            )
        )
    return found


def _positions(columns: Columns, source: ScanSource) -> list[Floats]:
    """A cut's φ may come from elsewhere."""
    has_phi = source.phi is not None or any(one.phi is not None for one in columns.meanings)
    written = []
    for coordinate in source.surface.coordinates:
        role = coordinate.name
        if role == "phi" and (has_phi or source.surface is CUTS) and columns.find(role) is None:
            break
        try:
            index = columns.require(role)
        except DataError as error:
            advice = other_surface_advice(source.surface, list(map(bare_name, columns.meanings)))
            raise DataError(f"{error}{advice}") from None
        unit = columns.unit(index, "angle") if coordinate.is_angle else columns.length_unit(role)
        name = None if role in columns.named else bare_name(columns.meanings[index])
        written.append(Written(columns.table.numbers(index), unit, name))
    return in_si(source, written)


def _astray(table: Table, surface: Surface) -> list[Floats | float]:
    """A fly scan's export has a column such as dx_mm or dphi_deg. A plane is flown along x."""
    astray: list[Floats | float] = [0.0, 0.0]
    for index, coordinate in enumerate(surface.coordinates[: 1 if surface is PLANE else 2]):
        if table.has(column := f"d{coordinate.column}"):
            astray[index] = table.numbers(column) / coordinate.in_unit(1.0)
    return astray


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


def _radii(columns: Columns) -> Floats | float | None:
    """A radius without a unit says nothing."""
    table = columns.table
    index = columns.find("radius")
    if index is None:
        return stated_radius(table.file, table.lines[0]) if table.lines else None
    unit = columns.unit(index, "length")
    if unit is None:
        return None
    radii = unit * table.numbers(index)
    return radii if np.ptp(radii) > 0 else float(radii[0])


def _parts_by_name(columns: Columns, source: ScanSource) -> tuple[Series, list[Finding]]:
    groups = columns.groups()
    columns_with_frequency = [m for m in columns.meanings if m.frequency is not None]
    if not groups and len(columns_with_frequency) > 1:
        examples = "`pairs: [re, im]` or `pairs: [db, phase]`"
        if source.surface is CUTS:
            examples += ", or `pairs: db` for levels alone"
        raise DataError(
            f"{source.file.name} has columns for each frequency, but does not say what they hold. "
            f"Give that, as in {examples}."
        )
    if not groups and source.surface is CUTS:
        raise DataError(
            f"{source.file.name} does not say which column holds the readings; it has "
            f"{columns.table.listed}. Give the names or numbers under `columns`: db or magnitude, "
            "perhaps with phase, or re and im."
        )
    found = [key.parameter for key in groups]
    parameter = source.choose_parameter(found)
    series: Series = {}
    for key, parts in groups.items():
        if key.parameter == parameter:
            series.setdefault((key.polarization, key.phi), {})[key.frequency] = parts
    notes = parameter_notes(source.file.name, parameter, found)
    # With no parts, `Columns.complex` says what is missing.
    return series or {(None, None): {None: {}}}, notes


def _pairs_by_place(columns: Columns, source: ScanSource) -> tuple[Series, list[Finding]]:
    """The pairs that the job speaks of are the table's last columns."""
    in_header = _frequencies_in_header(columns, source.units.get("frequency"))
    frequencies = list(source.frequencies) or [f for f in dict.fromkeys(in_header) if f > 0]
    parts = source.pairs or ()
    first = len(in_header) - len(parts) * len(frequencies)
    stated_for_pairs = in_header[first :: len(parts)]
    are_known = bool(frequencies) and bool(source.frequencies or stated_for_pairs == frequencies)
    found = {one.name: columns.find(one.name) for one in source.surface.coordinates}
    coordinates = {name: index for name, index in found.items() if index is not None}
    if not are_known or first <= max(coordinates.values()):
        raise DataError(
            f"{source.file.name} has {len(in_header)} columns, which is not "
            f"{', '.join(coordinates)} and then a {'pair' if len(parts) > 1 else 'column'} "
            f"for each of {len(frequencies)} frequencies. If its header does not name them, give "
            f"`frequencies`."
        )
    pairs: PartsByFrequency = {
        frequency: {part: first + len(parts) * n + i for i, part in enumerate(parts)}
        for n, frequency in enumerate(frequencies)
    }
    doubts = [
        found
        for stated, given in zip(stated_for_pairs, frequencies, strict=True)
        if stated > 0
        for found in frequency_findings(source.file.name, stated, given)
    ]
    return {(None, None): pairs}, doubts[:1]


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
