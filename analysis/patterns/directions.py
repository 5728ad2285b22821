"""Directions from the origin, anywhere on the sphere."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Flags, Floats

_ROUNDING = 1e-12  # a direction this near the horizon counts as on it


@dataclass(frozen=True)
class Directions:
    """Unit vectors (u, v, w) = (sin θ cos φ, sin θ sin φ, cos θ), as three arrays of one shape.

    Boresight is +z, at θ = 0. The horizon is the plane w = 0.
    """

    u: Floats
    v: Floats
    w: Floats

    @classmethod
    def of_angles(cls, theta: ArrayLike, phi: ArrayLike) -> Self:
        """The angles are in radians, and broadcast together. A negative θ lies at φ + π."""
        theta = np.asarray(theta, float)
        phi = np.asarray(phi, float)
        u = np.asarray(np.sin(theta) * np.cos(phi))
        v = np.asarray(np.sin(theta) * np.sin(phi))
        return cls(u, v, np.broadcast_to(np.cos(theta), u.shape))

    @classmethod
    def ahead(cls, u: ArrayLike, v: ArrayLike) -> Self:
        """The directions with w ≥ 0. Beyond the unit circle w is 0, and `visible` is false."""
        u = np.asarray(u, float)
        v = np.asarray(v, float)
        return cls(u, v, np.sqrt(np.maximum(1 - u**2 - v**2, 0)))

    def __getitem__(self, index: Any) -> "Directions":
        return Directions(self.u[index], self.v[index], self.w[index])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.u.shape

    @property
    def size(self) -> int:
        return self.u.size

    @property
    def vectors(self) -> Floats:
        """The unit vectors, shaped (3, ...)."""
        return np.array([self.u, self.v, self.w])

    @property
    def theta(self) -> Floats:
        """The angle from boresight, from 0 to π."""
        return np.asarray(np.arctan2(np.hypot(self.u, self.v), self.w))

    @property
    def phi(self) -> Floats:
        """The angle from +x towards +y, from 0 to 2π.

        Ludwig-3 components at θ = π depend on φ. A direction from `of_angles` keeps its φ there,
        because the sine of the float nearest to π is not quite zero.
        """
        return np.asarray(np.arctan2(self.v, self.u) % (2 * np.pi))

    @property
    def behind(self) -> Flags:
        """Where θ exceeds 90°."""
        return np.asarray(self.w < -_ROUNDING)

    @property
    def visible(self) -> Flags:
        """Where u and v belong to a wave that propagates: u² + v² ≤ 1."""
        return np.asarray(np.hypot(self.u, self.v) <= 1 + _ROUNDING)

    def angle_to(self, other: "Directions") -> Floats:
        """The angles in radians to other directions, which broadcast with these."""
        chord = np.sqrt((self.u - other.u) ** 2 + (self.v - other.v) ** 2 + (self.w - other.w) ** 2)
        return np.asarray(2 * np.arcsin(np.minimum(chord / 2, 1)))

    def opposite(self) -> "Directions":
        return Directions(-self.u, -self.v, -self.w)

    def mirrored(self) -> "Directions":
        """The mirror images in the plane of the horizon."""
        return Directions(self.u, self.v, -self.w)


BORESIGHT = Directions.ahead([0.0], [0.0])


def spread_over_sphere(spacing: float) -> Directions:
    """Directions on rings of constant θ, at most about `spacing` radians from their neighbours.

    They include both poles, and the back hemisphere's are the mirror images of the front one's.
    """
    thetas: list[Floats] = []
    phis: list[Floats] = []
    for theta in np.linspace(0, np.pi / 2, int(np.pi / 2 / spacing) + 2):
        count = int(2 * np.pi * np.sin(theta) / spacing) + 1
        thetas.append(np.full(count, theta))
        phis.append(np.linspace(0, 2 * np.pi, count, endpoint=False))
    front = Directions.of_angles(np.concatenate(thetas), np.concatenate(phis))
    back = front[front.w > _ROUNDING].mirrored()
    return Directions(*np.hstack([front.vectors, back.vectors]))
