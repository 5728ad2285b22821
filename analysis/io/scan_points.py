"""A scan's points from a long or a wide table, from arrays, or from a folder of sweeps."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import warning
from analysis.io.columns import PARTS, Columns, Meaning
from analysis.io.mat_npz import holds_arrays, read_arrays
from analysis.io.numbers import to_number
from analysis.io.sweeps import SweepSource, common_frequency, read_sweep
from analysis.io.table import MOST_VALUES, Table
from analysis.io.touchstone import is_touchstone
from analysis.units import METRES

_POLARIZATIONS = {
    **dict.fromkeys(("x", "ex", "h", "horizontal", "0", "0.0", "0deg"), 0),
    **dict.fromkeys(("y", "ey", "v", "vertical", "90", "90.0", "90deg"), 1),
}
_NUMBER = r"([-+−m]?\d{1,9}(?:[.,p]\d{1,15})?) ?(mm|cm|um|µm|in|m)?"
_SWEEPS = re.compile(r"\.(s\d{1,2}p|ts|cti|citi|csv|txt|dat)$", re.IGNORECASE)


@dataclass(frozen=True)
class ScanSource(SweepSource):
    polarization: str | None = None
    parameter: str | None = None
    flip: Sequence[str] = ()
    """The file's axes that run against ours."""
    pairs: Sequence[str] | None = None
    """What the two columns of each frequency hold, in a wide table."""
    frequencies: Sequence[float] = ()
    axes: Sequence[str] = ()
    """What each dimension of the arrays is."""
    names: str | None = None
    """A pattern for the names in a folder."""


@dataclass(frozen=True)
class Points:
    """One row for each place. `frequency` is a column too, or a row if `values` has several."""

    x: Floats
    y: Floats
    z: Floats | None
    frequency: Floats | None
    is_y: NDArray[np.intp] | None
    """Whether the probe is polarised along y."""
    values: Complexes
    place: Callable[[int], str]
    dx: Floats | float = 0.0
    """From the planned x to the probe, as a fly scan's export gives it."""


def read_points(source: ScanSource) -> Points:
    if source.file.members:
        points = _from_folder(source)
    elif holds_arrays(source.file):
        points = _from_columns(_flattened(source), source)
    else:
        points = _from_columns(source.columns_of(), source)
    if source.polarization:
        given = np.full(len(points.x), "xy".index(source.polarization))
        if points.is_y is not None and (points.is_y != given).any():
            raise DataError(f"{source.file.name} gives other polarisations than `polarization`.")
        points = replace(points, is_y=given)
    x, y, z = (-1 if axis in source.flip else 1 for axis in "xyz")
    return replace(
        points,
        x=x * points.x,
        dx=x * points.dx,
        y=y * points.y,
        z=None if points.z is None else z * points.z,
    )


def _polarizations(names: Iterable[str], place: Callable[[int], str]) -> NDArray[np.intp]:
    found = []
    for row, name in enumerate(names):
        if (index := _POLARIZATIONS.get(name.lower())) is None:
            raise DataError(
                f"{place(row)}: the polarization is {name[:20]!r}, and must be x or y. Pick such "
                "rows with `where`, and say what they are with `polarization`."
            )
        found.append(index)
    return np.array(found, np.intp)


def _from_columns(columns: Columns, source: ScanSource) -> Points:
    table, turned = columns.table, columns.find("polarization")
    if turned in [table.index(name) for name in source.where] and source.polarization:
        turned = None
    x, y = columns.lengths("x"), columns.lengths("y")
    z = (
        None
        if columns.find("z") is None or not np.ptp(table.numbers(columns.require("z")))
        else columns.lengths("z")
    )
    groups = _wide(columns, source) if source.pairs else _chosen(columns, source)
    frequency = np.array([list(groups)], float) if None not in groups else None
    if frequency is None and columns.find("frequency") is not None:
        frequency = columns.frequencies()[:, None]
    return Points(
        x,
        y,
        z,
        frequency,
        None if turned is None else _polarizations(table.texts(turned), table.at),
        np.column_stack([columns.complex(group) for group in groups.values()]),
        table.at,
        table.numbers("dx_mm") / 1000 if table.has("dx_mm") else 0.0,
    )


def _chosen(columns: Columns, source: ScanSource) -> dict[float | None, dict[str, int]]:
    groups = columns.groups()
    if not groups and sum(meaning.frequency is not None for meaning in columns.meanings) > 1:
        raise DataError(
            f"{source.file.name} has columns for each frequency, but does not say what they hold. "
            "Give that, as in `pairs: [re, im]` or `pairs: [db, phase]`."
        )
    parameter = _parameter(source, [name for name, _ in groups])
    return {f: group for (name, f), group in groups.items() if name == parameter} or {None: {}}


