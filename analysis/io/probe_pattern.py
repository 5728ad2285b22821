"""A probe whose pattern comes from a file."""

from typing import ClassVar

import numpy as np
import scipy  # loads its parts on first use

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import Finding, warning
from analysis.formatting import hertz
from analysis.io.table import read_table
from analysis.io.text import DataFile
from analysis.patterns.polarization import from_theta_phi

_FEWEST_THETAS = 4  # a cubic spline needs them
_ANGLE_DECIMALS = 6  # of a degree: angles that agree so far are one
_ROUNDING = 1e-9  # radians
# These two are judgements.
_WIDEST_PHI_STEP_DEG = 45
_FURTHEST_OFF_FREQUENCY = 0.005  # as a share of the stated frequency


class MeasuredProbe:
    """A probe from a pattern file. Of several frequencies in it, the nearest is used."""

    is_symmetric: ClassVar[bool] = False

    def __init__(self, file: DataFile) -> None:
        table = read_table(file)
        self.name = file.name
        stated = np.zeros(len(table))
        if table.has("frequency_hz"):
            stated = table.numbers("frequency_hz")
        self.frequencies = np.unique(stated)
        """A single zero, if the file does not say."""
        theta_deg = table.numbers("theta_deg")
        phi_deg = table.numbers("phi_deg")
        e_theta = table.numbers("e_theta_re") + 1j * table.numbers("e_theta_im")
        e_phi = table.numbers("e_phi_re") + 1j * table.numbers("e_phi_im")
        ludwig = from_theta_phi(np.array([e_theta, e_phi]), np.radians(phi_deg))
        self._splines = []
        for frequency in self.frequencies:
            rows = stated == frequency
            self._splines.append(
                _Splines(table.name, theta_deg[rows], phi_deg[rows], ludwig[:, rows])
            )

    def _nearest(self, frequency: float) -> int:
        return int(np.abs(self.frequencies - frequency).argmin())

    def pattern(self, frequency: float, u: Floats, v: Floats, w: Floats) -> Complexes:
        splines = self._splines[self._nearest(frequency)]
        return splines.at(np.arccos(w), np.arctan2(v, u) % (2 * np.pi))

    def findings(self, frequencies: Floats) -> list[Finding]:
        """Whether the file has a pattern for each of a scan's frequencies."""
        if not self.frequencies.any():
            if len(frequencies) == 1:
                return []
            text = (
                f"{self.name} has no frequency_hz, and is used at {len(frequencies)} frequencies."
            )
            return [warning("probe-without-frequency", text)]
        stated = self.frequencies[[self._nearest(frequency) for frequency in frequencies]]
        off = np.abs(frequencies / stated - 1)
        worst = off.argmax()
        if off[worst] <= _FURTHEST_OFF_FREQUENCY:
            return []
        text = (
            f"{self.name} is used away from its frequency: the probe pattern for "
            f"{hertz(stated[worst])} stands in at {hertz(frequencies[worst])}."
        )
        return [warning("probe-off-frequency", text)]


class _Splines:
    """Splines through the Ludwig-3 components, which unlike Eθ and Eφ are smooth at the pole."""

    def __init__(self, name: str, theta_deg: Floats, phi_deg: Floats, ludwig: Complexes) -> None:
        phi_deg = np.where(theta_deg < 0, phi_deg + 180, phi_deg)
        thetas, rows = np.unique(np.abs(theta_deg).round(_ANGLE_DECIMALS), return_inverse=True)
        phis, columns = np.unique(phi_deg.round(_ANGLE_DECIMALS) % 360, return_inverse=True)
        grid = np.full((2, len(thetas), len(phis)), np.nan, complex)
        grid[:, rows, columns] = ludwig
        grid[:, 0] = ludwig[:, rows == 0].mean(axis=1, keepdims=True)  # the pole is one direction

        widest_step = np.diff(phis, append=phis[0] + 360).max()
        if (
            np.isnan(grid).any()
            or thetas[0] != 0
            or len(thetas) < _FEWEST_THETAS
            or widest_step > _WIDEST_PHI_STEP_DEG
        ):
            raise DataError(
                f"{name} must cover a grid of directions: theta_deg from 0 in three or more "
                f"steps, and phi_deg all round in steps of at most {_WIDEST_PHI_STEP_DEG}."
            )
        along_x, along_y = np.abs(grid[:, 0, 0])
        if not along_x > along_y:
            raise DataError(
                f"{name} must describe a probe that looks along +z and is polarised along x."
            )

        self._last_theta = np.radians(thetas[-1])
        three_turns = np.radians(np.concatenate([phis - 360, phis, phis + 360]))  # φ is periodic
        self._parts = [
            scipy.interpolate.RectBivariateSpline(np.radians(thetas), three_turns, np.tile(part, 3))
            for part in (grid[0].real, grid[0].imag, grid[1].real, grid[1].imag)
        ]

    def at(self, theta: Floats, phi: Floats) -> Complexes:
        """The field is zero beyond the file's last angle, where the probe then counts as blind."""
        x_re, x_im, y_re, y_im = (spline.ev(theta, phi) for spline in self._parts)
        field = np.array([x_re + 1j * x_im, y_re + 1j * y_im])
        return np.where(theta <= self._last_theta + _ROUNDING, field, 0)
