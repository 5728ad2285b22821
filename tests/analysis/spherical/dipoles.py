"""Antennas and probes of short dipoles, with their exact fields. Nothing is from `analysis`."""

from dataclasses import dataclass, replace

import numpy as np

FREQUENCY = 10e9
WAVELENGTH = 299_792_458.0 / FREQUENCY
K = 2 * np.pi / WAVELENGTH


def frame(theta, phi):
    """r̂, θ̂ and φ̂, each shaped (..., 3)."""
    theta, phi = np.broadcast_arrays(theta, phi)
    outward = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    along_theta = [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)]
    along_phi = [-np.sin(phi), np.cos(phi), 0 * phi]
    return [np.stack(vector, axis=-1) for vector in (outward, along_theta, along_phi)]


@dataclass(frozen=True)
class Dipoles:
    """The squared far field counts as the gain. As a probe, it looks along +z."""

    places: np.ndarray
    moments: np.ndarray
    is_symmetric = False

    def moved(self, by):
        return replace(self, places=self.places + by)

    def near(self, points):
        apart = points[..., None, :] - self.places
        r = np.linalg.norm(apart, axis=-1, keepdims=True)
        radial = (apart * self.moments).sum(axis=-1, keepdims=True) * apart / r**2
        reactive = 1j / (K * r) + 1 / (K * r) ** 2
        each = self.moments - radial + reactive * (3 * radial - self.moments)
        return (each * np.exp(-1j * K * r) / r).sum(axis=-2)

    def far(self, theta, phi):
        """Eθ and Eφ."""
        outward, *across = frame(theta, phi)
        summed = np.exp(1j * K * outward @ self.places.T) @ self.moments
        return np.array([(summed * unit).sum(axis=-1) for unit in across])

    def ludwig3(self, theta, phi):
        e_theta, e_phi = self.far(theta, phi)
        cosine, sine = np.cos(phi), np.sin(phi)
        return np.array([e_theta * cosine - e_phi * sine, e_theta * sine + e_phi * cosine])

    def pattern(self, frequency, u, v, w):
        return self.ludwig3(np.arccos(w), np.arctan2(v, u))

    def read_by(self, probe, radius, theta, phi):
        """S21 by reciprocity, for the probe along θ̂ and along φ̂, shaped (2, θ, φ)."""
        outward, along_theta, along_phi = frame(theta[:, None], phi)
        readings = []
        for own in ([along_theta, -along_phi, -outward], [along_phi, along_theta, -outward]):
            axes = np.stack(own, axis=-2)
            field = self.near(radius * outward[..., None, :] + probe.places @ axes)
            readings.append((field * (probe.moments @ axes)).sum(axis=(-1, -2)) / (2 * K))
        return np.array(readings)


def array(columns, rows, towards=(0, 0, 1), moment=(1, 0, 0)):
    """Pairs of dipoles that fire along +z, half a wavelength apart, and steered."""
    x, y = ((np.arange(count) - (count - 1) / 2) / 2 for count in (columns, rows))
    places = WAVELENGTH * np.stack(np.meshgrid(x, y, [-0.125, 0.125]), axis=-1).reshape(-1, 3)
    strengths = np.exp(-1j * K * places @ towards) * np.where(places[:, 2] > 0, 1, 0.7)
    return Dipoles(places, np.outer(strengths, moment) / len(places))


def end_fire(count):
    """An elliptical probe of first order, which reaches back from its phase reference."""
    places = np.outer(-np.arange(count) / 4, [0, 0, WAVELENGTH])
    strengths = np.exp(-1j * K * places[:, 2]) / count
    return Dipoles(places, np.outer(strengths, [2.4, 0.2 + 0.6j, 0]))


ANTENNA = array(4, 3, (0.25, -0.35, 0.9), (1, 0.2 + 0.3j, 0.1j)).moved([0.008, -0.005, 0.011])
"""Lopsided, off centre, steered and elliptical."""
ANTENNA_RADIUS = 0.045
IDEAL = Dipoles(np.zeros((1, 3)), np.array([[1.0, 0, 0]]))
PROBE = end_fire(4)
