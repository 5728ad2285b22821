"""Where the rays of a far field come closest together. Lengths are in radians: k times metres."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.patterns.directions import Directions
from analysis.patterns.pattern import Pattern
from analysis.patterns.polarization import ludwig_basis

_NUDGE = 1e-5  # radians, over which a slope is taken


@dataclass(frozen=True)
class Waist:
    centre: Floats
    extent: float
    """The rms distance by which the rays miss that point. A short dipole's is √2."""
    aim: Floats
    """Their mean direction, which is shorter than a unit vector unless they are parallel."""

    @classmethod
    def of(cls, pattern: Pattern, directions: Directions) -> Self:
        """A ray misses the origin by the slope of the phase, and that of the amplitude blurs it.

        `directions` is a flat list, evenly spread.
        """
        field, across = _vectors(pattern, directions), ludwig_basis(directions)
        beside = (Directions(*(directions.vectors + _NUDGE * axis)) for axis in across)
        slopes = np.array([_vectors(pattern, nudged) - field for nudged in beside]) / _NUDGE
        power = (np.abs(field) ** 2).sum(axis=0)
        total, n = power.sum(), directions.vectors
        misses = (field.conj() * slopes).sum(axis=1).imag
        mean_miss = np.einsum("aq,acq->c", misses, across) / total
        centre = np.linalg.lstsq(np.eye(3) - (n * power) @ n.T / total, mean_miss)[0]
        square = (np.abs(slopes) ** 2).sum() / total - centre @ mean_miss
        return cls(centre, math.sqrt(max(square, 1)), n @ power / total)


def _vectors(pattern: Pattern, directions: Directions) -> Complexes:
    """The field's Cartesian components."""
    return np.asarray((ludwig_basis(directions) * pattern.field(directions)[:, None]).sum(axis=0))
