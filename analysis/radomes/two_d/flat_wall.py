"""The two fast methods, which take a curved wall as flat at each point and follow no reflection.

Each returns sources that radiate as the covered antenna does.
"""

from dataclasses import replace

import numpy as np

from analysis.radomes.two_d.line_sources import Sources, dot
from analysis.radomes.two_d.radome import Radome

# Radii of curvature of the lit wall, in wavelengths. They are the published figures for a wall of
# ε = 4 that is 0.2 wavelengths thick; docs/radomes.md compares them with our own studies.
TRUSTED_RADIUS = 5
"""A wall that curves more gently is flat enough for these methods."""
FAILING_RADIUS = 2

# Both are judgements, which the tests hold against the exact series for a circular shell.
_RAYS_PER_WAVELENGTH = 32
_SURFACE_POINTS_PER_WAVELENGTH = 6


def ray_tracing(radome: Radome, scan: float) -> Sources:
    """Each parallel ray takes the flat wall's insertion coefficient at its own incidence."""
    spacing = radome.wavelength / _RAYS_PER_WAVELENGTH
    rays = radome.antenna.sources(radome.k, scan, spacing)
    ray, point = radome.crossings(scan, len(rays.points))
    wall = radome.flat_wall(dot(radome.contour.normals[point], np.exp(1j * scan)))
    weights = rays.monopoles.copy()
    np.multiply.at(weights, ray, wall.insertion)  # a ray may cross the wall more than once
    return replace(rays, monopoles=weights, dipoles=weights)


def surface_integration(radome: Radome, scan: float) -> Sources:
    """The aperture's field E on the wall ahead, through a flat wall, and radiated from there.

    The wall's insertion coefficient T is taken for the local direction of power flow. By Green's
    theorem, a length dl then adds a monopole (j/4)·(T − 1)·∂E/∂n·dl and a dipole
    (k/4)·(T − 1)·E·dl. Only this change is integrated, so the surface need not be closed.
    """
    contour, aperture = radome.contour, radome.aperture(scan)
    stride = max(int(radome.wavelength / _SURFACE_POINTS_PER_WAVELENGTH / contour.step), 1)
    last = len(contour.points) - 1
    ends = np.append(np.arange(0, last, stride), last)
    middles = contour.points[(ends[:-1] + ends[1:]) // 2]
    ahead = radome.antenna.frame(middles, scan).real > 0
    points = middles[ahead]
    chords = np.diff(contour.points[ends])[ahead]
    lengths = np.abs(chords)
    normals = -1j * chords / lengths

    field, by_x, by_y = aperture.near_with_gradient(points)
    power_flow = (field * by_x.conj()).imag + 1j * (field * by_y.conj()).imag
    wall = radome.flat_wall(dot(np.exp(1j * np.angle(power_flow)), normals))
    change = (wall.insertion - 1) * lengths
    by_normal = by_x * normals.real + by_y * normals.imag
    monopoles = 0.25j * by_normal * change
    dipoles = radome.k / 4 * field * change
    return aperture + Sources(radome.k, points, monopoles, dipoles, normals)
