"""A planar scan from its files: points in any order and a little astray, put on their grid."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy  # loads its parts on first use
from numpy.typing import ArrayLike, NDArray

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import Finding
from analysis.formatting import hertz
from analysis.io.mat_npz import holds_arrays
from analysis.io.regular_grid import grid_of
from analysis.io.scan_arrays import columns_from_arrays
from analysis.io.scan_claims import plane_findings, with_frequency
from analysis.io.scan_folder import points_from_folder
from analysis.io.scan_points import Points, ScanSource
from analysis.io.scan_table import points_from_columns
from analysis.io.table import read_table
from analysis.io.text import DataFile
from analysis.surfaces import PLANE, Surface
from analysis.units import LIGHT_SPEED

# These are judgements.
_LOWEST_FREQUENCY_HZ = 1e3  # below it, gigahertz or megahertz were taken for hertz
_SAME_FREQUENCY = 1e-5  # relative; programs round frequencies to six or seven digits
_MOST_PLACES_PER_VALUE = 4  # on an emptier grid, the missing points are not worth listing
_Z_FROM_THE_ANTENNA = 0.1  # a mean z within this share of the distance counts from the antenna
_BEYOND_SURVEY_STEPS = 0.5  # how far outside a survey its edge still holds
_POINTS_NAMED = 3  # in a message


@dataclass(frozen=True)
class ScanData:
    """A scan on its grid, in the scanner's coordinates. Units are metres and hertz."""

    name: str
    surface: Surface
    grid: tuple[Floats, Floats]
    frequencies: Floats
    polarizations: tuple[str, ...]
    values: Complexes
    """Shaped (frequency, polarisation, x, y)."""
    offsets: Floats
    """From each grid point to where the probe was, shaped (3, frequency, polarisation, x, y)."""
    z: float | None = None
    """The plane's z as the files state it, which may count from the scanner's own zero."""
    findings: Sequence[Finding] = ()
    """Which S-parameter was taken, and where the files contradict the job."""


@dataclass(frozen=True)
class _Grid:
    frequencies: Floats
    polarizations: tuple[str, ...]
    x: Floats
    y: Floats

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return len(self.frequencies), len(self.polarizations), len(self.x), len(self.y)

    def list_points(self, marked: NDArray[np.bool_]) -> str:
        """Count the marked points and name the first few, for a message."""
        named = [
            f"({round(self.x[i] * 1000, 3):zg}, {round(self.y[j] * 1000, 3):zg}) mm in "
            f"{self.polarizations[p]} at {hertz(self.frequencies[f])}"
            for f, p, i, j in np.argwhere(marked)[:_POINTS_NAMED]
        ]
        return f"{marked.sum()} of its points: {'; '.join(named)}."


def read_scan(
    sources: Sequence[ScanSource],
    frequency: float | None,
    distance: float,
    polarization: str | None = None,
) -> ScanData:
    """Read the files that together hold one scan, `distance` metres from the antenna.

    `frequency` and `polarization` stand in for a file that has none. Of a file that has several
    frequencies, `frequency` picks one.
    """
    parts = []
    surface = sources[0].surface
    for source in sources:
        name = source.file.name
        points = _read_points(source)
        if points.frequency is None:
            points = with_frequency(points, source.file, frequency)
        if points.polarization is None:
            if polarization not in surface.polarizations or len(sources) > 1:
                raise DataError(f"{name} gives no polarisation. State it, as in `polarization: x`.")
            points = replace(points, polarization=_all_polarised(points, surface, polarization))
        parts.append(points)
    names = [source.file.name for source in sources]
    data = _put_on_grid(", ".join(names), surface, parts, frequency, distance)
    planes = {
        name: float(np.mean(part.z - _offsets_from_plane(part, distance)))
        for name, part in zip(names, parts, strict=True)
        if part.z is not None
    }
    findings = [found for part in parts for found in part.findings]
    findings += plane_findings(planes, distance, LIGHT_SPEED / data.frequencies[-1])
    z = next(iter(planes.values()), None)
    return replace(data, z=z, findings=list(dict.fromkeys(findings)))


