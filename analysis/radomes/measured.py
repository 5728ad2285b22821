"""What a wall does to a beam, from scans without it and with it."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.patterns.beam import Beam
from analysis.planar.propagation import PlaneWaves
from analysis.planar.transform import FarField, co_and_cross

LIT_DB = -15
"""Where the bare field is weaker, a ratio to it says little."""

_DEFECT = 0.08  # of the strongest field: 0.7 dB or 5° in the middle of the beam


def co_polar(far: FarField, co: str, u: Floats, v: Floats) -> Complexes:
    return np.asarray(co_and_cross(far.sound(u, v), co)[0])


def beam_centre(far: FarField, co: str, beam: Beam) -> Floats:
    """Its angles from boresight towards x and y: the centroid of the beam above half power.

    The peak itself is flat, so the least ripple moves it by more than a good radome does.
    """
    offsets = np.linspace(-0.8, 0.8, 61)
    across, up = (0.5 if math.isnan(width) else width for width in beam.widths)
    u, v = np.meshgrid(beam.u + across * offsets, beam.v + up * offsets)
    excess = np.maximum(np.abs(co_polar(far, co, u, v) / beam.amplitude) ** 2 - 0.5, 0)
    excess *= np.hypot(u, v) < 1
    u0, v0 = (np.average(cosine, weights=excess) for cosine in (u, v))
    return np.asarray(np.arctan2([u0, v0], math.sqrt(1 - u0**2 - v0**2)))


@dataclass(frozen=True)
class Spot:
    x: float
    y: float
    ratio: complex
    """To the wall's usual insertion coefficient."""
    is_defect: bool


@dataclass(frozen=True)
class WallMap:
    x: Floats
    y: Floats
    ratio: Complexes
    """The co-polar field with the wall over that without it, shaped (x, y)."""
    bare: Floats
    """The amplitude without it, against its highest."""

    @classmethod
    def of(
        cls, bare: FarField, covered: FarField, co: str, z: float, size: float, tangent: float
    ) -> Self:
        """In the plane `z` before an antenna of that size, whose beam leans by `tangent`."""
        scan = bare.scan
        half = size / 2 + z / 2 + scan.wavelength / 2 + z * tangent
        side = np.linspace(-half, half, 2 * min(math.ceil(6 * half / scan.wavelength), 150) + 1)
        without, behind = (
            co_and_cross(PlaneWaves(far).field(side, side, z), co)[0] for far in (bare, covered)
        )
        return cls(side, side, behind / without, np.abs(without) / np.abs(without).max())

    @property
    def lit(self) -> Flags:
        return self.bare > 10 ** (LIT_DB / 20)

    def oddest(self) -> Spot:
        """Where the wall differs most from its usual self.

        A steady slope of phase, as behind a wedge, counts as usual.
        """
        unit, level, lit = np.exp(1j * np.angle(self.ratio)), self.ratio, self.lit
        for axis in (0, 1):  # roughly first, so that no phase wraps
            steps = np.angle(np.roll(unit, -1, axis) / unit)[lit & np.roll(lit, -1, axis)]
            slope = np.median(steps) if steps.size else 0
            level = level * np.exp(-1j * slope * np.indices(level.shape)[axis])
        values, (i, j) = np.log(level[lit] / level[lit].mean()), np.nonzero(lit)
        plane, left = np.column_stack([np.ones(len(i)), i, j]), np.ones(len(i), complex)
        for _ in range(12):  # the least sum of magnitudes, which a defect does not tilt
            weights = self.bare[lit] / np.sqrt(np.abs(left) + 0.01)
            left = values - plane @ np.linalg.lstsq(plane * weights[:, None], values * weights)[0]
        # The weak rim of the beam ripples for other reasons, and counts for less.
        changes = np.abs(left) * self.bare[lit]
        worst = changes.argmax()
        where = float(self.x[i[worst]]), float(self.y[j[worst]])
        return Spot(*where, complex(np.exp(left[worst])), bool(changes[worst] > _DEFECT))
