"""What a radome does to its antenna's beam at each scan angle, by any one method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.radomes.two_d.flat_wall import TRUSTED_RADIUS, ray_tracing, surface_integration
from analysis.radomes.two_d.line_sources import Sources, dot
from analysis.radomes.two_d.moment_method import CONVERGED, moment_method
from analysis.radomes.two_d.radome import Radome
from analysis.units import decibels

# The beam is looked for within so many λ/width of the scan direction. That reaches the first
# nulls of a cosine taper.
_BEAM_SEARCH = 1.5
_BEAM_POINTS = 121
# A pattern has a point every half degree, or more for an aperture of over 20 wavelengths.
_LEAST_POINTS_PER_DEGREE = 2
_WAVELENGTHS_PER_POINT = 10
_ROUNDING = 1e-6


class RadomeMethod(StrEnum):
    """The most exact comes first."""

    MOMENT_METHOD = "mom"
    SURFACE_INTEGRATION = "aisi"
    RAY_TRACING = "rt"


@dataclass(frozen=True)
class Prediction:
    """Every array runs over the scan angles, unless it says otherwise."""

    radome: Radome
    method: RadomeMethod
    scans: Floats
    transmission: Floats
    """|covered/bare|² of the far field in the scan direction."""
    phase_delay: Floats
    boresight_error: Floats
    """How far the beam moves towards larger scan angles; NaN if it has fallen apart."""
    least_radius: Floats
    """Of the wall's curvature in the beam, in wavelengths."""
    mesh_error: Floats
    """The moment method's last change of covered/bare. NaN for the other methods."""
    pattern_angles: Floats
    """From the scan direction."""
    bare_db: Floats
    """Shaped (scan, pattern angle), like `covered_db`."""
    covered_db: Floats

    @property
    def is_fast(self) -> bool:
        return self.method is not RadomeMethod.MOMENT_METHOD

    @property
    def trusted(self) -> Flags:
        return self.least_radius > TRUSTED_RADIUS if self.is_fast else self.mesh_error < CONVERGED

    @property
    def transmission_error(self) -> Floats:
        """What `mesh_error` can do to `transmission`."""
        return np.asarray(2 * np.sqrt(self.transmission) * self.mesh_error)

    @property
    def phase_error(self) -> Floats:
        """What `mesh_error` can do to `phase_delay`."""
        return self.mesh_error / np.sqrt(self.transmission)


def predict(radome: Radome, method: RadomeMethod, scans: Floats, memory: float) -> Prediction:
    """`memory` is the most that the moment method may use, in bytes."""
    bare = [radome.aperture(scan) for scan in scans]
    if method is RadomeMethod.MOMENT_METHOD:
        solution = moment_method(radome, scans, memory)
        covered, mesh_error = solution.covered, solution.error
    else:
        through_wall = ray_tracing if method is RadomeMethod.RAY_TRACING else surface_integration
        covered = [through_wall(radome, scan) for scan in scans]
        mesh_error = np.full(scans.shape, np.nan)
    transmission, phase_delay, boresight_error = np.empty((3, len(scans)))
    for index, scan in enumerate(scans.tolist()):
        ratio = covered[index].far_at(scan) / bare[index].far_at(scan)
        transmission[index] = abs(ratio) ** 2
        phase_delay[index] = _phase_delay(radome, scan, ratio)
        boresight_error[index] = _beam_shift(radome, scan, covered[index])
    angles = _pattern_angles(radome)
    return Prediction(
        radome,
        method,
        scans,
        transmission,
        phase_delay,
        boresight_error,
        least_radius=np.array([radome.least_radius(scan) for scan in scans]),
        mesh_error=mesh_error,
        pattern_angles=angles,
        bare_db=_patterns(bare, scans, angles),
        covered_db=_patterns(covered, scans, angles),
    )


def _phase_delay(radome: Radome, scan: float, ratio: complex) -> float:
    """−arg(ratio), with the whole turns of the flat wall, so that a thick one reads as there."""
    cosines = dot(radome.contour.normals[radome.lit(scan)], np.exp(1j * scan))
    flat = np.median(radome.flat_wall(cosines).phase_delay) if cosines.size else 0.0
    return float(flat - np.angle(ratio * np.exp(1j * flat)))


def _beam_shift(radome: Radome, scan: float, covered: Sources) -> float:
    """The shift of the beam's centroid above half power. A peak would hop from ripple to ripple."""
    lobe = min(radome.wavelength / radome.antenna.width, 1)
    offsets = np.linspace(-_BEAM_SEARCH, _BEAM_SEARCH, _BEAM_POINTS) * lobe
    power = np.abs(covered.far(scan + offsets)) ** 2
    above_half = np.maximum(power - power.max() / 2, 0)
    if above_half[0] or above_half[-1]:
        return math.nan
    return float(np.average(offsets, weights=above_half))


def _pattern_angles(radome: Radome) -> Floats:
    wavelengths = radome.antenna.width / radome.wavelength
    needed = math.ceil(wavelengths / _WAVELENGTHS_PER_POINT - _ROUNDING)
    per_degree = max(needed, _LEAST_POINTS_PER_DEGREE)
    return np.radians(np.linspace(-90, 90, 180 * per_degree + 1))


def _patterns(sources: Sequence[Sources], scans: Floats, angles: Floats) -> Floats:
    fields = [at_scan.far(scan + angles) for at_scan, scan in zip(sources, scans, strict=True)]
    return decibels(fields)
