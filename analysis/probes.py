"""Probes, by their far field in their own frame: boresight +z, polarised along x."""

from typing import Protocol

import numpy as np

from analysis.units import Complexes, Floats


class Probe(Protocol):
    def pattern(self, frequency: float, u: Floats, v: Floats, w: Floats) -> Complexes:
        """The Ludwig-3 x and y components towards (u, v, w), shaped (2, *u.shape)."""


class IdealProbe:
    """A short dipole: it reads the tangential electric field at a point."""

    def pattern(self, frequency: float, u: Floats, v: Floats, w: Floats) -> Complexes:
        return np.array([1 - u**2 / (1 + w), -u * v / (1 + w)], complex)
