"""Cylindrical scans of exact dipole fields. The wavelength is a metre."""

from dataclasses import dataclass

import numpy as np

from analysis.cylindrical.scan import CylinderScan
from analysis.patterns.directions import Directions
from tests.trials.mistakes.arrays import C
from tests.trials.mistakes.dipoles import MOUNTS, Dipoles, K, X, on_cylinder
from tests.trials.mistakes.turntables import Exact

RADIUS = 3.5
SIZES = {"antenna_radius": 0.9, "aperture": 4.0}
AZIMUTH, Y = np.radians(np.arange(0, 360, 10)), 0.45 * np.arange(-30, 31)


@dataclass(frozen=True)
class ProbeModel:
    """Short dipoles in the probe's own frame. Its pattern is known up to `last_theta`."""

    dipoles: Dipoles
    last_theta: float = np.pi
    is_symmetric = False

    def pattern(self, frequency, u, v, w):
        return Exact(self.dipoles).field(Directions(u, v, w)) * (w >= np.cos(self.last_theta))


def _column():
    """Tapered, tilted down, squinting, elliptical, and off the axis."""
    y = 0.5 * np.arange(-3, 4)
    taper = np.cos(0.85 * y) * np.exp(1j * K * 0.12 * y)
    places = [(x, height, z) for x, z in ((0.15, 0.3), (0.6, 0.25)) for height in y]
    along = np.array([1, 0.5j + 0.2, 0])
    currents = np.outer([1, 0.7 * np.exp(-0.8j)], taper).ravel()
    return Dipoles.of(places, currents, along, 0.7 * np.cross([0, 0, 1], along)).with_efficiency(
        0.8
    )


COLUMN = _column()
IDEAL = ProbeModel(Dipoles.of([[0, 0, 0]], [1], X))
LOPSIDED = ProbeModel(
    Dipoles(
        np.array([[0, 0, 0], [0.1, 0.2, -0.25], [-0.15, -0.1, 0.2]]),
        np.array([[1, 0.2j, 0], [0.7j, 0.1, 0], [-0.4j, 0.15, 0.1]]),
        np.zeros((3, 3), complex),
    )
)


def scanned(antenna=COLUMN, probe=IDEAL, azimuth=AZIMUTH, y=Y, radius=RADIUS):
    turns, places = on_cylinder(azimuth, y, radius)
    fields = {}
    for name, axes in zip(("azimuth", "y"), MOUNTS, strict=True):
        mounted = probe.dipoles.turned(axes.T)
        parts = (
            antenna.near((turns @ (places + place)[..., None])[..., 0], turns @ moment)
            for place, moment in zip(mounted.places, mounted.electric, strict=True)
        )
        fields[name] = sum(parts) / (2 * K)
    return CylinderScan(azimuth, y, radius, C, fields, axes=("azimuth", "y"))
