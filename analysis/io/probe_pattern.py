"""A probe whose pattern comes from a file."""

from typing import ClassVar

import numpy as np
import scipy  # loads its parts on first use

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.io.table import Table, read_table
from analysis.io.text import DataFile


class MeasuredProbe:
    """From a pattern file. Of several frequencies, the nearest is used."""

    is_symmetric: ClassVar[bool] = False

    def __init__(self, file: DataFile) -> None:
        table = read_table(file)
        self.name = file.name
        stated = (
            table.numbers("frequency_hz") if table.has("frequency_hz") else np.zeros(len(table))
        )
        self.frequencies = np.unique(stated)
        """Zero if the file does not say."""
        names = ("theta_deg", "phi_deg", "e_theta_re", "e_theta_im", "e_phi_re", "e_phi_im")
        columns = np.array([table.numbers(name) for name in names])
        self._patterns = [_Interpolated(table, columns[:, stated == f]) for f in self.frequencies]

    def nearest(self, frequency: float) -> int:
        return int(np.abs(self.frequencies - frequency).argmin())

    def pattern(self, frequency: float, u: Floats, v: Floats, w: Floats) -> Complexes:
        return self._patterns[self.nearest(frequency)].at(
            np.arccos(w), np.arctan2(v, u) % (2 * np.pi)
        )


class _Interpolated:
    """Splines through the Ludwig-3 components, which unlike Eθ and Eφ are smooth at the pole."""

    def __init__(self, table: Table, columns: Floats) -> None:
        theta, phi = np.radians(columns[:2])
        e_theta, e_phi = columns[2] + 1j * columns[3], columns[4] + 1j * columns[5]
        ludwig = np.array(
            [
                e_theta * np.cos(phi) - e_phi * np.sin(phi),
                e_theta * np.sin(phi) + e_phi * np.cos(phi),
            ]
        )
        thetas, i = np.unique(np.abs(columns[0]).round(6), return_inverse=True)
        phis, j = np.unique((columns[1] + 180 * (theta < 0)).round(6) % 360, return_inverse=True)
        grid = np.full((2, len(thetas), len(phis)), np.nan, complex)
        grid[:, i, j] = ludwig
        grid[:, 0] = ludwig[:, i == 0].mean(axis=1, keepdims=True)
        widest = np.diff(phis, append=phis[0] + 360).max()
        if np.isnan(grid).any() or thetas[0] != 0 or len(thetas) < 4 or widest > 45:
            raise DataError(
                f"{table.name} must cover a grid of directions: theta_deg from 0 in three or more "
                "steps, and phi_deg all round in steps of at most 45."
            )
        if not np.abs(grid[0, 0, 0]) > np.abs(grid[1, 0, 0]):
            raise DataError(
                f"{table.name} must describe a probe that looks along +z and is polarised along x."
            )
        self._last = np.radians(thetas[-1])
        around = np.radians(np.concatenate([phis - 360, phis, phis + 360]))
        self._splines = [
            scipy.interpolate.RectBivariateSpline(np.radians(thetas), around, np.tile(part, 3))
            for component in grid
            for part in (component.real, component.imag)
        ]

    def at(self, theta: Floats, phi: Floats) -> Complexes:
        """Zero beyond the file's last angle, where the probe then counts as blind."""
        parts = np.array([spline.ev(theta, phi) for spline in self._splines])
        return np.asarray((parts[::2] + 1j * parts[1::2]) * (theta <= self._last + 1e-9))
