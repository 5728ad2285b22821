"""A probe whose pattern comes from a file."""

import math
from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np
import scipy  # loads its parts on first use

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.findings import Finding, warning
from analysis.formatting import hertz
from analysis.io.sph import Scale, is_sph, read_sph
from analysis.io.table import read_table
from analysis.io.text import DataFile
from analysis.patterns.polarization import from_theta_phi, to_theta_phi
from analysis.spherical.modes import Modes

Field = Callable[[Floats, Floats], Complexes]
"""Gives the Ludwig-3 components at θ and φ."""

_FEWEST_THETAS = 4  # a cubic spline needs them
_FILLED_PHIS = 72  # between them, a spline is good to −100 dB
_ANGLE_DECIMALS = 6  # of a degree: angles that agree so far are one
_ROUNDING = 1e-9  # radians
# These two are judgements.
_WIDEST_PHI_STEP_DEG = 45
_FURTHEST_OFF_FREQUENCY = 0.005  # as a share of the stated frequency


class MeasuredProbe:
    """A probe from a pattern file. Of several frequencies in it, the nearest is used."""

    is_symmetric: ClassVar[bool] = False

    def __init__(self, file: DataFile) -> None:
        self.name = file.name
        fields = _from_modes(file) if is_sph(file.name) else _from_table(file)
        self.frequencies = np.array(sorted(fields))
        """A single zero, if the file does not say."""
        self._fields = [fields[frequency] for frequency in self.frequencies]
        for field in self._fields:
            along_x, along_y = np.abs(field(np.zeros(1), np.zeros(1)))
            if not along_x > along_y:
                raise DataError(
                    f"{file.name} must describe a probe that looks along +z and is polarised "
                    "along x."
                )

    def _nearest(self, frequency: float) -> int:
        return int(np.abs(self.frequencies - frequency).argmin())

    def pattern(self, frequency: float, u: Floats, v: Floats, w: Floats) -> Complexes:
        field = self._fields[self._nearest(frequency)]
        return field(np.arccos(w), np.arctan2(v, u) % (2 * np.pi))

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


def _from_table(file: DataFile) -> dict[float, Field]:
    table = read_table(file)
    stated = table.numbers("frequency_hz") if table.has("frequency_hz") else np.zeros(len(table))
    theta_deg = table.numbers("theta_deg")
    phi_deg = table.numbers("phi_deg")
    e_theta = table.numbers("e_theta_re") + 1j * table.numbers("e_theta_im")
    e_phi = table.numbers("e_phi_re") + 1j * table.numbers("e_phi_im")
    ludwig = from_theta_phi(np.array([e_theta, e_phi]), np.radians(phi_deg))
    fields: dict[float, Field] = {}
    for frequency in np.unique(stated):
        rows = stated == frequency
        fields[frequency] = _Splines(file, theta_deg[rows], phi_deg[rows], ludwig[:, rows]).at
    return fields


def _from_modes(file: DataFile) -> dict[float, Field]:
    """Modes that are not scaled to gain are scaled to directivity."""
    sets = read_sph(file)
    frequencies = {one.frequency for one in sets}
    if len(sets) > 1 and len(frequencies - {None}) < len(sets):
        raise DataError(f"{file.name} holds {len(sets)} sets of modes: each needs its frequency.")
    fields: dict[float, Field] = {}
    for one in sets:
        modes = one.modes
        if one.scale is not Scale.GAIN:
            if one.scale is not Scale.LIKE_GAIN:
                modes *= math.sqrt(4 * np.pi / modes.power)
            file.report(warning("probe-gain-assumed", _assumed_gain(file.name, one.scale)))
        fields[one.frequency or 0.0] = partial(_field_of_modes, modes)
    return fields


def _assumed_gain(name: str, scale: Scale) -> str:
    taken = "scaled to gain" if scale is Scale.LIKE_GAIN else "matched and without loss"
    return (
        f"{name} does not state the probe's gain, and it is taken as {taken}. Only `gain: direct` "
        "depends on that."
    )


def _field_of_modes(modes: Modes, theta: Floats, phi: Floats) -> Complexes:
    theta, phi = np.broadcast_arrays(theta, phi)
    field = from_theta_phi(modes.series.at(theta.ravel(), phi.ravel()), phi.ravel())
    return field.reshape(2, *theta.shape)


def _between_planes(phis: Floats, ludwig: Complexes) -> tuple[Floats, Complexes]:
    """Fill in between four cuts at right angles, with the lowest harmonics in φ of Eθ and Eφ."""
    spherical = to_theta_phi(ludwig, np.radians(phis))
    filled = phis[0] + np.linspace(0, 360, _FILLED_PHIS, endpoint=False)
    spherical = scipy.signal.resample(spherical, _FILLED_PHIS, axis=-1)
    return filled, from_theta_phi(spherical, np.radians(filled))


class _Splines:
    """Splines through the Ludwig-3 components, which unlike Eθ and Eφ are smooth at the pole."""

    def __init__(
        self, file: DataFile, theta_deg: Floats, phi_deg: Floats, ludwig: Complexes
    ) -> None:
        phi_deg = np.where(theta_deg < 0, phi_deg + 180, phi_deg)
        thetas, rows = np.unique(np.abs(theta_deg).round(_ANGLE_DECIMALS), return_inverse=True)
        phis, columns = np.unique(phi_deg.round(_ANGLE_DECIMALS) % 360, return_inverse=True)
        grid = np.full((2, len(thetas), len(phis)), np.nan, complex)
        grid[:, rows, columns] = ludwig
        grid[:, 0] = ludwig[:, rows == 0].mean(axis=1, keepdims=True)  # the pole is one direction
        if len(phis) == 4 and np.allclose(np.diff(phis), 90):
            phis, grid = _between_planes(phis, grid)
            text = (
                f"{file.name} holds only two planes. Between them the probe is taken as of the "
                "first order, as a small round or open waveguide is."
            )
            file.report(warning("probe-two-planes", text))

        widest_step = np.diff(phis, append=phis[0] + 360).max()
        if (
            np.isnan(grid).any()
            or thetas[0] != 0
            or len(thetas) < _FEWEST_THETAS
            or widest_step > _WIDEST_PHI_STEP_DEG
        ):
            raise DataError(
                f"{file.name} must cover a grid of directions: theta_deg from 0 in three or more "
                f"steps, and phi_deg all round in steps of at most {_WIDEST_PHI_STEP_DEG}. For a "
                "small probe, steps of 90 will do."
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
