"""The components of a far field.

Fields are kept as their components in Ludwig's third definition ("Ludwig-3"), shaped (2, ...):

    Ex = Eθ·cos φ − Eφ·sin φ        Ey = Eθ·sin φ + Eφ·cos φ

Unlike Eθ and Eφ, these are smooth through boresight. They are singular at θ = 180°, where their
unit vectors turn twice while φ goes round once.
"""

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.patterns.directions import Directions
from analysis.units import decibels

LINEAR = ("x", "y")
CIRCULAR = ("rhcp", "lhcp")
_LEAST_MINOR_AXIS = 1e-5  # over the major axis: an axial ratio of 100 dB stands for linear
_TINY = 1e-300  # keeps a null from dividing zero by zero


def ludwig_basis(directions: Directions) -> Floats:
    """The Cartesian unit vectors of Ex and Ey, shaped (2, 3, ...)."""
    phi = directions.phi
    cosine, sine = np.cos(phi), np.sin(phi)
    drop = 1 - directions.w
    along_x = [1 - drop * cosine**2, -drop * cosine * sine, -directions.u]
    along_y = [-drop * cosine * sine, 1 - drop * sine**2, -directions.v]
    return np.array([along_x, along_y])


def to_theta_phi(ludwig: Complexes, phi: Floats) -> Complexes:
    """Eθ and Eφ from the Ludwig-3 components."""
    x, y = ludwig
    return np.array([x * np.cos(phi) + y * np.sin(phi), y * np.cos(phi) - x * np.sin(phi)])


def from_theta_phi(spherical: Complexes, phi: Floats) -> Complexes:
    """The Ludwig-3 components from Eθ and Eφ."""
    return to_theta_phi(spherical, -phi)


def co_and_cross(ludwig: Complexes, co_polarization: str) -> Complexes:
    """The co-polar and the cross-polar component. `co_polarization` is x, y, rhcp or lhcp.

    The hands are the IEEE's. With time as exp(+jωt), the right hand is (Ex + j·Ey)/√2, and the
    left hand is (Ex − j·Ey)/√2.
    """
    pair = ludwig
    if co_polarization in CIRCULAR:
        x, y = ludwig
        pair = np.array([x + 1j * y, x - 1j * y]) / np.sqrt(2)
    return pair if co_polarization in ("x", "rhcp") else pair[::-1]


def axial_ratio_db(ludwig: Complexes) -> Floats:
    """(|R| + |L|) / ||R| − |L|| of the two hands, up to 100 dB for linear polarisation."""
    right, left = np.abs(co_and_cross(ludwig, "rhcp"))
    minor_over_major = np.abs(right - left) / (right + left + _TINY)
    return -decibels(np.maximum(minor_over_major, _LEAST_MINOR_AXIS))