def _all_polarised(points: Points, surface: Surface, polarization: str) -> NDArray[np.intp]:
    return np.full(len(points.values), surface.polarizations.index(polarization))


def _read_points(source: ScanSource) -> Points:
    """Read one file or folder, and apply the job's `polarization` and `flip`."""
    if source.file.members:
        points = points_from_folder(source)
    elif holds_arrays(source.file):
        points = points_from_columns(columns_from_arrays(source), source)
    else:
        points = points_from_columns(source.read_columns(), source)
    if source.polarization:
        stated = _all_polarised(points, source.surface, source.polarization)
        if points.polarization is not None and (points.polarization != stated).any():
            raise DataError(f"{source.file.name} gives other polarisations than `polarization`.")
        points = replace(points, polarization=stated)
    if "x" in source.flip:
        points = replace(
            points, positions=(-points.positions[0], points.positions[1]), dx=-points.dx
        )
    if "y" in source.flip:
        points = replace(points, positions=(points.positions[0], -points.positions[1]))
    if "z" in source.flip and points.z is not None:
        points = replace(points, z=-points.z)
    return points


def _put_on_grid(
    name: str, surface: Surface, parts: list[Points], wanted: float | None, distance: float
) -> ScanData:
    """The parts' rows are numbered through. A row has one value, or one for each frequency."""
    first_rows = np.cumsum([0, *(len(part.values) for part in parts)])

    def place(row: int) -> str:
        part = int(first_rows.searchsorted(row, "right")) - 1
        return parts[part].place(row - first_rows[part])

    def for_each_value(per_part: Sequence[ArrayLike | None]) -> NDArray[Any]:
        spread = [
            np.broadcast_to(np.asarray(one), part.values.shape).ravel()
            for one, part in zip(per_part, parts, strict=True)
        ]
        return np.concatenate(spread)

    # These have an entry for each row.
    row_x = np.concatenate([part.positions[0] for part in parts])
    row_y = np.concatenate([part.positions[1] for part in parts])
    x, x_index = grid_of(place, surface.coordinates[0], row_x)
    y, y_index = grid_of(place, surface.coordinates[1], row_y)
    row_dx = np.concatenate([np.broadcast_to(part.dx, len(part.values)) for part in parts])
    row_dz = np.concatenate([_offsets_from_plane(part, distance) for part in parts])
    row_offsets = np.array([row_x + row_dx - x[x_index], row_y - y[y_index], row_dz])
    row_polarization = np.concatenate([np.asarray(part.polarization) for part in parts])
    present, polarization_index = np.unique(row_polarization, return_inverse=True)

    # These have an entry for each value.
    rows_of_parts = np.split(np.arange(len(row_x))[:, None], first_rows[1:-1])
    row = for_each_value(rows_of_parts)
    values = for_each_value([part.values for part in parts])
    frequency = for_each_value([part.frequency for part in parts])
    frequencies, frequency_index = np.unique(frequency, return_inverse=True)
    if frequencies[0] < _LOWEST_FREQUENCY_HZ:
        raise DataError(f"{name}: a frequency is {frequencies[0]:g} Hz. Is its unit right?")

    grid = _Grid(frequencies, tuple(surface.polarizations[index] for index in present), x, y)
    indices = (frequency_index, polarization_index[row], x_index[row], y_index[row])
    order = _order_on_grid(name, grid, indices)
    keep = _pick_frequency(name, frequencies, wanted)
    order = order[keep]
    offsets = row_offsets[:, row[order]]
    return ScanData(
        name, surface, (x, y), frequencies[keep], grid.polarizations, values[order], offsets
    )


