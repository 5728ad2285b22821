"""Directions by their azimuth α, from +z towards +x, and their elevation e, towards +y."""

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats
from analysis.patterns.directions import Directions


def directions_at(azimuth: ArrayLike, elevation: ArrayLike) -> Directions:
    """The angles broadcast together."""
    alpha, e = np.broadcast_arrays(azimuth, elevation)
    return Directions(np.cos(e) * np.sin(alpha), np.sin(e), np.cos(e) * np.cos(alpha))


def azimuth_of(directions: Directions) -> Floats:
    return np.asarray(np.arctan2(directions.u, directions.w))


def elevation_of(directions: Directions) -> Floats:
    return np.asarray(np.arctan2(directions.v, np.hypot(directions.u, directions.w)))


def unit_vectors(directions: Directions) -> Floats:
    """Those along α and along e, shaped (2, 3, ...)."""
    alpha, e = azimuth_of(directions), elevation_of(directions)
    along_azimuth = [np.cos(alpha), np.zeros_like(alpha), -np.sin(alpha)]
    along_elevation = [-np.sin(e) * np.sin(alpha), np.cos(e), -np.sin(e) * np.cos(alpha)]
    return np.array([along_azimuth, along_elevation])
