"""From a scan's points, in any order and a little astray, to its regular grid."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy  # loads its parts on first use
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats, peaks
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.io.scan_points import Points, ScanSource, read_points
from analysis.io.table import read_table
from analysis.io.text import DataFile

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


def read_scan(
    sources: Sequence[ScanSource],
    frequency: float | None,
    distance: float,
    polarization: str | None = None,
) -> ScanData:
    """`frequency` and `polarization` stand in for a file that has none; the first also picks."""
    name, parts = ", ".join(source.file.name for source in sources), []
    for source in sources:
        points, own = read_points(source), source.file.name
        if points.frequency is None:
            if frequency is None:
                raise DataError(f"{own} has no column frequency_hz. Give `frequency` in the job.")
            points = replace(points, frequency=np.array([[frequency]]))
        if points.is_y is None:
            if polarization not in ("x", "y") or len(sources) > 1:
                raise DataError(f"{own} gives no polarisation. State it, as in `polarization: x`.")
            points = replace(points, is_y=np.full(len(points.x), "xy".index(polarization or "")))
        parts.append(points)
    return _gridded(name, parts, frequency, distance)


def _gridded(name: str, parts: list[Points], wanted: float | None, distance: float) -> ScanData:
    def place(row: int) -> str:
        ends = np.cumsum([len(part.x) for part in parts])
        part = int(ends.searchsorted(row, "right"))
        return parts[part].place(row - (ends[part - 1] if part else 0))

    def for_each_value(columns: Iterable[Any]) -> NDArray[Any]:
        pairs = zip(columns, parts, strict=True)
        return np.concatenate([np.broadcast_to(c, part.values.shape).ravel() for c, part in pairs])

    at_x, at_y = np.concatenate([part.x for part in parts]), np.concatenate([p.y for p in parts])
    (x, i), (y, j) = grid_of(place, "x", at_x), grid_of(place, "y", at_y)
    # z may count from the antenna or from anywhere else: only its changes matter then.
    at_z = np.concatenate([0 * p.x if p.z is None else _from_plane(p.z, distance) for p in parts])
    is_y = np.concatenate([np.asarray(part.is_y) for part in parts])
    turned, p_index = np.unique(is_y, return_inverse=True)
    row = for_each_value(
        np.split(np.arange(len(i))[:, None], np.cumsum([len(p.x) for p in parts])[:-1])
    )
    frequencies, f_index = np.unique(
        for_each_value(p.frequency for p in parts), return_inverse=True
    )
    if frequencies[0] < 1e3:
        raise DataError(f"{name}: a frequency is {frequencies[0]:g} Hz. Is its unit right?")
    polarizations = tuple("xy"[index] for index in turned)
    shape = (len(frequencies), len(polarizations), len(x), len(y))
    if np.prod(shape, dtype=float) > 4 * len(row):
        raise DataError(
            f"{name} has {len(row)} values, far too few for its grid of {len(x)} × {len(y)} "
            f"points at {len(frequencies)} frequencies."
        )
    where = np.ravel_multi_index((f_index, p_index[row], i[row], j[row]), shape)
    counts = np.bincount(where, minlength=math.prod(shape)).reshape(shape)
    for fault, found in (("repeats", counts > 1), ("lacks", counts == 0)):
        if found.any():
            places = [
                f"({round(x[a] * 1000, 3):zg}, {round(y[b] * 1000, 3):zg}) mm in "
                f"{polarizations[p]} at {hertz(frequencies[f])}"
                for f, p, a, b in np.argwhere(found)[:3]
            ]
            several = ""
            if fault == "repeats" and found.mean() > 0.5:
                several = " If it holds several scans, pick one with `where`."
            raise DataError(
                f"{name} {fault} {found.sum()} of its points: {'; '.join(places)}.{several}"
            )
    order = np.empty(len(where), np.intp)
    order[where] = np.arange(len(where))
    keep = _pick(name, frequencies, wanted)
    order = order.reshape(shape)[keep]
    at_x = at_x + np.concatenate([np.broadcast_to(part.dx, part.x.shape) for part in parts])
    offsets = np.array([at_x - x[i], at_y - y[j], at_z])[:, row[order]]
    values = for_each_value(part.values for part in parts)[order]
    return ScanData(name, x, y, frequencies[keep], polarizations, values, offsets)


def _from_plane(z: Floats, distance: float) -> Floats:
    return z - (distance if abs(np.mean(z) - distance) < 0.1 * distance else np.mean(z))


def _pick(name: str, frequencies: Floats, wanted: float | None) -> slice:
    if wanted is None:
        return slice(None)
    nearest = int(np.argmin(np.abs(frequencies - wanted)))
    if abs(frequencies[nearest] - wanted) > 1e-5 * wanted:
        raise DataError(
            f"{name} has no data at {hertz(wanted)}; the nearest is {hertz(frequencies[nearest])}."
        )
    return slice(nearest, nearest + 1)


def grid_of(
    place: Callable[[int], str], axis: str, positions: Floats
) -> tuple[Floats, NDArray[np.intp]]:
    """The regular grid that the positions scatter round, and each one's place on it."""
    low, extent = positions.min(), np.ptp(positions)
    if extent < 1e-9:
        raise DataError(f"{place(0)} and on: {axis} never changes, so this is not a planar scan.")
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
        index = index if index.any() else np.round((positions - low) / extent).astype(np.intp)
        step, first = np.polyfit(index, positions, 1)
        turns = (positions - first) / step
    astray = np.abs(turns - index)
    # One stray point among exact ones is a slip of the pen, not a position error.
    if np.median(astray) > _JITTER or astray.max() > max(0.1, 12 * np.median(astray)):
        worst = int(astray.argmax())
        raise DataError(
            f"{place(worst)}: {axis} = {positions[worst] * 1000:g} mm "
            "does not lie on a regular grid with the other points."
        )
    return first + step * np.arange(index.max() + 1), index


def read_position_errors(file: DataFile) -> Callable[[Floats, Floats], Floats]:
    """A survey of the scanner: from where it is sent to where it is, shaped (3, ...)."""
    table = read_table(file)
    (x, i), (y, j) = (grid_of(table.at, a, table.numbers(f"{a}_mm") / 1000) for a in "xy")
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
