"""An array of short dipoles in the plane z = 0, steered by true time delay."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim import dipoles
from sim.mechanics import Floats
from sim.world import LIGHT_SPEED, Complexes


@dataclass(frozen=True)
class Antenna:
    """Lossless and matched. It has no ground plane, so half its power goes backwards."""

    positions: Floats
    weights: Floats
    polarization: Complexes
    steering: Floats
    """The unit vector of the beam."""

    @staticmethod
    def counts_for(size: tuple[float, float], top_frequency: float) -> tuple[int, int]:
        """Enough elements for no grating lobe."""
        across, up = (math.ceil(side * top_frequency / (0.48 * LIGHT_SPEED)) for side in size)
        return across, up

    @classmethod
    def rectangle(
        cls,
        size: tuple[float, float],
        counts: tuple[int, int],
        steer: tuple[float, float] = (0.0, 0.0),
        polarization: tuple[complex, complex] = (1, 0),
        tapered: bool = True,
        dead: Sequence[tuple[int, int]] = (),
    ) -> "Antenna":
        """The taper is a cosine on a pedestal of a quarter."""
        u, v = np.meshgrid(*((np.arange(n) + 0.5) / n - 0.5 for n in counts), indexing="ij")
        weights = ((0.25 + 0.75 * np.cos(np.pi * u)) * (0.25 + 0.75 * np.cos(np.pi * v))) ** tapered
        for element in dead:
            weights[element] = 0
        positions = np.column_stack([u.ravel() * size[0], v.ravel() * size[1], 0 * u.ravel()])
        theta, phi = steer
        steering = [
            math.sin(theta) * math.cos(phi),
            math.sin(theta) * math.sin(phi),
            math.cos(theta),
        ]
        return cls(
            positions, weights.ravel(), np.array([*polarization, 0], complex), np.array(steering)
        )

    @cached_property
    def moments(self) -> dipoles.PerWavenumber:
        return dipoles.PerWavenumber(self._moments)

    def _moments(self, k: float) -> Complexes:
        """Scaled so that the far field's power is the gain; shaped (element, 3)."""
        currents = self.weights * np.exp(-1j * k * self.positions @ self.steering)
        moments = currents[:, None] * self.polarization
        return np.asarray(moments / np.sqrt(dipoles.mean_power(k, self.positions, moments)))

    def field(self, k: Floats, points: Floats, pose: Mapping[str, Floats]) -> Complexes:
        return dipoles.radiate(k, points, self.positions, self.moments(k))

    def far_field(self, frequency: float, directions: Floats) -> Complexes:
        k = 2 * np.pi * frequency / LIGHT_SPEED
        return dipoles.far_field(k, directions, self.positions, self._moments(k))
