"""A survey of where a planar scanner really goes."""

from collections.abc import Callable

import numpy as np
import scipy  # loads its parts on first use

from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.io.regular_grid import grid_of
from analysis.io.table import read_table
from analysis.io.text import DataFile
from analysis.surfaces import PLANE

_BEYOND_SURVEY_STEPS = 0.5  # a judgement: how far outside a survey its edge still holds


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
