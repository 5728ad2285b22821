"""A radome's cross section with its antenna, at one frequency. Scan angles are from +x."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.materials.wall import Layer, Polarization, WallResponse, thickness, wall_response
from analysis.radomes.two_d.contours import Contour
from analysis.radomes.two_d.line_sources import LineAntenna, Sources
from analysis.units import wavenumber

# The closest and the widest spacing of the aperture's elements, in wavelengths. A judgement.
_ELEMENT_SPACINGS = (1 / 32, 1 / 4)
_GRAZING = math.radians(89.9)  # at 90° the impedance of air is infinite or zero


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
        """The radius of curvature at each point of the contour, in wavelengths."""
        # Rounded, so that a radius of just 5 wavelengths falls on one side of that limit.
        return np.round(self.contour.radii(self.wavelength) / self.wavelength, 2)

    def aperture(self, scan: float) -> Sources:
        """The bare antenna, with its elements so close that the wall cannot tell them apart."""
        seen = self.antenna.frame(self.contour.points, scan)
        beside = np.maximum(np.abs(seen.imag) - self.antenna.width / 2, 0)
        clearance = np.hypot(seen.real, beside).min() - thickness(self.wall) / 2
        if clearance < self.contour.step:
            raise DataError(
                f"The antenna touches the wall at a scan angle of {math.degrees(scan):g}°. "
                "Check its width, pivot and arm."
            )
        closest, widest = _ELEMENT_SPACINGS
        spacing = np.clip(clearance / 2, closest * self.wavelength, widest * self.wavelength)
        return self.antenna.sources(self.k, scan, spacing)

    def lit(self, scan: float) -> NDArray[np.intp]:
        """The points of the contour that lie in the aperture's parallel beam."""
        seen = self.antenna.frame(self.contour.points, scan)
        return np.flatnonzero((seen.real > 0) & (np.abs(seen.imag) <= self.antenna.width / 2))

    def least_radius(self, scan: float) -> float:
        """The least radius of curvature in the beam, in wavelengths; ∞ if no wall is lit."""
        return float(self.radii[self.lit(scan)].min(initial=math.inf))

    def flat_wall(self, cosines: Floats) -> WallResponse:
        """The response of the wall if it were flat, at these cosines of incidence."""
        incidence = np.minimum(np.arccos(np.minimum(np.abs(cosines), 1)), _GRAZING)
        return wall_response(self.wall, self.frequency, incidence, self.polarization)

    def crossings(self, scan: float, rays: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Where so many parallel rays meet the wall: the indices of the ray and of the point."""
        seen = self.antenna.frame(self.contour.points, scan)
        # The rays divide the plane into lanes. The wall crosses a ray where it changes lane.
        lane = np.floor((seen.imag / self.antenna.width + 0.5) * rays + 0.5).astype(np.intp)
        point = np.flatnonzero((lane[:-1] != lane[1:]) & (seen.real[1:] > 0))
        ray = np.minimum(lane[point], lane[point + 1])
        inside = (ray >= 0) & (ray < rays)
        return ray[inside], point[inside]