def _parameter(source: ScanSource, found: Sequence[str | None]) -> str | None:
    wanted, names = source.parameter or "S21", list(dict.fromkeys(found))
    if wanted in names or not names:
        return wanted
    if len(names) > 1 or (source.parameter and str(names[0]).startswith("S")):
        listed = ", ".join(map(str, names))
        raise DataError(f"{source.file.name} has no {wanted}. Set `parameter` to one of {listed}.")
    return names[0]


def _wide(columns: Columns, source: ScanSource) -> dict[float | None, dict[str, int]]:
    """The pairs are the table's last columns."""
    meanings, unit = columns.meanings, source.units.get("frequency")
    named = [
        meaning.frequency or (unit and to_number(name) * unit) or math.nan
        for meaning, name in zip(meanings, columns.table.header, strict=True)
    ]
    frequencies = source.frequencies or [f for f in dict.fromkeys(named) if f > 0]
    first = len(meanings) - 2 * len(frequencies)
    agree = source.frequencies or named[first::2] == list(frequencies)
    if not (frequencies and agree) or first <= max(map(columns.require, "xy")):
        raise DataError(
            f"{source.file.name} has {len(meanings)} columns, which is not x, y and then a pair "
            f"for each of {len(frequencies)} frequencies. If its header does not name them, give "
            f"`frequencies`."
        )
    return {
        f: dict(zip(source.pairs or (), (first + 2 * n, first + 2 * n + 1), strict=True))
        for n, f in enumerate(frequencies)
    }


def _flattened(source: ScanSource) -> Columns:
    """The arrays as a table. Coordinates may be whole grids, vectors or single values."""
    file, arrays = source.file, {n: a.squeeze() for n, a in read_arrays(source.file).items()}
    roles = {name: Meaning.of(name.rpartition(".")[2]).role for name in arrays}
    roles |= {name: "complex" for name, array in arrays.items() if array.dtype.kind == "c"}
    if strangers := [name for name in source.columns.values() if name not in arrays]:
        raise DataError(f"{file.name} has no array {strangers[0]!r}, only {', '.join(arrays)}.")
    replaced = {*source.columns, *(PARTS if source.columns.keys() & set(PARTS) else ())}
    roles = {name: role for name, role in roles.items() if role and role not in replaced}
    roles |= {name: role for role, name in source.columns.items()}
    shape = max((arrays[n].shape for n, role in roles.items() if role in PARTS), default=None)
    if not shape or math.prod(shape) * len(roles) > MOST_VALUES:
        raise DataError(
            f"{file.name} has the arrays {', '.join(arrays)[:300] or 'none'}. Name those of x, y "
            f"and the values under `columns`; together they may fill {MOST_VALUES} cells."
        )
    flat = [
        np.broadcast_to(_aligned(source, n, roles[n], arrays[n], shape), shape).ravel()
        for n in roles
    ]
    numeric = [
        np.full(a.shape, np.nan) if a.dtype.kind == "U" else a.astype(np.result_type(a, float))
        for a in flat
    ]
    header = [
        name if name in source.columns.values() else name.rpartition(".")[2] for name in roles
    ]
    table = Table(file, header, numeric, lambda row, i: str(flat[i][row]), np.arange(len(flat[0])))
    for column, wanted in source.where.items():
        table = table.where(column, wanted)
    return Columns(table, source.columns, source.units)


def _aligned(
    source: ScanSource, name: str, role: str | None, array: NDArray[Any], shape: tuple[int, ...]
) -> NDArray[Any]:
    if array.shape in (shape, ()):
        return array
    wanted = ("x", "y") if array.ndim == 2 else (role,)
    if len(source.axes) == len(shape):
        places = [[i for i, axis in enumerate(source.axes) if axis in wanted]]
    else:
        places = [list(range(i, i + array.ndim)) for i in range(len(shape) - array.ndim + 1)]
    places = [place for place in places if tuple(shape[i] for i in place) == array.shape]
    if len(places) != 1:
        raise DataError(
            f"{source.file.name}: {name} is shaped {array.shape} and the values {shape}. Say what "
            "each dimension of the values is, as in `axes: [y, x, frequency]`."
        )
    return array.reshape([size if i in places[0] else 1 for i, size in enumerate(shape)])


