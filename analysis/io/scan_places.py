"""Which of a scan's values belongs at each place of its grid."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Flags, Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.io.scan_axes import Axis
from analysis.io.table import MOST_VALUES
from analysis.surfaces import CUTS, PLANE, SPHERE, Surface

Indices = NDArray[np.signedinteger]

_MOST_PLACES_PER_VALUE = 4  # a judgement: on an emptier grid, missing points are not worth listing
_MOST_PLACES_OF_CUTS = MOST_VALUES // 4
_POINTS_NAMED = 3  # in a message
_AT_POLE = 1e-6  # radians


@dataclass(frozen=True)
class Grid:
    name: str
    surface: Surface
    frequencies: Floats
    polarizations: tuple[str, ...]
    lines: tuple[Floats, Floats]

    @property
    def shape(self) -> tuple[int, int, int, int]:
        first, second = self.lines
        return len(self.frequencies), len(self.polarizations), len(first), len(second)

    def list_points(self, marked: Flags) -> str:
        """Count the marked points and name the first few, for a message."""
        named = [
            f"{self._point(i, j)} in {self.polarizations[p]} at {hertz(self.frequencies[f])}"
            for f, p, i, j in np.argwhere(marked)[:_POINTS_NAMED]
        ]
        return f"{marked.sum()} of its points: {'; '.join(named)}."

    def _point(self, *indices: int) -> str:
        coordinates = self.surface.coordinates
        first, second = (
            f"{round(float(coordinate.in_unit(lines[index])), 3):zg}"
            for coordinate, lines, index in zip(coordinates, self.lines, indices, strict=True)
        )
        if self.surface is PLANE:
            return f"({first}, {second}) mm"
        one, other = coordinates
        return f"({one.name} {first} {one.unit}, {other.name} {second} {other.unit})"


def order_on_grid(grid: Grid, axes: tuple[Axis, Axis], indices: Indices) -> tuple[Grid, Indices]:
    """Return the grid, and which value belongs at each of its places, or −1 if none does.

    `indices` are those of each value, shaped (4, value). No place may have two.
    """
    count = indices.shape[1]
    most = _MOST_PLACES_OF_CUTS if grid.surface is CUTS else _MOST_PLACES_PER_VALUE * count
    if math.prod(grid.shape) > max(most, count):
        raise DataError(
            f"{grid.name} has {count} values, far too few for its grid of {grid.shape[2]} × "
            f"{grid.shape[3]} points at {len(grid.frequencies)} frequencies."
        )
    numbers = np.arange(count)
    for dimension, axis, coordinate in zip((2, 3), axes, grid.surface.coordinates, strict=True):
        is_swept = grid.surface is not CUTS or coordinate.name == "theta"
        if coordinate.is_angle and is_swept and axis.goes_round:
            grid, indices, kept = _once_round(grid, indices, dimension, axis.ends_meet)
            indices, numbers = indices[:, kept], numbers[kept]
    repeated = _counts(grid, indices) > 1
    if repeated.any():
        text = f"{grid.name} repeats {grid.list_points(repeated)}"
        if repeated.mean() > 0.5:
            text += " If it holds several scans, pick one with `where`."
            if grid.surface is CUTS:
                text += " Give each file of one cut its `phi` and its `polarization`."
        raise DataError(text)
    order = np.full(grid.shape, -1, np.intp)
    order[tuple(indices)] = numbers
    return grid, order


def _counts(grid: Grid, indices: Indices) -> Indices:
    places = np.ravel_multi_index(tuple(indices), grid.shape)
    return np.bincount(places, minlength=math.prod(grid.shape)).reshape(grid.shape)


def _once_round(
    grid: Grid, indices: Indices, dimension: int, ends_meet: bool
) -> tuple[Grid, Indices, Flags]:
    """Mend an angle that was wrapped as it was written, and say which values to keep.

    Then the start of a turn may be written as 0° or as 359.99°, and its end as 0° again.
    """
    others = tuple(other for other in range(4) if other != dimension)
    counts = _counts(grid, indices)
    first, last = counts.take(0, dimension), counts.take(-1, dimension)
    is_joined = ends_meet and not (np.array_equal(first, last) and first.max() == 1)
    if is_joined:
        lines = list(grid.lines)
        lines[dimension - 2] = lines[dimension - 2][:-1]
        grid = replace(grid, lines=(lines[0], lines[1]))
        indices = indices.copy()
        indices[dimension] %= grid.shape[dimension]
        counts = _counts(grid, indices)
    kept = np.ones(indices.shape[1], bool)
    # Of a line that was read at the start and again at the end, the first reading is kept.
    is_doubled = (counts > 1).sum(others) > (counts > 0).sum(others) / 2
    is_doubled[0] |= is_joined
    if is_doubled.sum() <= 1 + is_joined:
        on_line = np.flatnonzero(is_doubled[indices[dimension]])
        places = np.ravel_multi_index(tuple(indices[:, on_line]), grid.shape)
        kept[on_line] = False
        kept[on_line[np.unique(places, return_index=True)[1]]] = True
    return grid, indices, kept


def fill_poles(grid: Grid, values: Complexes) -> bool:
    """Give a pole that has readings at one φ only those at the others, and say if there was one.

    There, another φ is another turn of the probe, whose reading follows from two at right angles.
    """
    if grid.polarizations != SPHERE.polarizations:
        return False
    theta, phi = grid.lines
    is_filled = False
    for pole in np.flatnonzero(np.abs(np.sin(theta)) < _AT_POLE):
        is_given = ~np.isnan(values[:, :, pole])
        given = np.flatnonzero(is_given.any((0, 1)))
        if len(given) == 1 < len(phi) and is_given[..., given].all():
            turn = np.cos(theta[pole]) * (phi - phi[given])
            along_theta, along_phi = values[:, :, pole, given[0]].T[..., None].copy()
            values[:, 0, pole] = along_theta * np.cos(turn) + along_phi * np.sin(turn)
            values[:, 1, pole] = along_phi * np.cos(turn) - along_theta * np.sin(turn)
            is_filled = True
    return is_filled


def require_all(grid: Grid, values: Complexes) -> None:
    """A cut may leave out angles and a polarisation, but not one of the frequencies."""
    is_missing = np.isnan(values)
    if grid.surface is CUTS:
        is_left_out = is_missing.all(0, keepdims=True)
        is_missing = np.logical_and(is_missing.all(2, keepdims=True), ~is_left_out)
    if is_missing.any():
        raise DataError(f"{grid.name} lacks {grid.list_points(is_missing)}")
