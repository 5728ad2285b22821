"""What of a spherical scan the modes of its antenna explain."""

import math

import numpy as np

from analysis.arrays import Complexes
from analysis.patterns.directions import Directions
from analysis.ripple import rms
from analysis.scans.fit import AntennaFit, by_size_of_order, last_share, own_modes
from analysis.spherical.scan import SphereScan
from analysis.spherical.transform import SphereField
from analysis.surfaces import SPHERE

_LEAST_KEPT = 0.58  # −4.7 dB, by which the filter lowers an echo in the tests


class SphereFit(AntennaFit):
    """Each reading counts alike, so the rest holds the higher degrees, and also what is read more
    than once and differs: at the poles, at the seam, and in a double sphere."""

    surface = SPHERE

    def __init__(self, scan: SphereScan, degree: int) -> None:
        self.scan, self.degree = scan, min(degree, scan.layout.degree)
        self.grid, self.readings = (scan.theta, scan.phi), scan.readings

    @classmethod
    def of(cls, far: SphereField) -> "SphereFit":
        return cls(far.scan, min(own_modes(far.scan.k * far.antenna_radius), far.degree))

    def explained(self, readings: Complexes) -> Complexes:
        return self.scan.reading(readings).modes(self.degree).series.on_grid(*self.grid)

    @property
    def freedom(self) -> float:
        layout = self.scan.layout
        n = np.arange(1, self.degree + 1)
        modes = (2 * np.minimum(n, layout.order) + 1).sum() * scanned_share(self.scan)
        return float(modes / math.prod(self.scan.shape))

    @property
    def level(self) -> float:
        """The readings crowd together near the poles."""
        areas = np.abs(np.sin(self.scan.theta)) + self.scan.layout.theta_step / 8
        powers = (np.abs(self.readings) ** 2).mean(axis=(0, 2))
        return math.sqrt(np.average(powers, weights=areas))

    def crowding(self, direction: Directions) -> float:
        """The rest's rms within a lobe of that direction, against its rms over all; at least 1.

        A room's echo is the same at every roll, so it has few orders, and piles up at the poles.
        """
        theta, phi = self.scan.theta[:, None], self.scan.phi
        across = direction.u * np.cos(phi) + direction.v * np.sin(phi)
        cosines = np.sin(theta) * across + np.cos(theta) * direction.w
        near = self.rest[:, cosines >= math.cos(np.pi / max(self.degree, 1))]
        return max(rms(near) / rms(self.rest), 1.0) if near.any() else 1.0


def scanned_share(scan: SphereScan) -> float:
    """Of the sphere."""
    first, last = scan.layout.span
    return (math.cos(first) - math.cos(last)) / 2


def aliasing(far: SphereField) -> float | None:
    """None if the grid carries more than the antenna's own modes."""
    layout, modes = far.scan.layout, far.scan_modes
    own = min(own_modes(far.scan.k * far.antenna_radius), far.needed_degree)
    if layout.order > own:
        return None
    of_orders = last_share(by_size_of_order(modes.power_by_order))
    return max(of_orders, last_share(modes.power_by_degree) if layout.degree <= own else 0)


def filtered_share(far: SphereField) -> float:
    """Of a stray field's rms, what the filter keeps: its share of the degrees, or more."""
    if far.echo_filter is None:
        return 1.0
    own = own_modes(far.scan.k * far.antenna_radius)
    return float(np.clip(far.echo_filter.degree(far.scan.k) / own, _LEAST_KEPT, 1))