def _from_folder(source: ScanSource) -> Points:
    folder = source.file
    files = [file for file in folder.members if _SWEEPS.search(file.name)]
    if any(re.search(r"\.s\d+p$", file.name.lower()) for file in files) and not source.names:
        files = [file for file in files if not file.name.lower().endswith((".txt", ".csv"))]
    if any(PurePath(file.name).name == "sweeps.csv" for file in files) and len(files) < 50:
        raise DataError(f"{folder.name} looks like a run. Give it to `lab analyze`, or export it.")
    if files and is_touchstone(files[0]):  # they have no columns, so `where` looks at the names
        for wanted in source.where.values():
            word = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])")
            files = [file for file in files if word.search(PurePath(file.name).stem)]
        if not files:
            raise DataError(f"No name in {folder.name} has the words that `where` asks for.")
    places = [_named_place(source, PurePath(file.name).name) for file in files]
    if unnamed := [file.name for file, place in zip(files, places, strict=True) if not place]:
        text = (
            f"{len(unnamed)} files have no position in their names, and are left out: {unnamed[0]}."
        )
        folder.report(warning("files-left-out", text))
    found = [(file, place) for file, place in zip(files, places, strict=True) if place]
    if not found:
        raise DataError(
            f"{folder.name} has no sweeps with names like x-12.5mm_y40mm.s2p. Say how they are "
            'named, as in `names: "scan_{x}_{y}.s2p"`.'
        )
    first, rows = read_sweep(replace(source, file=found[0][0])), []
    parameter = _parameter(source, list(first.traces)) or ""
    if len(found) * len(first.frequency) > MOST_VALUES / 4:
        raise DataError(f"{folder.name} has more than the limit of {MOST_VALUES // 4} samples.")
    for file, _ in found:
        copy = replace(file, findings=[])  # so that its text is not kept
        sweep = read_sweep(replace(source, file=copy))
        common_frequency([first, sweep])
        rows.append(sweep.trace(parameter))
        for finding in copy.findings if len(folder.findings) < 5 else ():
            folder.report(finding)

    def column(key: str) -> Any:
        values = [place.get(key) for _, place in found]
        if None in values and any(value is not None for value in values):
            raise DataError(
                f"{found[values.index(None)][0].name} lacks the {key} that other names have."
            )
        return None if None in values else np.array(values)

    def where(row: int) -> str:
        return found[row][0].name

    turned = column("polarization")
    is_y = None if turned is None else _polarizations(turned, where)
    return Points(
        column("x"), column("y"), column("z"), first.frequency[None], is_y, np.array(rows), where
    )


def _named_place(source: ScanSource, name: str) -> dict[str, float | str] | None:
    fields: dict[str, re.Match[str] | None] = {}
    if source.names:
        text = _by_pattern(source.names, name)
        fields = {axis: re.fullmatch(_NUMBER, text[axis].lower()) for axis in "xyz" if axis in text}
        turned = text.get("polarization")
    else:
        stem = PurePath(name).stem.lower()
        for axis in "xyz":
            *_, fields[axis] = (
                None,
                *re.finditer(rf"(?:(?<![a-z])|(?<=mm)|(?<=cm)){axis}[=_ ]?{_NUMBER}", stem),
            )
        named = re.search(r"(?<![a-z])pol(?:ari[sz]ation)?[=_ -]?([xyhv](?![a-z])|\d+)", stem)
        turned = named[1] if named else None
    if not (fields.get("x") and fields.get("y")):
        return None
    place: dict[str, float | str] = {"polarization": turned} if turned else {}
    for axis, match in fields.items():
        if match:
            unit = METRES.get((match[2] or "").replace("µ", "u")) or source.units.get("length")
            if unit is None:
                raise DataError(
                    f"{name} gives no unit for {axis}. State it, as in `units: {{length: mm}}`."
                )
            place[axis] = unit * to_number(re.sub("[p,]", ".", match[1]).replace("m", "-"))
    return place


def _by_pattern(pattern: str, name: str) -> dict[str, str]:
    """Each {field} takes a number or a word, and one * takes anything."""
    forms = {f"{{{axis}}}": rf"(?P<{axis}>[-+−m]?\d[\d.,p]*?(?:[cmuµ]?m|in)?)" for axis in "xyz"}
    forms |= {"{polarization}": r"(?P<polarization>[^\W_]+)", "*": ".*"}
    pieces = re.split(r"(\{\w+\}|\*)", pattern)
    if any(pieces.count(key) > 1 for key in forms):
        raise DataError(f"`names` is {pattern!r}, and may have each field and * only once.")
    found = re.fullmatch("".join(forms.get(p) or re.escape(p) for p in pieces), name, re.IGNORECASE)
    return found.groupdict() if found else {}
