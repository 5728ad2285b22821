"""An array of Huygens sources in the plane z = 0, steered by true time delay."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sim.fields import dipoles
from sim.world.mechanics import Floats
from sim.world.world import LIGHT_SPEED, Complexes

_TURN = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 0]])  # p @ _TURN is ẑ × p


@dataclass(frozen=True)
class Antenna:
    """Lossless and matched. Each element is an electric dipole p and a magnetic one ẑ × p."""

    positions: Floats
    weights: Floats
    polarization: Complexes
    steering: Floats
    """The direction in which all elements add in phase."""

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
        """Scaled so that the far field's power is the gain; shaped (element, 6)."""
        currents = self.weights * np.exp(-1j * k * self.positions @ self.steering)
        moments = currents[:, None] * self.polarization
        # In one plane, electric and magnetic dipoles exchange no power.
        power = sum(dipoles.mean_power(k, self.positions, m) for m in (moments, moments @ _TURN))
        return np.asarray(np.hstack([moments, moments @ _TURN]) / np.sqrt(power))

    def aimed(self, frequency: float) -> "Antenna":
        """With the delays trimmed so that the peak itself lies where it is steered.

        The elements' own pattern would pull it towards boresight by a few tenths of a degree.
        """
        k, cosine = 2 * np.pi * frequency / LIGHT_SPEED, max(self.steering[2], 0.2)
        spread = np.average(self.positions**2, axis=0, weights=self.weights)
        pull = self.steering / (cosine * (1 + cosine) * np.maximum(k**2 * spread, 2))
        return replace(self, steering=self.steering + pull * (1, 1, 0))

    def field(self, k: Floats, points: Floats, pose: Mapping[str, Floats]) -> Complexes:
        return dipoles.radiate(k, points, self.positions, self.moments(k))

    def far_field(self, frequency: float, directions: Floats) -> Complexes:
        k = 2 * np.pi * frequency / LIGHT_SPEED
        halves = np.hsplit(self._moments(k), 2)
        electric, dual = (dipoles.far_field(k, directions, self.positions, m) for m in halves)
        return np.asarray(electric + np.cross(dual, directions))