def _order_on_grid(
    name: str, grid: _Grid, indices: tuple[NDArray[np.intp], ...]
) -> NDArray[np.intp]:
    """Return which value belongs at each place of the grid. Each place must have exactly one."""
    count = len(indices[0])
    if math.prod(grid.shape) > _MOST_PLACES_PER_VALUE * count:
        raise DataError(
            f"{name} has {count} values, far too few for its grid of {len(grid.x)} × {len(grid.y)} "
            f"points at {len(grid.frequencies)} frequencies."
        )
    places = np.ravel_multi_index(indices, grid.shape)
    values_at = np.bincount(places, minlength=math.prod(grid.shape)).reshape(grid.shape)
    repeated = values_at > 1
    if repeated.any():
        text = f"{name} repeats {grid.list_points(repeated)}"
        if repeated.mean() > 0.5:
            text += " If it holds several scans, pick one with `where`."
        raise DataError(text)
    if not values_at.all():
        raise DataError(f"{name} lacks {grid.list_points(values_at == 0)}")
    order = np.empty(count, np.intp)
    order[places] = np.arange(count)
    return order.reshape(grid.shape)


def _offsets_from_plane(points: Points, distance: float) -> Floats:
    """z may count from the antenna, or from anywhere else. Then only its changes matter."""
    if not isinstance(points.z, np.ndarray):
        return np.zeros(len(points.values))
    mean = np.mean(points.z)
    counts_from_antenna = abs(mean - distance) < _Z_FROM_THE_ANTENNA * distance
    return points.z - (distance if counts_from_antenna else mean)


def _pick_frequency(name: str, frequencies: Floats, wanted: float | None) -> slice:
    if wanted is None:
        return slice(None)
    nearest = int(np.argmin(np.abs(frequencies - wanted)))
    if abs(frequencies[nearest] - wanted) > _SAME_FREQUENCY * wanted:
        raise DataError(
            f"{name} has no data at {hertz(wanted)}; the nearest is {hertz(frequencies[nearest])}."
        )
    return slice(nearest, nearest + 1)


def read_position_errors(file: DataFile) -> Callable[[Floats, Floats], Floats]:
    """Read a survey of the scanner, with the columns x_mm, y_mm and any of dx_mm, dy_mm, dz_mm.

    Return a function of x and y in metres. It gives the way from where the scanner is sent to where
    it is, interpolated linearly and shaped (3, ...).
    """
    table = read_table(file)
    x, x_index = grid_of(table.at, PLANE.coordinates[0], table.numbers("x_mm") / 1000)
    y, y_index = grid_of(table.at, PLANE.coordinates[1], table.numbers("y_mm") / 1000)
    distinct_points = len(set(zip(x_index, y_index, strict=True)))
    if not len(table) == distinct_points == len(x) * len(y):
        raise DataError(f"{table.name} must give each point of a regular grid once.")
    errors = np.zeros((len(x), len(y), 3))
    columns = ("dx_mm", "dy_mm", "dz_mm")
    has_none = not any(map(table.has, columns))  # then the table says which it lacks
    for axis, column in enumerate(columns):
        if table.has(column) or has_none:
            errors[x_index, y_index, axis] = table.numbers(column) / 1000
    interpolate = scipy.interpolate.RegularGridInterpolator((x, y), errors)

    def clipped(positions: Floats, grid: Floats) -> Floats:
        inside = np.clip(positions, grid[0], grid[-1])
        if np.abs(inside - positions).max() / (grid[1] - grid[0]) > _BEYOND_SURVEY_STEPS:
            raise DataError(f"{table.name} does not cover the whole scan.")
        return np.asarray(inside)

    def errors_at(at_x: Floats, at_y: Floats) -> Floats:
        points = np.stack(np.broadcast_arrays(clipped(at_x, x), clipped(at_y, y)), axis=-1)
        return np.moveaxis(interpolate(points), -1, 0)

    return errors_at
