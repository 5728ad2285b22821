"""The planar near-field to far-field transform, with probe correction by reciprocity."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from analysis.probes import IdealProbe, Probe
from analysis.scan import Scan
from analysis.units import Complexes, Floats

_LEAST_COSINE = 1e-4  # at the horizon itself the probe equations read 0 = 0


def direction_cosines(theta: ArrayLike, phi: ArrayLike) -> tuple[Floats, Floats]:
    sine, phi = np.sin(np.asarray(theta, float)), np.asarray(phi, float)
    return np.asarray(sine * np.cos(phi)), np.asarray(sine * np.sin(phi))


def forward_cosine(u: Floats, v: Floats) -> Floats:
    return np.sqrt(np.maximum(1 - u**2 - v**2, _LEAST_COSINE**2))


@dataclass(frozen=True)
class FarField:
    """r·E·exp(+jkr) in any forward direction, with its phase about the origin.

    A polarisation that was not scanned is taken to read zero.
    """

    scan: Scan
    probe: Probe = field(default_factory=IdealProbe)

    def ludwig3(self, theta: ArrayLike, phi: ArrayLike) -> Complexes:
        """The components along x and y, shaped (2, ...). A negative θ lies at φ + π."""
        return self.at(*direction_cosines(theta, phi))

    def at(self, u: Floats, v: Floats) -> Complexes:
        """The same by direction cosines."""
        w = forward_cosine(u, v)
        shrink = np.sqrt((1 - w**2) / np.maximum(u**2 + v**2, 1 - w**2 + 1e-300))
        u, v = u * shrink, v * shrink
        k, distance = self.scan.k, self.scan.distance
        first, second = self.scan.spectrum(u, v) * (1j * k / (2 * np.pi) * w * np.exp(1j * k * w * distance))
        (a1, b1), (a2, b2) = self.coupling(u, v, w)
        return np.array([first * b2 - second * b1, a1 * second - a2 * first]) / (a1 * b2 - a2 * b1)

    def coupling(self, u: Floats, v: Floats, w: Floats) -> Complexes:
        """What each probe orientation reads of a unit wave of each component, shaped (2, 2, ...).

        For x the probe's axes are (x, −y, −z); for y they are (y, x, −z). It looks along −n.
        """
        along, across = self.probe.pattern(self.scan.frequency, -u, v, w)
        turned_along, turned_across = self.probe.pattern(self.scan.frequency, -v, -u, w)
        return np.array([[along, -across], [turned_across, turned_along]])
