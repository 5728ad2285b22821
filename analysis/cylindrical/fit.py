"""What of a cylindrical scan an antenna of a given size explains.

Whatever the probe is, its reading along y is a scalar wave. That wave comes from between the
distances R − r₀ and R + r₀, and so from sources on the front, top and bottom of that rectangle.
Round the axis, the readings have only the antenna's own orders.
"""

import math
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.cylindrical.scan import CylinderScan
from analysis.scans.fit import AntennaFit, by_size_of_order, last_share, own_modes
from analysis.surfaces import CYLINDER

# These are judgements.
_MARGIN_WAVELENGTHS = 0.5  # on each side: for the rim's currents, the probe's size and alignment
_PITCH_WAVELENGTHS = 0.4  # of the sources
_MOST_SOURCES = 2000  # on one side, so that a size in the wrong unit does not exhaust the memory
_WEAKEST = 0.01  # of the strongest field's rms: one that sources make more weakly is not theirs


class CylinderFit(AntennaFit):
    surface = CYLINDER

    def __init__(self, scan: CylinderScan, antenna_radius: float, aperture: float) -> None:
        self.scan, self.antenna_radius, self.aperture = scan, antenna_radius, aperture
        self.grid, self.readings = (scan.azimuth, scan.y), scan.readings
        self._own_order = own_modes(scan.k * antenna_radius)
        self.order = min(self._own_order, scan.highest_order)

    @cached_property
    def _round_axis(self) -> Complexes:
        m = np.arange(-self.order, self.order + 1)
        return _independent(np.exp(1j * np.outer(self.scan.azimuth, m)))

    @cached_property
    def _along_y(self) -> Complexes:
        scan = self.scan
        margin = _MARGIN_WAVELENGTHS * scan.wavelength
        top = self.aperture / 2 + margin
        front = max(scan.radius - self.antenna_radius - margin, margin)
        heights = self._side(-top, top)
        depths = self._side(front, scan.radius + self.antenna_radius + margin)
        sources = np.concatenate([front + 1j * heights, depths + 1j * top, depths - 1j * top])
        apart = np.abs(sources - 1j * scan.y[:, None])
        return _independent(np.exp(-1j * scan.k * apart) * sources.real / apart)

    def _side(self, first: float, last: float) -> Floats:
        count = math.ceil(abs(last - first) / (_PITCH_WAVELENGTHS * self.scan.wavelength)) + 1
        return np.linspace(first, last, min(count, _MOST_SOURCES))

    def explained(self, readings: Complexes) -> Complexes:
        round_axis, along_y = self._round_axis, self._along_y
        factors = round_axis.conj().T @ readings @ along_y.conj()
        return np.asarray(round_axis @ factors @ along_y.T)

    @property
    def freedom(self) -> float:
        return math.prod(basis.shape[1] / len(basis) for basis in (self._round_axis, self._along_y))

    def aliasing(self) -> float | None:
        """None if the grid carries more than the antenna's own orders."""
        if self.scan.highest_order > self._own_order:
            return None
        powers = (np.abs(self.scan.harmonics(self.order)) ** 2).sum(axis=(0, 2))
        return last_share(by_size_of_order(powers))


def _independent(fields: Complexes) -> Complexes:
    """Orthonormal columns, of which those fields are sums."""
    powers, basis = np.linalg.eigh(fields @ fields.conj().T)
    return np.asarray(basis[:, powers > _WEAKEST**2 * powers[-1]])
