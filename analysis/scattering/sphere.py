"""Bistatic cross section, scaled by a metal sphere that was scanned in the same way."""

from dataclasses import dataclass

import numpy as np
from scipy.special import spherical_jn, spherical_yn

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.planar.transform import FarField, forward_cosine, ludwig_basis
from analysis.planar.validity import ValidRegion

_PATCH = 0.25  # of the valid region's width: where the sphere sets the scale


@dataclass(frozen=True)
class PlaneWave:
    direction: Floats
    """In which it travels; a unit vector."""
    polarization: Floats
    """Of E; a unit vector at right angles to that."""


def sphere_field(k: float, diameter: float, wave: PlaneWave, u: Floats, v: Floats) -> Complexes:
    """A metal sphere's Mie series, as Ludwig-3 components whose power is the cross section."""
    size = k * diameter / 2
    orders = np.arange(1, int(size + 4 * size ** (1 / 3) + 8))
    bessel, slope = (spherical_jn(orders, size, derivative) for derivative in (False, True))
    hankel = bessel - 1j * spherical_yn(orders, size)
    hankel_slope = slope - 1j * spherical_yn(orders, size, True)
    electric, magnetic = (bessel + size * slope) / (hankel + size * hankel_slope), bessel / hankel
    outward = np.array([u, v, forward_cosine(u, v)])
    cosine = wave.direction @ outward
    across, along = np.zeros((2, len(u)), complex)
    before, pi = np.zeros(len(u)), np.ones(len(u))
    for n, a, b in zip(orders, electric, magnetic, strict=True):
        tau = n * cosine * pi - (n + 1) * before
        weight = (2 * n + 1) / (n * (n + 1))
        across += weight * (a * pi + b * tau)
        along += weight * (a * tau + b * pi)
        before, pi = pi, ((2 * n + 1) * cosine * pi - (n + 1) * before) / n
    normal = np.cross(wave.direction, outward.T)
    # Straight ahead or back there is no scattering plane, and any normal serves.
    normal[np.linalg.norm(normal, axis=1) < 1e-9] = wave.polarization
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    in_plane = np.cross(normal, wave.direction) @ wave.polarization
    vector = (
        across * (normal @ wave.polarization) * normal.T
        + along * in_plane * np.cross(normal, outward.T).T
    )
    return np.asarray(np.sqrt(4 * np.pi) / k * np.einsum("cin,in->cn", ludwig_basis(u, v), vector))


def sphere_ratio(far: FarField, diameter: float, wave: PlaneWave, u: Floats, v: Floats) -> Floats:
    """The expected and the measured amplitude in each direction, shaped (2, n).

    They are compared as the probe reads them, which holds for one polarisation too.
    """
    w, scanned = forward_cosine(u, v), ["xy".index(name) for name in far.scan.fields]
    expected = (far.coupling(u, v, w) * sphere_field(far.scan.k, diameter, wave, u, v)).sum(axis=1)
    return np.asarray(
        np.linalg.norm(np.array([expected, far.readings(u, v, w)])[:, scanned], axis=1)
    )


def scale_from_sphere(far: FarField, diameter: float, wave: PlaneWave, valid: ValidRegion) -> float:
    """What turns a far field into the root of a cross section in square metres."""
    axes = [np.sin(angles) for angles in (valid.x_angles, valid.y_angles)]
    u, v = np.meshgrid(
        *(ends.mean() + _PATCH * np.ptp(ends) * np.linspace(-0.5, 0.5, 7) for ends in axes)
    )
    expected, measured = sphere_ratio(far, diameter, wave, u.ravel(), v.ravel())
    if not measured.any():
        raise DataError("The sphere's scan equals the empty room's. Is it one file twice?")
    if expected.max() < 0.01 * diameter:
        raise DataError("The sphere scatters next to nothing into the scanned polarisation.")
    return float(expected @ expected / (expected @ measured))
