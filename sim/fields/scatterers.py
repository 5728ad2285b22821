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
"""Diameter in wavelengths."""
_AMPLITUDE = 0.1
_CLUTTER = ((-0.9, 0.4, -0.7), (0.7, -0.8, -1.1), (0.2, 0.9, -1.6), (1.3, 0.1, -0.2))
_CLUTTER_M2 = 0.05
Vector = tuple[float, ...]


class Scatterer(Protocol):
    @property
    def at(self) -> Floats: ...

    def sources(
        self, k: float, direction: Vector, polarization: Vector
    ) -> tuple[Floats, Complexes]:
        """Dipoles about its centre that radiate what it scatters of a unit wave."""


@dataclass(frozen=True)
class PointScatterer:
    rcs: float
    """In m², at right angles to the incident E."""
    at: Floats

    def sources(
        self, k: float, direction: Vector, polarization: Vector
    ) -> tuple[Floats, Complexes]:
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
    """Dipoles on an inner sphere, fitted to cancel the tangential E on the surface."""
    count = int((k * radius + 2 * (k * radius) ** (1 / 3) + 4) ** 2)
    (inner, inner_axes), (outer, outer_axes) = _spiral(count), _spiral(2 * count)
    positions = 0.45 * radius * inner
    apart = radius * outer[:, None] - positions
    plain, radial, _ = dipoles.green(k, apart)
    matrix = np.einsum("ps,apc,bsc->apbs", plain, outer_axes, inner_axes) - np.einsum(
        "ps,aps,bps->apbs",
        radial,
        np.einsum("apc,psc->aps", outer_axes, apart),
        np.einsum("bsc,psc->bps", inner_axes, apart),
    )
    incident = (outer_axes @ polarization) * np.exp(-1j * k * radius * outer @ direction)
    currents = np.linalg.lstsq(matrix.reshape(4 * count, -1), -incident.ravel(), rcond=1e-10)[0]
    return positions, np.einsum("bs,bsc->sc", currents.reshape(2, count), inner_axes)


def _spiral(count: int) -> tuple[Floats, Floats]:
    """Points spread evenly over the unit sphere, and two tangents at each."""
    z, phi = (2 * np.arange(count) + 1) / count - 1, np.arange(count) * np.pi * (3 - 5**0.5)
    points = np.column_stack([np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z])
    east = np.column_stack([-np.sin(phi), np.cos(phi), 0 * z])
    return points, np.array([east, np.cross(points, east)])


@dataclass(frozen=True)
class LitRoom:
    direction: Floats
    polarization: Floats
    held: Mapping[float, Sequence[Scatterer]]
    """By the changer's position. It stands on the turntable, which turns about y."""

    def field(self, k: Floats, points: Floats, pose: Mapping[str, Floats]) -> Complexes:
        changer, angle = pose["changer"][0], pose["turntable"][0]
        seat = min(self.held, key=lambda position: abs(position - changer))
        cos, sin = np.cos(angle), np.sin(angle)
        turn = np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]])
        placed = [(part, turn @ part.at + (changer - seat, 0, 0)) for part in self.held[seat]]
        placed += [(PointScatterer(_CLUTTER_M2, np.array(at)), np.array(at)) for at in _CLUTTER]
        field = np.asarray(
            np.exp(-1j * k[:, None] * (points @ self.direction))[..., None] * self.polarization,
            complex,
        )
        for row, one in enumerate(k.tolist()):
            positions, moments = [], []
            for part, at in placed:
                about, unit = part.sources(one, tuple(self.direction), tuple(self.polarization))
                positions.append(about + at)
                moments.append(unit * np.exp(-1j * one * (at @ self.direction)))
            here = slice(row, row + 1)
            field[here] += dipoles.radiate(
                k[here], points[here], np.vstack(positions), np.vstack(moments)[None]
            )
        return np.asarray(_AMPLITUDE * field)
