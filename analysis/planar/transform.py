"""The planar near-field to far-field transform, with probe correction by reciprocity."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Complexes, Flags, Floats
from analysis.patterns.probes import IdealProbe, Probe
from analysis.planar.scan import Scan
from analysis.units import decibels

_LEAST_COSINE = 1e-4  # at the horizon itself the probe equations read 0 = 0
_MOST_AMPLIFICATION = 10.0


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
    second_plane: Scan | None = None
    """Averaged in. A quarter wave further off, it cancels the echo between probe and antenna."""

    def ludwig3(self, theta: ArrayLike, phi: ArrayLike) -> Complexes:
        """The components along x and y, shaped (2, ...). A negative θ lies at φ + π."""
        return self.at(*direction_cosines(theta, phi))

    def at(self, u: Floats, v: Floats) -> Complexes:
        """The same by direction cosines."""
        u, v, w = _unit(u, v)
        return self._solved(self.readings(u, v, w), self.coupling(u, v, w))

    @staticmethod
    def _solved(readings: Complexes, coupling: Complexes) -> Complexes:
        (first, second), ((a1, b1), (a2, b2)) = readings, coupling
        determinant = a1 * b2 - a2 * b1
        determinant = np.where(determinant == 0, 1e-30, determinant)
        return np.asarray(
            np.array([first * b2 - second * b1, a1 * second - a2 * first]) / determinant
        )

    def sound(self, u: Floats, v: Floats) -> Complexes:
        """As `at`, but zero where the probe is nearly blind: for searches and integrals."""
        u, v, w = _unit(u, v)
        coupling = self.coupling(u, v, w)
        return np.asarray(
            self._solved(self.readings(u, v, w), coupling) * ~self._is_blind(coupling, w)
        )

    def readings(self, u: Floats, v: Floats, w: Floats) -> Complexes:
        """What the probe reads of each plane wave, in its two orientations."""
        k = self.scan.k
        planes = [scan for scan in (self.scan, self.second_plane) if scan]
        total = sum(scan.spectrum(u, v) * np.exp(1j * k * w * scan.distance) for scan in planes)
        return np.asarray(total * (1j * k / (2 * np.pi) / len(planes) * w))

    def coupling(self, u: Floats, v: Floats, w: Floats) -> Complexes:
        """What each probe orientation reads of a unit wave of each component, shaped (2, 2, ...).

        For x the probe's axes are (x, −y, −z); for y they are (y, x, −z). It looks along −n.
        """
        along, across = self.probe.pattern(self.scan.frequency, -u, v, w)
        turned_along, turned_across = self.probe.pattern(self.scan.frequency, -v, -u, w)
        return np.array([[along, -across], [turned_across, turned_along]])

    def ill_conditioned(self, u: Floats, v: Floats) -> Flags:
        """Where correcting for the probe raises errors tenfold, against boresight."""
        u, v, w = _unit(u, v)
        return self._is_blind(self.coupling(u, v, w), w)

    def _is_blind(self, coupling: Complexes, w: Floats) -> Flags:
        return np.asarray(_MOST_AMPLIFICATION * _weakest(coupling) <= w * self._on_boresight)

    @cached_property
    def _on_boresight(self) -> float:
        return float(_weakest(self.coupling(np.zeros(1), np.zeros(1), np.ones(1)))[0])


def _unit(u: Floats, v: Floats) -> tuple[Floats, Floats, Floats]:
    """Directions at the horizon are drawn in a little."""
    shrink = 1 / np.maximum(np.hypot(u, v) / np.sqrt(1 - _LEAST_COSINE**2), 1)
    return u * shrink, v * shrink, forward_cosine(u, v)


def _weakest(matrix: Complexes) -> Floats:
    """The smaller singular value of 2 × 2 matrices."""
    (a, b), (c, d) = matrix
    size, determinant = (np.abs(matrix) ** 2).sum(axis=(0, 1)), np.abs(a * d - b * c)
    largest2 = (size + np.sqrt(np.maximum(size**2 - 4 * determinant**2, 0))) / 2
    return np.asarray(determinant / np.sqrt(largest2 + 1e-300))


def ludwig_basis(u: Floats, v: Floats) -> Floats:
    """The Ludwig-3 unit vectors along x and y, shaped (2, 3, ...)."""
    lean = 1 / (1 + forward_cosine(u, v))
    return np.array([[1 - u * u * lean, -u * v * lean, -u], [-u * v * lean, 1 - v * v * lean, -v]])


def theta_phi(ludwig: Complexes, phi: Floats) -> Complexes:
    """Eθ and Eφ. With −φ, the way back."""
    x, y = ludwig
    return np.array([x * np.cos(phi) + y * np.sin(phi), y * np.cos(phi) - x * np.sin(phi)])


def co_and_cross(ludwig: Complexes, co_polarization: str) -> Complexes:
    """`co_polarization` is x, y, rhcp or lhcp, with the hands as the IEEE names them."""
    x, y = ludwig
    pair = np.array([x + 1j * y, x - 1j * y]) / np.sqrt(2) if "hcp" in co_polarization else ludwig
    return np.asarray(pair if co_polarization in ("x", "rhcp") else pair[::-1])


def axial_ratio_db(ludwig: Complexes) -> Floats:
    """At most 100 dB, which stands for linear polarisation."""
    right, left = np.abs(co_and_cross(ludwig, "rhcp"))
    return -decibels(np.maximum(np.abs(right - left) / (right + left + 1e-300), 1e-5))
