"""Patterns over the whole sphere, from closed forms that no scan made."""

import numpy as np
from scipy.special import j1

from analysis.patterns.pattern import Pattern

KA = 12.0  # of the disc: it is 3.8 wavelengths across


def unit_vectors(theta, phi):
    """r̂, θ̂ and φ̂, each shaped (..., 3), for angles in radians."""
    theta, phi = np.broadcast_arrays(theta, phi)
    outward = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    along_theta = [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)]
    along_phi = [-np.sin(phi), np.cos(phi), 0 * phi]
    return [np.stack(vector, -1) for vector in (outward, along_theta, along_phi)]


class ClosedForm(Pattern):
    """`vector` gives the Cartesian field for unit vectors shaped (..., 3)."""

    frequency = 1e10

    def __init__(self, vector, lobe_width, last_valid_deg=180):
        self.vector = vector
        self._lobe_width = lobe_width
        self._last_valid = np.radians(last_valid_deg)

    @property
    def lobe_width(self):
        return self._lobe_width

    def theta_phi(self, theta, phi):
        outward, *transverse = unit_vectors(theta, phi)
        return np.array([(self.vector(outward) * unit).sum(-1) for unit in transverse], complex)

    def field(self, directions):
        phi = directions.phi
        e_theta, e_phi = self.theta_phi(directions.theta, phi)
        cosine, sine = np.cos(phi), np.sin(phi)
        return np.array([e_theta * cosine - e_phi * sine, e_theta * sine + e_phi * cosine])

    def valid(self, directions):
        return directions.theta <= self._last_valid


def airy(sine):
    x = KA * np.maximum(sine, 1e-9)
    return 2 * j1(x) / x


def disc_amplitude(off_axis):
    """That of `disc`, at an angle from its axis."""
    return airy(np.sin(off_axis)) * (1 + np.cos(off_axis)) / 2


def disc(theta_deg, phi_deg, right_handed=False, **more):
    """A uniform disc of Huygens sources that looks that way, polarised along θ̂ or circularly."""
    axis, along_theta, along_phi = unit_vectors(np.radians(theta_deg), np.radians(phi_deg))
    moment = (along_theta - 1j * along_phi) / 2**0.5 if right_handed else along_theta

    def vector(outward):
        electric = moment - outward * (outward @ moment)[..., None]
        magnetic = np.cross(np.cross(axis, moment), outward)
        sine = np.linalg.norm(np.cross(outward, axis), axis=-1)
        return (electric + magnetic) / 2 * airy(sine)[..., None]

    return ClosedForm(vector, np.pi / KA, **more)


def dipole(moment):
    moment = np.array(moment, float)
    return ClosedForm(lambda outward: moment - outward * (outward @ moment)[..., None], 10.0)
