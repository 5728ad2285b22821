"""A radome in two dimensions: its two flat-wall methods, and the figures of any method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.materials.wall import Layer, Polarization, WallResponse, thickness, wall_response
from analysis.radomes.two_d.contours import Contour
from analysis.radomes.two_d.line_sources import LineAntenna, Sources, dot
from analysis.units import wavenumber

TRUSTED_RADIUS = 5
"""In wavelengths: a wall that curves more gently is flat enough for the fast methods."""
FAILING_RADIUS = 2

_RAYS_PER_WAVELENGTH = 32
_SURFACE_POINTS_PER_WAVELENGTH = 6
_GRAZING = math.radians(89.9)


@dataclass(frozen=True)
class Radome:
    frequency: float
    contour: Contour
    wall: Sequence[Layer]
    """From the antenna's side."""
    antenna: LineAntenna
    polarization: Polarization = "te"
    """te has E along the cylinder's axis."""

    @property
    def k(self) -> float:
        return float(wavenumber(self.frequency))

    @property
    def wavelength(self) -> float:
        return 2 * np.pi / self.k

    @cached_property
    def radii(self) -> Floats:
        """Of curvature at each point of the contour, in wavelengths."""
        return np.round(self.contour.radii(self.wavelength) / self.wavelength, 2)

    def aperture(self, scan: float) -> Sources:
        """With its elements so close that the wall cannot tell them apart."""
        seen = self.antenna.frame(self.contour.points, scan)
        beside = np.maximum(np.abs(seen.imag) - self.antenna.width / 2, 0)
        clearance = np.hypot(seen.real, beside).min() - thickness(self.wall) / 2
        if clearance < self.contour.step:
            raise DataError(
                f"The antenna touches the wall at a scan angle of {math.degrees(scan):g}°. "
                "Check its width, pivot and arm."
            )
        spacing = np.clip(clearance / 2, self.wavelength / 32, self.wavelength / 4)
        return self.antenna.sources(self.k, scan, spacing)

    def lit(self, scan: float) -> NDArray[np.intp]:
        """The points of the contour that lie in the aperture's parallel beam."""
        seen = self.antenna.frame(self.contour.points, scan)
        return np.flatnonzero((seen.real > 0) & (np.abs(seen.imag) <= self.antenna.width / 2))

    def tightest(self, scan: float) -> float:
        """The least radius of curvature in the beam, in wavelengths."""
        return float(self.radii[self.lit(scan)].min(initial=math.inf))

    def flat_wall(self, cosines: Floats) -> WallResponse:
        incidence = np.minimum(np.arccos(np.minimum(np.abs(cosines), 1)), _GRAZING)
        return wall_response(self.wall, self.frequency, incidence, self.polarization)

    def crossings(self, scan: float, rays: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Wherever one of so many parallel rays meets the wall: its number, and the point's."""
        seen = self.antenna.frame(self.contour.points, scan)
        lane = np.floor((seen.imag / self.antenna.width + 0.5) * rays + 0.5).astype(np.intp)
        point = np.flatnonzero((lane[:-1] != lane[1:]) & (seen.real[1:] > 0))
        ray = np.minimum(lane[point], lane[point + 1])
        inside = (ray >= 0) & (ray < rays)
        return ray[inside], point[inside]


def ray_tracing(radome: Radome, scan: float) -> Sources:
    """Each parallel ray takes the flat wall's insertion coefficient at its own incidence."""
    spacing = radome.wavelength / _RAYS_PER_WAVELENGTH
    rays = radome.antenna.sources(radome.k, scan, spacing)
    ray, point = radome.crossings(scan, len(rays.points))
    wall = radome.flat_wall(dot(radome.contour.normals[point], np.exp(1j * scan)))
    weights = rays.monopoles.copy()
    np.multiply.at(weights, ray, wall.insertion)
    return replace(rays, monopoles=weights, dipoles=weights)


def surface_integration(radome: Radome, scan: float) -> Sources:
    """The aperture's field on the wall ahead, through a flat wall, and radiated from there.

    Only the change that the wall makes is integrated, so the surface need not be closed.
    """
    contour, aperture = radome.contour, radome.aperture(scan)
    stride = max(int(radome.wavelength / _SURFACE_POINTS_PER_WAVELENGTH / contour.step), 1)
    ends = np.append(np.arange(0, len(contour.points) - 1, stride), len(contour.points) - 1)
    points, chords = contour.points[(ends[:-1] + ends[1:]) // 2], np.diff(contour.points[ends])
    ahead = radome.antenna.frame(points, scan).real > 0
    points, lengths = points[ahead], np.abs(chords[ahead])
    normals = -1j * chords[ahead] / lengths
    field, by_x, by_y = aperture.near_with_gradient(points)
    flow = (field * by_x.conj()).imag + 1j * (field * by_y.conj()).imag
    change = (radome.flat_wall(dot(np.exp(1j * np.angle(flow)), normals)).insertion - 1) * lengths
    slope = by_x * normals.real + by_y * normals.imag
    return aperture + Sources(
        radome.k, points, 0.25j * slope * change, radome.k / 4 * field * change, normals
    )


@dataclass(frozen=True)
class Figures:
    """At each scan angle."""

    transmission: Floats
    """Of power, in the scan direction."""
    phase_delay: Floats
    boresight_error: Floats
    """How far the beam moves towards larger scan angles; NaN if it has fallen apart."""


def figures(radome: Radome, scans: Floats, covered: Sequence[Sources]) -> Figures:
    rows = []
    for scan, sources in zip(scans.tolist(), covered, strict=True):
        ahead = np.array([scan])
        ratio = sources.far(ahead)[0] / radome.aperture(scan).far(ahead)[0]
        # Whole turns are counted as for the flat wall, so that a thick one reads as in wall.csv.
        cosines = dot(radome.contour.normals[radome.lit(scan)], np.exp(1j * scan))
        flat = np.median(radome.flat_wall(cosines).phase_delay) if cosines.size else 0.0
        delay = flat - np.angle(ratio * np.exp(1j * flat))
        lobe = min(radome.wavelength / radome.antenna.width, 1)
        rows.append((abs(ratio) ** 2, delay, _shift(sources, scan, lobe)))
    return Figures(*np.array(rows).T)


def _shift(sources: Sources, scan: float, lobe: float) -> float:
    """Of the main beam's centroid above half power: a peak would hop from ripple to ripple."""
    offsets = np.linspace(-1.5, 1.5, 121) * lobe
    power = np.abs(sources.far(scan + offsets)) ** 2
    excess = np.maximum(power - power.max() / 2, 0)
    return math.nan if excess[0] or excess[-1] else float(np.average(offsets, weights=excess))
