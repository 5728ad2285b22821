"""Scan tables: one row for each point, polarisation and frequency, in any order."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # loads its parts on first use
from numpy.typing import NDArray

from analysis.errors import DataError
from analysis.table import Table, read_table
from analysis.text import DataFile
from analysis.units import Complexes, Floats, hertz, peaks

_JITTER = 0.15  # of a step: how far the typical point may lie from its place on the grid
_BINS = 16384
_PADDING = 32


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
    (x, x_index), (y, y_index) = grid_of(table, "x_mm", at_x), grid_of(table, "y_mm", at_y)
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
            raise DataError(
                f"{table.name} {fault} {found.sum()} of its points: {'; '.join(places)}."
            )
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


def grid_of(table: Table, column: str, positions: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """The regular grid that the positions scatter round, and each one's place on it."""
    low, extent = positions.min(), np.ptp(positions)
    if extent == 0:
        raise DataError(f"{table.name}: {column} never changes, so this is not a planar scan.")
    # The step is the longest period in which the positions bunch together.
    counts = np.bincount(np.round((positions - low) / extent * _BINS).astype(np.intp))
    bunching = np.fft.rfft(counts, _PADDING * _BINS)[: _PADDING * _BINS // 4] / len(positions)
    strength = np.abs(bunching)
    tops = peaks(strength)
    tops = tops[strength[tops] > 0.75 * strength[_PADDING - 2 :].max()]
    cycles = tops[0] if tops.size else _PADDING
    turns = (positions - low) / extent * cycles / _PADDING + np.angle(bunching[cycles]) / (
        2 * np.pi
    )
    for _ in range(2):
        index = np.round(turns - np.round(turns.min())).astype(np.intp)
        step, first = np.polyfit(index, positions, 1)
        turns = (positions - first) / step
    astray = np.abs(turns - index)
    # One stray point among exact ones is a slip of the pen, not a position error.
    if np.median(astray) > _JITTER or astray.max() > max(0.1, 12 * np.median(astray)):
        worst = int(astray.argmax())
        raise DataError(
            f"{table.name}, line {table.lines[worst]}: {column} = {positions[worst] * 1000:g} "
            "does not lie on a regular grid with the other points."
        )
    return first + step * np.arange(index.max() + 1), index


def read_position_errors(file: DataFile) -> Callable[[Floats, Floats], Floats]:
    """A survey of the scanner: from where it is sent to where it is, shaped (3, ...)."""
    table = read_table(file)
    (x, i), (y, j) = (grid_of(table, c, table.numbers(c) / 1000) for c in ("x_mm", "y_mm"))
    if len(set(zip(i, j, strict=True))) != len(x) * len(y) or len(i) != len(x) * len(y):
        raise DataError(f"{table.name} must give each point of a regular grid once.")
    errors = np.zeros((len(x), len(y), 3))
    columns = [f"d{axis}_mm" for axis in "xyz"]
    for axis, column in enumerate(columns):
        if table.has(column) or not any(map(table.has, columns)):
            errors[i, j, axis] = table.numbers(column) / 1000
    between = scipy.interpolate.RegularGridInterpolator((x, y), errors)

    def at(xs: Floats, ys: Floats) -> Floats:
        held = np.clip(xs, x[0], x[-1]), np.clip(ys, y[0], y[-1])
        if (
            max(
                np.abs(held[0] - xs).max() / (x[1] - x[0]),
                np.abs(held[1] - ys).max() / (y[1] - y[0]),
            )
            > 0.5
        ):
            raise DataError(f"{table.name} does not cover the whole scan.")
        return np.moveaxis(between(np.stack(np.broadcast_arrays(*held), axis=-1)), -1, 0)

    return at
