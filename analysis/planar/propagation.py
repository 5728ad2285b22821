"""The tangential field in any other plane, from the probe-corrected plane waves.

The far field F gives the plane-wave spectrum, and its sum over a grid of directions gives

    E(x, y, z) = Σ 2π·F(u, v)/(jk·w·Px·Py) · exp(−jk(ux + vy + wz))

With directions λ/Px and λ/Py apart, that field repeats every Px along x and every Py along y.
"""

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.patterns.directions import Directions
from analysis.patterns.polarization import ludwig_basis
from analysis.planar.probe_correction import off_horizon
from analysis.planar.transform import FarField

# The period, in scan lengths. The longest bounds the cost; both are judgements.
_SHORTEST_PERIOD = 2
_LONGEST_PERIOD = 8


class PlaneWaves:
    """The waves of a scan that propagate. Going back, evanescent ones would grow from noise."""

    def __init__(self, far: FarField, farthest: float = 0.0) -> None:
        """`farthest` is the largest z that will be asked for, on the way to which a beam widens."""
        scan = far.scan
        self._k = scan.k
        lengths = max(_SHORTEST_PERIOD, min(1 + farthest / scan.distance, _LONGEST_PERIOD))
        period_x = lengths * 2 * np.abs(scan.x).max()
        period_y = lengths * 2 * np.abs(scan.y).max()
        self._u = _cosines(period_x, scan.steps[0], scan.wavelength)
        self._v = _cosines(period_y, scan.steps[1], scan.wavelength)

        grid = Directions.ahead(*np.meshgrid(self._u, self._v, indexing="ij"))
        self._w = off_horizon(grid).w
        visible = np.hypot(grid.u, grid.v) < 1
        directions = grid[visible]
        ludwig = far.field_where_conditioned(directions)
        tangential = np.einsum("cn,cin->in", ludwig, ludwig_basis(directions)[:, :2])
        scale = 2 * np.pi / (1j * self._k * self._w[visible] * period_x * period_y)
        self._amplitudes = np.zeros((2, *visible.shape), complex)
        self._amplitudes[:, visible] = tangential * scale

    def field(self, x: Floats, y: Floats, z: float) -> Complexes:
        """Ex and Ey, shaped (2, x, y)."""
        along_x = np.exp(-1j * self._k * np.outer(x, self._u))
        along_y = np.exp(-1j * self._k * np.outer(self._v, y))
        in_plane = self._amplitudes * np.exp(-1j * self._k * self._w * z)
        return np.asarray(along_x @ in_plane @ along_y)


def _cosines(period: float, step: float, wavelength: float) -> Floats:
    """Direction cosines λ/period apart, out to the horizon or to where the scan's step folds."""
    last = int(period / max(2 * step, wavelength))
    return np.asarray(wavelength / period * np.arange(-last, last + 1))
