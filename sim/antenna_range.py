"""An antenna of point sources, and a probe that moves over a plane in front of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sim.mechanics import Floats
from sim.world import LIGHT_SPEED, Complexes


@dataclass(frozen=True)
class Antenna:
    """Short electric dipoles in the plane z = 0, fed with true time delays."""

    positions: Floats
    """Shaped (element, 3)."""
    weights: Floats
    polarization: Complexes
    steering: Floats
    """The unit vector of the beam."""

    @classmethod
    def rectangle(
        cls,
        size: tuple[float, float],
        top_frequency: float,
        theta: float = 0.0,
        phi: float = 0.0,
        polarization: tuple[complex, complex] = (1, 0),
    ) -> "Antenna":
        """An aperture with a cosine taper on a pedestal, and no grating lobe."""
        counts = [max(math.ceil(side * top_frequency / (0.48 * LIGHT_SPEED)), 1) for side in size]
        u, v = np.meshgrid(*((np.arange(n) + 0.5) / n - 0.5 for n in counts), indexing="ij")
        weights = (0.25 + 0.75 * np.cos(np.pi * u)) * (0.25 + 0.75 * np.cos(np.pi * v))
        positions = np.column_stack([u.ravel() * size[0], v.ravel() * size[1], 0 * u.ravel()])
        sine = math.sin(theta)
        steering = np.array([sine * math.cos(phi), sine * math.sin(phi), math.cos(theta)])
        moment = np.array([*polarization, 0], complex)
        return cls(positions, weights.ravel(), moment / np.linalg.norm(moment), steering)

    def currents(self, k: Floats) -> Complexes:
        """Shaped (point, element)."""
        delays = np.multiply.outer(k, self.positions @ self.steering)
        return np.asarray(self.weights / self.weights.sum() * np.exp(-1j * delays))

    def field(self, k: Floats, points: Floats, along: Floats) -> Complexes:
        """The component of E `along` a unit vector at each of `points`, with all near terms."""
        apart = points[:, None] - self.positions
        distance = np.sqrt(np.einsum("pec,pec->pe", apart, apart))
        radial = (apart @ self.polarization) * np.einsum("pec,pc->pe", apart, along) / distance**2
        inverse = 1 / (1j * k[:, None] * distance)
        near = inverse + inverse**2
        shape = (along @ self.polarization)[:, None] * (1 + near) - radial * (1 + 3 * near)
        return np.asarray((self.currents(k) * shape * inverse * np.exp(-1 / inverse)).sum(axis=1))

    def far_field(self, frequency: float, directions: Floats) -> Complexes:
        """The limit of `field` times j·k·r·exp(jkr), shaped (direction, 3)."""
        k = 2 * np.pi * frequency / LIGHT_SPEED
        factor = np.exp(1j * k * directions @ self.positions.T) @ self.currents(np.array([k]))[0]
        element = self.polarization - directions * (directions @ self.polarization)[:, None]
        return np.asarray(factor[:, None] * element)


@dataclass(frozen=True)
class AntennaRange:
    antenna: Antenna
    distance: float
    centre: tuple[float, float] = (0.0, 0.0)
    """Where on the scanner the antenna's axis meets the plane."""
    axes: tuple[str, ...] = ("x", "y", "polarization")

    def response(
        self, frequency: Floats, pose: Mapping[str, Floats], parameters: Sequence[str]
    ) -> Complexes:
        k = 2 * np.pi * frequency / LIGHT_SPEED
        points, along = np.empty((len(k), 3)), np.zeros((len(k), 3))
        points[:, 0], points[:, 1] = pose["x"] - self.centre[0], pose["y"] - self.centre[1]
        points[:, 2] = self.distance
        along[:, 0], along[:, 1] = np.cos(pose["polarization"]), np.sin(pose["polarization"])
        coupling = 3 * self.antenna.field(k, points, along)
        terms = {"S21": coupling, "S12": 0.93 * coupling}
        return np.array([terms.get(p, 0.08 * np.exp(-0.3j * k)) for p in parameters])
