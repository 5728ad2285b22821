"""The components of a far field.

Fields are kept as their components in Ludwig's third definition ("Ludwig-3"), shaped (2, ...):

    Ex = Eθ·cos φ − Eφ·sin φ        Ey = Eθ·sin φ + Eφ·cos φ

Unlike Eθ and Eφ, these are smooth through boresight. They are singular at θ = 180°, where their
unit vectors turn twice while φ goes round once.

A polarisation goes by its name: x, y, rhcp, lhcp, or a slant such as "45 deg", from x towards y.
"""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.patterns.directions import Directions
from analysis.units import decibels

CIRCULAR = ("rhcp", "lhcp")
_AXES = {"x": 0.0, "y": 90.0}  # their tilts in degrees
_SLANT = re.compile(r"(-?\d{1,3}(?:\.\d{1,15})?) deg")
_IN_WORDS = {"rhcp": "right-hand circular", "lhcp": "left-hand circular"}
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


def to_theta_phi(ludwig: NDArray[Any], phi: Floats) -> NDArray[Any]:
    """Eθ and Eφ from the Ludwig-3 components."""
    x, y = ludwig
    return np.array([x * np.cos(phi) + y * np.sin(phi), y * np.cos(phi) - x * np.sin(phi)])


def from_theta_phi(spherical: Complexes, phi: Floats) -> Complexes:
    """The Ludwig-3 components from Eθ and Eφ."""
    return to_theta_phi(spherical, -phi)


def linear(tilt: float) -> str:
    """The name of the linear polarisation that lies `tilt` radians from x towards y."""
    tilt_deg = round(math.degrees(tilt), 3) % 180
    return next((name for name, at in _AXES.items() if at == tilt_deg), f"{tilt_deg:g} deg")


def tilt_of(name: str) -> float:
    """The angle in radians from x towards y of a linear polarisation."""
    if name in _AXES:
        return math.radians(_AXES[name])
    if slant := _SLANT.fullmatch(str(name)):
        return math.radians(float(slant[1]))
    raise DataError(f"The polarisation {name!r} is not x, y, rhcp, lhcp or a slant like '45 deg'.")


def in_words(name: str) -> str:
    if name in CIRCULAR:
        return f"{_IN_WORDS[name]} ({name})"
    if name in _AXES:
        return f"linear along {name}"
    return f"linear at {math.degrees(tilt_of(name)):g}° from x"


def co_and_cross(ludwig: Complexes, co_polarization: str) -> Complexes:
    """The co-polar and the cross-polar component. A slant's cross-polar one lies 90° further on.

    The hands are the IEEE's. With time as exp(+jωt), the right hand is (Ex + j·Ey)/√2, and the
    left hand is (Ex − j·Ey)/√2.
    """
    if co_polarization in _AXES:
        return ludwig if co_polarization == "x" else ludwig[::-1]
    if co_polarization in CIRCULAR:
        x, y = ludwig
        hands = np.array([x + 1j * y, x - 1j * y]) / np.sqrt(2)
        return np.asarray(hands if co_polarization == "rhcp" else hands[::-1])
    return to_theta_phi(ludwig, np.array(tilt_of(co_polarization)))  # it is the same rotation


def axial_ratio_db(ludwig: Complexes) -> Floats:
    """(|R| + |L|) / ||R| − |L|| of the two hands, up to 100 dB for linear polarisation."""
    right, left = np.abs(co_and_cross(ludwig, "rhcp"))
    minor_over_major = np.abs(right - left) / (right + left + _TINY)
    return -decibels(np.maximum(minor_over_major, _LEAST_MINOR_AXIS))
