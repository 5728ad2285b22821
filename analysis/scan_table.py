"""Scan tables: one row for each point, polarisation and frequency, in any order."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.errors import DataError
from analysis.table import Table, read_table
from analysis.text import DataFile
from analysis.units import Complexes, Floats, hertz

_JITTER = 0.25  # of a step: how far a point may lie from its place on the grid


@dataclass(frozen=True)
class ScanData:
    """In the scanner's coordinates."""

    name: str
    x: Floats
    y: Floats
    frequencies: Floats
    polarizations: tuple[str, ...]
    values: Complexes
    """Shaped (frequency, polarisation, x, y)."""
    offsets: Floats
    """From each grid point to where the probe was, shaped (3, frequency, polarisation, x, y)."""


def read_scan(file: DataFile, frequency: float | None, distance: float) -> ScanData:
    """`frequency` is needed if the table has none, and picks one if it has several."""
    table = read_table(file)
    frequencies, f_index = _frequencies(table, frequency)
    names = [name.lower() for name in table.texts("polarization")]
    if strange := [i for i, name in enumerate(names) if name not in ("x", "y")]:
        raise DataError(
            f"{table.name}, line {table.lines[strange[0]]}: the polarization is "
            f"{names[strange[0]][:20]!r}, and must be x or y."
        )
    polarizations, p_index = np.unique(names, return_inverse=True)
    at_x, at_y = table.numbers("x_mm") / 1000, table.numbers("y_mm") / 1000
    at_z = table.numbers("z_mm") / 1000 if table.has("z_mm") else np.full(at_x.shape, distance)
    (x, x_index), (y, y_index) = _grid(table, "x_mm", at_x), _grid(table, "y_mm", at_y)
    shape = (len(frequencies), len(polarizations), len(x), len(y))
    if np.prod(shape, dtype=float) > 4 * len(names):
        raise DataError(
            f"{table.name} has {len(names)} rows, far too few for its grid of {len(x)} × {len(y)} "
            f"points at {len(frequencies)} frequencies."
        )
    where = (f_index, p_index, x_index, y_index)
    counts = np.zeros(shape, int)
    np.add.at(counts, where, 1)
    for fault, found in (("lacks", counts == 0), ("repeats", counts > 1)):
        if found.any():
            places = [
                f"({x[i] * 1000:.6g}, {y[j] * 1000:.6g}) mm in {polarizations[p]} "
                f"at {hertz(frequencies[f])}"
                for f, p, i, j in np.argwhere(found)[:3]
            ]
            raise DataError(f"{table.name} {fault} {found.sum()} of its points: {'; '.join(places)}.")
    values, offsets = np.empty(shape, complex), np.empty((3, *shape))
    values[where] = table.numbers("re") + 1j * table.numbers("im")
    # z_mm may count from the antenna or from anywhere else: only its changes matter then.
    plane = distance if abs(np.mean(at_z) - distance) < 0.1 * distance else np.mean(at_z)
    offsets[:, *where] = at_x - x[x_index], at_y - y[y_index], at_z - plane
    keep = _pick(table.name, frequencies, frequency)
    return ScanData(
        table.name, x, y, frequencies[keep], tuple(polarizations), values[keep], offsets[:, keep]
    )


def _frequencies(table: Table, frequency: float | None) -> tuple[Floats, NDArray[np.intp]]:
    if table.has("frequency_hz"):
        frequencies, index = np.unique(table.numbers("frequency_hz"), return_inverse=True)
        if frequencies[0] < 1e3:
            raise DataError(f"{table.name}: frequency_hz is {frequencies[0]:g}. Is it in Hz?")
        return frequencies, index
    if frequency is None:
        raise DataError(f"{table.name} has no column frequency_hz. Give `frequency` in the job.")
    return np.array([frequency]), np.zeros(len(table.rows), np.intp)


def _pick(name: str, frequencies: Floats, wanted: float | None) -> slice:
    if wanted is None:
        return slice(None)
    nearest = int(np.argmin(np.abs(frequencies - wanted)))
    if abs(frequencies[nearest] - wanted) > 1e-5 * wanted:
        raise DataError(
            f"{name} has no data at {hertz(wanted)}; the nearest is {hertz(frequencies[nearest])}."
        )
    return slice(nearest, nearest + 1)


def _grid(table: Table, column: str, positions: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """The regular grid that the positions scatter round, and each one's place on it."""
    distinct = np.unique(positions)
    if len(distinct) < 2:
        raise DataError(f"{table.name}: {column} never changes, so this is not a planar scan.")
    gaps = np.diff(distinct)
    # A gap as wide as two steps is a missing line; a narrow one is jitter within a line.
    between_lines = gaps[gaps > gaps.max() / 4]
    breaks = gaps > between_lines.min() / 2
    line = np.concatenate([[0], np.cumsum(breaks)])[distinct.searchsorted(positions)]
    centres = np.bincount(line, positions) / np.bincount(line)
    strides = np.round(np.diff(centres) / np.median(np.diff(centres)))
    index = np.concatenate([[0], np.cumsum(strides)]).astype(np.intp)[line]
    step, first = np.polyfit(index, positions, 1)
    astray = np.abs(positions - first - step * index)
    if astray.max() > 2 * _JITTER * step or np.median(astray) > _JITTER * step:
        worst = int(astray.argmax())
        raise DataError(
            f"{table.name}, line {table.lines[worst]}: {column} = {positions[worst] * 1000:g} "
            "does not lie on a regular grid with the other points."
        )
    return first + step * np.arange(index.max() + 1), index
