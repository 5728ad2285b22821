"""The field that a metal sphere scatters: the Mie series.

For a sphere of radius a, with x = ka, and hₙ the spherical Hankel function of the second kind:

    aₙ = [x·jₙ(x)]′ / [x·hₙ(x)]′        S₁ = Σ (2n + 1)/(n(n + 1)) · (aₙ·πₙ + bₙ·τₙ)
    bₙ = jₙ(x) / hₙ(x)                  S₂ = Σ (2n + 1)/(n(n + 1)) · (aₙ·τₙ + bₙ·πₙ)

πₙ and τₙ are functions of the scattering angle. S₁ scatters the part of E across the scattering
plane, and S₂ the part in it. The cross section is σ = 4π·|S|²/k².
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import spherical_jn, spherical_yn

from analysis.arrays import Complexes, Floats
from analysis.patterns.directions import Directions
from analysis.patterns.polarization import ludwig_basis

_SPARE_ORDERS = 8  # beyond the x + 4·∛x at which the series has converged
_PARALLEL = 1e-9  # the sine of a scattering angle that counts as 0° or 180°


@dataclass(frozen=True)
class PlaneWave:
    direction: Floats
    """The unit vector along which the wave travels."""
    polarization: Floats
    """The unit vector of E, at right angles to `direction`."""


def sphere_field(k: float, diameter: float, wave: PlaneWave, directions: Directions) -> Complexes:
    """Ludwig-3 components whose power is the cross section, for a flat list of directions."""
    outward = directions.vectors
    s1, s2 = _amplitudes(k * diameter / 2, wave.direction @ outward)
    across = np.cross(wave.direction, outward.T)
    # Straight ahead or back there is no scattering plane, and any normal serves.
    across[np.linalg.norm(across, axis=1) < _PARALLEL] = wave.polarization
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    in_plane_before = np.cross(across, wave.direction)
    in_plane_after = np.cross(across, outward.T)
    vector = (
        s1 * (across @ wave.polarization) * across.T
        + s2 * (in_plane_before @ wave.polarization) * in_plane_after.T
    )
    ludwig = np.einsum("cin,in->cn", ludwig_basis(directions), vector)
    return np.asarray(np.sqrt(4 * np.pi) / k * ludwig)


def _amplitudes(x: float, cosine: Floats) -> tuple[Complexes, Complexes]:
    """S₁ and S₂ at those cosines of the scattering angle."""
    orders = np.arange(1, int(x + 4 * x ** (1 / 3) + _SPARE_ORDERS))
    bessel = spherical_jn(orders, x)
    bessel_slope = spherical_jn(orders, x, derivative=True)
    hankel = bessel - 1j * spherical_yn(orders, x)
    hankel_slope = bessel_slope - 1j * spherical_yn(orders, x, derivative=True)
    electric = (bessel + x * bessel_slope) / (hankel + x * hankel_slope)
    magnetic = bessel / hankel

    s1 = np.zeros(len(cosine), complex)
    s2 = np.zeros(len(cosine), complex)
    pi_before = np.zeros(len(cosine))
    pi = np.ones(len(cosine))
    for n, a, b in zip(orders, electric, magnetic, strict=True):
        tau = n * cosine * pi - (n + 1) * pi_before
        weight = (2 * n + 1) / (n * (n + 1))
        s1 += weight * (a * pi + b * tau)
        s2 += weight * (a * tau + b * pi)
        pi_next = ((2 * n + 1) * cosine * pi - (n + 1) * pi_before) / n
        pi_before, pi = pi, pi_next
    return s1, s2
