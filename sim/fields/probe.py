"""A probe as a cluster of short dipoles, in its own frame: boresight +z, polarised along x."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sim.fields.dipoles import PerWavenumber
from sim.world.mechanics import Floats
from sim.world.world import LIGHT_SPEED, Complexes

Pattern = Callable[[float, Floats, Floats, Floats], Complexes]
"""Ludwig-3 x and y components, of frequency and direction cosines."""

_WIDEST = np.radians(75)


@dataclass(frozen=True)
class Probe:
    positions: Floats
    moments: PerWavenumber
    """Scaled so that the far field's power is the gain."""

    @classmethod
    def dipole(cls, gain: float) -> "Probe":
        return cls(np.zeros((1, 3)), PerWavenumber(lambda _: np.array([[gain**0.5, 0, 0j]])))

    @classmethod
    def imitating(cls, pattern: Pattern, top_frequency: float, cutoff: float = 0.0) -> "Probe":
        """Two small sheets of dipoles, with the currents that radiate that forward pattern."""
        wavelength = LIGHT_SPEED / top_frequency
        side = (np.arange(4) - 1.5) * 0.36
        positions = wavelength * np.array(np.meshgrid(side, side, [0, -0.25])).reshape(3, -1).T
        theta, phi = (
            a.ravel()
            for a in np.meshgrid(np.linspace(0.02, _WIDEST, 16), np.arange(24) * np.pi / 12)
        )
        cos, sin = np.cos(phi), np.sin(phi)
        outward = np.array([np.sin(theta) * cos, np.sin(theta) * sin, np.cos(theta)])
        along_theta = np.array([np.cos(theta) * cos, np.cos(theta) * sin, -np.sin(theta)])
        along_phi = np.array([-sin, cos, 0 * cos])
        axes = np.array([along_theta * cos - along_phi * sin, along_theta * sin + along_phi * cos])

        def moments(k: float) -> Complexes:
            if k * LIGHT_SPEED / (2 * np.pi) <= cutoff * (1 + 1e-9):
                return np.zeros((len(positions), 3), complex)
            phases = np.exp(1j * k * outward.T @ positions.T)
            matrix = np.einsum("acn,np->anpc", axes, phases).reshape(2 * len(theta), -1)
            wanted = pattern(k * LIGHT_SPEED / (2 * np.pi), *outward).ravel()
            return np.asarray(np.linalg.lstsq(matrix, wanted, rcond=1e-3)[0].reshape(-1, 3))

        return cls(positions, PerWavenumber(moments))
