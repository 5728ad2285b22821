"""Antennas made of dipoles anywhere in space, and what a probe that goes round them reads.

All is in closed form. Lengths are in wavelengths.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

K = 2 * np.pi
X, Y, Z = np.eye(3)
MOUNTS = np.array([[X, -Y, -Z], [Y, X, -Z]])
"""The probe's own axes on +z, for its two polarisations."""
DIPOLE = ((np.zeros(3), 1.5**0.5),)
"""A probe lists the places and strengths of dipoles along its x."""


@dataclass(frozen=True)
class Dipoles:
    """Each array is shaped (dipole, 3)."""

    places: np.ndarray
    electric: np.ndarray
    magnetic: np.ndarray

    @classmethod
    def of(cls, places, currents, electric=(0, 0, 0), magnetic=(0, 0, 0)):
        moments = (np.outer(currents, along) + 0j for along in (electric, magnetic))
        return cls(np.array(places, float), *moments)

    def turned(self, matrix):
        return Dipoles(self.places @ matrix.T, self.electric @ matrix.T, self.magnetic @ matrix.T)

    def moved(self, by):
        return replace(self, places=self.places + by)

    def with_efficiency(self, efficiency):
        """Scaled so that the power of its far field is its realised gain."""
        nodes, weights = np.polynomial.legendre.leggauss(40)
        sine, phi = np.sqrt(1 - nodes**2)[:, None], np.arange(80) * np.pi / 40
        outward = np.broadcast_arrays(sine * np.cos(phi), sine * np.sin(phi), nodes[:, None])
        power = (np.abs(self.far(np.stack(outward, -1))) ** 2).sum(axis=-1)
        scale = np.sqrt(efficiency / (weights @ power.mean(axis=1) / 2))
        return Dipoles(self.places, scale * self.electric, scale * self.magnetic)

    def far(self, outward):
        """r·E towards unit vectors. Both are shaped (..., 3)."""
        phases = np.exp(1j * K * outward @ self.places.T)
        electric, magnetic = phases @ self.electric, phases @ self.magnetic
        radial = (electric * outward).sum(axis=-1, keepdims=True) * outward
        return electric - radial - np.cross(outward, magnetic)

    def near(self, points, along):
        """The component of E along unit vectors. Both are shaped (..., 3)."""
        squares = (points**2).sum(-1)[..., None] + (self.places**2).sum(-1)
        r = np.sqrt(squares - 2 * points @ self.places.T)
        inductive = 1j / (K * r) + 1 / (K * r) ** 2
        to_probe = (points * along).sum(-1)[..., None] - along @ self.places.T
        to_moment = points @ self.electric.T - (self.places * self.electric).sum(-1)
        curl = np.cross(along, points) @ self.magnetic.T
        curl -= along @ np.cross(self.places, self.magnetic).T
        field = (1 - inductive) * (along @ self.electric.T)
        field += (3 * inductive - 1) * to_probe * to_moment / r**2
        field -= (1 - 1j / (K * r)) * curl / r
        return (field * np.exp(-1j * K * r) / r).sum(axis=-1)

    def probed(self, probe, turns, places):
        """S21, shaped (2, ...), of a probe at `places` in the room, where it looks along −z.

        `turns` are the matrices from the room's axes to the antenna's.
        """
        readings = [
            sum(
                strength * self.near(_turn(turns, places + place @ axes), turns @ axes[0])
                for place, strength in probe
            )
            for axes in MOUNTS
        ]
        return np.array(readings) / (2 * K)


def _turn(turns, vectors):
    return (turns @ vectors[..., None])[..., 0]


def on_sphere(theta, phi, radius):
    """The `turns` and `places` of that grid."""
    angles = np.stack(np.broadcast_arrays(phi, theta[:, None]), -1)
    turns = Rotation.from_euler("ZY", angles.reshape(-1, 2)).as_matrix()
    return turns.reshape(len(theta), len(phi), 3, 3), radius * Z


def on_cylinder(azimuth, y, radius):
    turns = Rotation.from_rotvec(np.outer(azimuth, Y)).as_matrix()[:, None]
    return np.broadcast_to(turns, (len(azimuth), len(y), 3, 3)), radius * Z + np.outer(y, Y)


def wires(centres, currents, along=X):
    """Half-wave dipoles, each as three short ones."""
    places = np.add(np.reshape(centres, (-1, 1, 3)), np.outer([-0.16, 0, 0.16], along))
    return Dipoles.of(places.reshape(-1, 3), np.outer(currents, [0.55, 1, 0.55]).ravel(), along)


def wire_array(rng, columns, rows, along=X):
    """Unevenly fed and steered, before reflectors."""
    x, y = np.meshgrid(*(0.62 * (np.arange(count) - (count - 1) / 2) for count in (columns, rows)))
    centres = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 0.1)])
    currents = rng.uniform(0.5, 1, x.size) * np.exp(-1j * K * centres @ rng.uniform(-0.25, 0.25, 3))
    reflected = rng.uniform(0.5, 0.9) * np.exp(1j * rng.uniform(1.7, 2.3)) * currents
    return wires([*centres, *(centres - 0.22 * Z)], [*currents, *reflected], along)


def yagi(rng):
    z = 0.25 * np.arange(rng.integers(3, 8))
    return wires(np.outer(z - z.mean(), Z), np.exp(-(0.4 + 1.15j * K) * z))


def patch(rng, jones):
    """Two slots that radiate mostly forwards."""
    along = np.array([*jones, 0])
    places = np.outer([-1, 1], X) * rng.uniform(0.1, 0.2)
    return Dipoles.of(places, [1, 1], rng.uniform(0.5, 0.9) * along, np.cross(Z, along))


def aperture(sides, pedestals, flare, steer, jones):
    """Huygens sources. `flare` is the phase at the edges, and `pedestals` the amplitudes there."""
    axes, currents = [], []
    for side, pedestal, sine in zip(sides, pedestals, steer, strict=True):
        count = max(round(side / 0.5), 2)
        across = (np.arange(count) + 0.5) / count * 2 - 1
        axes.append(across * side / 2)
        taper = pedestal + (1 - pedestal) * np.cos(np.pi / 2 * across)
        currents.append(taper * np.exp(-1j * (flare * across**2 + K * sine * axes[-1])))
    x, y = np.meshgrid(*axes, indexing="ij")
    places, along = np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()]), np.array([*jones, 0])
    return Dipoles.of(places, np.outer(*currents).ravel(), along, np.cross(Z, along))
