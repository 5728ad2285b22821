"""A probe as a cluster of short dipoles, in its own frame: boresight +z, polarised along x."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sim.fields.dipoles import PerWavenumber
from sim.world.mechanics import Floats
from sim.world.world import LIGHT_SPEED, Complexes

ProbePattern = Callable[[float, Floats, Floats, Floats], Complexes]
"""Ludwig-3 x and y components, of frequency and direction cosines."""

# How a pattern is imitated; all are judgements. Lengths are in the shortest wavelength.
_DIPOLES_ALONG_A_SIDE = 4
_SPACING = 0.36
_PLANES = [0, -0.25]
_FITTED_THETAS = np.linspace(0.02, np.radians(75), 16)
_FITTED_PHIS = np.arange(24) * np.pi / 12
_LEAST_SINGULAR_VALUE = 1e-3  # of the largest: weaker modes would need huge currents
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Probe:
    positions: Floats
    moments: PerWavenumber
    """Shaped (frequency, dipole, 3), and scaled so that |F|² is the gain."""

    @classmethod
    def dipole(cls, gain: float) -> "Probe":
        return cls(np.zeros((1, 3)), PerWavenumber(lambda _: np.array([[gain**0.5, 0, 0j]])))

    @classmethod
    def imitating(cls, pattern: ProbePattern, top_frequency: float, cutoff: float = 0.0) -> "Probe":
        """Two small planes of dipoles, fitted by least squares to that forward pattern.

        At and below the `cutoff` frequency of its waveguide, the probe receives nothing.
        """
        wavelength = LIGHT_SPEED / top_frequency
        side = (np.arange(_DIPOLES_ALONG_A_SIDE) - (_DIPOLES_ALONG_A_SIDE - 1) / 2) * _SPACING
        positions = wavelength * np.array(np.meshgrid(side, side, _PLANES)).reshape(3, -1).T
        theta, phi = np.meshgrid(_FITTED_THETAS, _FITTED_PHIS)
        outward, ludwig3 = _unit_vectors(theta.ravel(), phi.ravel())

        def moments(k: float) -> Complexes:
            frequency = k * LIGHT_SPEED / (2 * np.pi)
            if frequency <= cutoff * (1 + _ROUNDING):
                return np.zeros((len(positions), 3), complex)
            phases = np.exp(1j * k * outward.T @ positions.T)
            # A row for each Ludwig-3 component a and direction n; a column for each dipole p and
            # Cartesian component c.
            matrix = np.einsum("acn,np->anpc", ludwig3, phases).reshape(2 * theta.size, -1)
            wanted = pattern(frequency, *outward).ravel()
            fitted = np.linalg.lstsq(matrix, wanted, rcond=_LEAST_SINGULAR_VALUE)[0]
            return np.asarray(fitted.reshape(-1, 3))

        return cls(positions, PerWavenumber(moments))


def _unit_vectors(theta: Floats, phi: Floats) -> tuple[Floats, Floats]:
    """The directions, shaped (3, n), and Ludwig's third pair for each, shaped (2, 3, n).

    That pair is θ̂ cos φ − φ̂ sin φ and θ̂ sin φ + φ̂ cos φ.
    """
    cos, sin = np.cos(phi), np.sin(phi)
    outward = np.array([np.sin(theta) * cos, np.sin(theta) * sin, np.cos(theta)])
    along_theta = np.array([np.cos(theta) * cos, np.cos(theta) * sin, -np.sin(theta)])
    along_phi = np.array([-sin, cos, np.zeros(phi.shape)])
    ludwig3 = np.array([along_theta * cos - along_phi * sin, along_theta * sin + along_phi * cos])
    return outward, ludwig3
