"""An array of Huygens sources in the plane z = 0, steered by true time delay."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from sim.fields import dipoles
from sim.world.bias import BIAS
from sim.world.mechanics import Floats
from sim.world.world import LIGHT_SPEED, Complexes, wavenumber

_Z_CROSS = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 0]])  # p @ _Z_CROSS is ẑ × p
_SPACING_WAVELENGTHS = 0.48  # at most: under a half, so that no steering gives a grating lobe
_PEDESTAL = 0.25  # of the taper, at the aperture's edge
# These bound the trim in `aimed` near the horizon and for a tiny array, where its formula fails.
_LEAST_COSINE = 0.2
_LEAST_SPREAD = 2
_SINE_PER_VOLT = math.sin(math.radians(20)) / 10  # towards +x: 10 V steer from 0° to 20°
KEPT_BIASES = 16


def nearest_bias(pose: Mapping[str, Floats]) -> float:
    """That at the end of a sweep, to 10 mV, for what is too costly to work out for each point."""
    return round(float(pose[BIAS][-1]), 2) if BIAS in pose else 0.0


@dataclass(frozen=True)
class Antenna:
    """Matched. Each element is an electric dipole p and a magnetic one along ẑ × p."""

    positions: Floats
    """Shaped (element, 3)."""
    weights: Floats
    polarization: Complexes
    """The direction of p, shaped (3,)."""
    steering: Floats
    """The direction in which all elements add in phase."""
    backwards: float = 0.0
    """An element's field straight behind, against that ahead. At 1 it is a plain dipole."""
    efficiency: float = 1.0

    @staticmethod
    def counts_for(size: tuple[float, float], top_frequency: float) -> tuple[int, int]:
        """Enough elements for no grating lobe."""
        across, up = (
            math.ceil(side * top_frequency / (_SPACING_WAVELENGTHS * LIGHT_SPEED)) for side in size
        )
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
        """`steer` is θ and φ, and `dead` counts elements from 0."""
        u, v = np.meshgrid(_cell_centres(counts[0]), _cell_centres(counts[1]), indexing="ij")
        weights = _taper(u) * _taper(v) if tapered else np.ones(u.shape)
        for element in dead:
            weights[element] = 0
        positions = np.column_stack([u.ravel() * size[0], v.ravel() * size[1], np.zeros(u.size)])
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
        """Electric and magnetic, shaped (element, 6), and scaled so that |F|² is the gain."""
        currents = self.weights * np.exp(-1j * k * self.positions @ self.steering)
        electric = currents[:, None] * self.polarization
        magnetic = electric @ _Z_CROSS * (1 - self.backwards) / (1 + self.backwards)
        # In one plane, electric and magnetic dipoles exchange no power.
        power = dipoles.mean_power(k, self.positions, electric)
        power += dipoles.mean_power(k, self.positions, magnetic)
        return np.asarray(np.hstack([electric, magnetic]) / np.sqrt(power / self.efficiency))

    def aimed(self, frequency: float) -> "Antenna":
        """The same antenna, with its delays trimmed so that the peak lies where it is steered.

        The elements' pattern, 1 + cos θ, would pull the peak towards boresight by a few tenths of
        a degree. Near the peak, the array factor falls as exp(−k²⟨x²⟩Δu²/2), where ⟨x²⟩ is the
        weighted mean over the elements. So the pull is Δu = u / (cos θ·(1 + cos θ)·k²⟨x²⟩), and
        likewise in v.
        """
        k = wavenumber(frequency)
        cosine = max(self.steering[2], _LEAST_COSINE)
        spread = np.average(self.positions**2, axis=0, weights=self.weights)
        pull = self.steering / (cosine * (1 + cosine) * np.maximum(k**2 * spread, _LEAST_SPREAD))
        return replace(self, steering=self.steering + pull * (1, 1, 0))

    def field(self, k: Floats, points: Floats, pose: Mapping[str, Floats]) -> Complexes:
        """The phases follow each point's own bias. The power is scaled for the nearest."""
        nearest = nearest_bias(pose)
        moments = self.biased(nearest).moments(k)
        if BIAS in pose and (rest := pose[BIAS] - nearest).any():
            delays = np.outer(k * rest * _SINE_PER_VOLT, self.positions[:, 0])
            moments = moments * np.exp(-1j * delays)[..., None]
        return dipoles.radiate(k, points, self.positions, moments)

    @cached_property
    def biased(self) -> Callable[[float], "Antenna"]:
        """The antenna at so many volts, which add a delay that grows along x."""

        @lru_cache(KEPT_BIASES)
        def at(volts: float) -> Antenna:
            added = np.array([volts * _SINE_PER_VOLT, 0, 0])
            return replace(self, steering=self.steering + added) if volts else self

        return at

    def far_field(self, frequency: float, directions: Floats) -> Complexes:
        """F in these directions. Both are shaped (direction, 3)."""
        k = wavenumber(frequency)
        moments = self._moments(k)
        electric = dipoles.far_field(k, directions, self.positions, moments[:, :3])
        dual = dipoles.far_field(k, directions, self.positions, moments[:, 3:])
        return np.asarray(electric + np.cross(dual, directions))


def _cell_centres(count: int) -> Floats:
    """Of so many equal cells from -1/2 to 1/2."""
    return np.asarray((np.arange(count) + 0.5) / count - 0.5)


def _taper(u: Floats) -> Floats:
    """A cosine on a pedestal."""
    return np.asarray(_PEDESTAL + (1 - _PEDESTAL) * np.cos(np.pi * u))
