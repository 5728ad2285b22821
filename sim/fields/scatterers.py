"""A plane wave in a cluttered room, and what it lights. Nothing is scattered twice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from sim.fields import dipoles
from sim.world.mechanics import Floats
from sim.world.world import Complexes

LARGEST_SPHERE = 6
"""Its diameter in wavelengths."""
# The room: the incident wave's amplitude, and point echoes behind the target. All are arbitrary.
_AMPLITUDE = 0.1
_CLUTTER_PLACES_M = ((-0.9, 0.4, -0.7), (0.7, -0.8, -1.1), (0.2, 0.9, -1.6), (1.3, 0.1, -0.2))
_CLUTTER_M2 = 0.05
# The fit of a sphere's sources; judgements.
_INNER_RADIUS = 0.45  # of the sphere's
_LEAST_SINGULAR_VALUE = 1e-10  # of the largest

Vector = tuple[float, ...]
"""Three components, as a tuple so that results can be kept by it."""


class Scatterer(Protocol):
    @property
    def at(self) -> Floats: ...

    def sources(
        self, k: float, direction: Vector, polarization: Vector
    ) -> tuple[Floats, Complexes]:
        """Dipoles that radiate what it scatters of a unit wave: their places and their moments.

        Both are shaped (dipole, 3). Places and the wave's phase count from the scatterer's centre.
        """


@dataclass(frozen=True)
class PointScatterer:
    rcs: float
    """In m², at right angles to the incident E."""
    at: Floats

    def sources(
        self, k: float, direction: Vector, polarization: Vector
    ) -> tuple[Floats, Complexes]:
        """One dipole, p = jk·√(σ/4π)·ê, whose field is √(σ/4π)·exp(−jkr)/r."""
        return np.zeros((1, 3)), 1j * k * np.sqrt(self.rcs / (4 * np.pi)) * np.array([polarization])


@dataclass(frozen=True)
class MetalSphere:
    diameter: float
    at: Floats

    def sources(
        self, k: float, direction: Vector, polarization: Vector
    ) -> tuple[Floats, Complexes]:
        return _auxiliary_sources(k, self.diameter / 2, direction, polarization)


@lru_cache(maxsize=4096)
def _auxiliary_sources(
    k: float, radius: float, direction: Vector, polarization: Vector
) -> tuple[Floats, Complexes]:
    """The method of auxiliary sources, which shares nothing with the Mie series of `analysis`.

    Pairs of tangential dipoles lie on an inner sphere. Their moments are fitted by least squares
    to cancel the tangential E at twice as many points of the surface. A sphere of radius a
    scatters into orders up to about N = ka + 2∛(ka) + 4, which takes N² pairs.
    """
    count = int((k * radius + 2 * (k * radius) ** (1 / 3) + 4) ** 2)
    inner, inner_tangents = _spiral(count)
    outer, outer_tangents = _spiral(2 * count)
    positions = _INNER_RADIUS * radius * inner
    apart = radius * outer[:, None] - positions
    factors = dipoles.green(k, apart)
    # The field along tangent a at the surface's point p, of a unit dipole along tangent b at the
    # source s. c is the Cartesian component.
    along = np.einsum("ps,apc,bsc->apbs", factors.along_moment, outer_tangents, inner_tangents)
    outer_radial = np.einsum("apc,psc->aps", outer_tangents, apart)
    inner_radial = np.einsum("bsc,psc->bps", inner_tangents, apart)
    radial = np.einsum("ps,aps,bps->apbs", factors.radial, outer_radial, inner_radial)
    matrix = (along - radial).reshape(4 * count, 2 * count)
    incident = (outer_tangents @ polarization) * np.exp(-1j * k * radius * outer @ direction)
    currents = np.linalg.lstsq(matrix, -incident.ravel(), rcond=_LEAST_SINGULAR_VALUE)[0]
    return positions, np.einsum("bs,bsc->sc", currents.reshape(2, count), inner_tangents)


def _spiral(count: int) -> tuple[Floats, Floats]:
    """Points spread evenly over the unit sphere, (point, 3), and their tangents, (2, point, 3)."""
    z = (2 * np.arange(count) + 1) / count - 1
    phi = np.arange(count) * np.pi * (3 - 5**0.5)  # in steps of the golden angle
    points = np.column_stack([np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z])
    east = np.column_stack([-np.sin(phi), np.cos(phi), np.zeros(count)])
    return points, np.array([east, np.cross(points, east)])


@dataclass(frozen=True)
class LitRoom:
    direction: Floats
    """In which the incident wave travels."""
    polarization: Floats
    held: Mapping[float, Sequence[Scatterer]]
    """What stands on the turntable, by the changer's position. The turntable turns about y."""

    def _placed(self, changer: float, angle: float) -> list[tuple[Scatterer, Floats]]:
        """Every scatterer with its place in the room. The changer moves along x."""
        seat = min(self.held, key=lambda position: abs(position - changer))
        cos, sin = np.cos(angle), np.sin(angle)
        turn = np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]])
        placed = [(part, turn @ part.at + (changer - seat, 0, 0)) for part in self.held[seat]]
        clutter = [PointScatterer(_CLUTTER_M2, np.array(at)) for at in _CLUTTER_PLACES_M]
        return placed + [(part, part.at) for part in clutter]

    def field(self, k: Floats, points: Floats, pose: Mapping[str, Floats]) -> Complexes:
        """The incident wave, ê·exp(−jk d·r), plus what each scatterer makes of it."""
        placed = self._placed(pose["changer"][0], pose["turntable"][0])
        direction, polarization = tuple(self.direction), tuple(self.polarization)
        field = np.asarray(
            np.exp(-1j * k[:, None] * (points @ self.direction))[..., None] * self.polarization,
            complex,
        )
        for row, wavenumber in enumerate(k.tolist()):
            positions, moments = [], []
            for part, at in placed:
                offsets, for_unit_wave = part.sources(wavenumber, direction, polarization)
                positions.append(offsets + at)
                moments.append(for_unit_wave * np.exp(-1j * wavenumber * (at @ self.direction)))
            here = slice(row, row + 1)
            field[here] += dipoles.radiate(
                k[here], points[here], np.vstack(positions), np.vstack(moments)[None]
            )
        return np.asarray(_AMPLITUDE * field)
