"""The far field of a small scatterer, without the error of the scan's border.

A scattered field does not fade towards the border. A window tames that for a large target, but
for one of a few wavelengths it leaves a ripple of one to three decibels inside the valid angle.
So point sources round the target are fitted to the scan by damped least squares. Whatever the
probe is, its reading is a scalar wave of its position r:

    V(r) = Σ cᵢ·exp(−jk|r − rᵢ|)/|r − rᵢ|,    whose far field is    D(n) = Σ cᵢ·exp(+jk·n·rᵢ)

That far field is exact, and only what the sources leave unexplained goes through the window.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.patterns.directions import Directions
from analysis.planar.fft_grid import NaturalGrid
from analysis.planar.scan import Scan
from analysis.planar.transform import FarField

LARGEST_WAVELENGTHS = 8
"""A larger target is left to the window alone."""
# The numbers of the fit are judgements.
_DAMPING = 5e-3  # of the largest singular value: it keeps the sources tame where no scan sees them
_SAMPLES_PER_SOURCE = 8
_SOURCES_PER_WAVELENGTH = 2.2
_SPARE_SOURCES = 40
_LEAST_RADIUS_WAVELENGTHS = 0.6
_LARGEST_RADIUS = 0.7  # of the distance, which keeps the sources clear of the scan
_POINTS_AT_ONCE = 2000  # bounds the memory
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


@dataclass(frozen=True, kw_only=True)
class FittedFarField(FarField):
    """The far field of the fitted sources, plus that of `scan`, which is what they leave."""

    sources: Floats
    """Their positions, shaped (source, 3)."""
    strengths: Complexes
    """Shaped (polarisation, source)."""

    def readings(self, directions: Directions) -> Complexes:
        outward = directions.vectors.reshape(3, -1)
        of_sources = [
            self.strengths @ _phasors(self.scan.k * (self.sources @ part))
            for part in np.array_split(outward, directions.size // _POINTS_AT_ONCE + 1, axis=1)
        ]
        of_rest = super().readings(directions)
        return np.asarray(of_rest + np.hstack(of_sources).reshape(of_rest.shape))

    def natural_grid(self) -> NaturalGrid:
        return self._natural_grid_by_sums()


@dataclass(frozen=True)
class PointSources:
    """What is fitted to one scan."""

    places: Floats
    strengths: Complexes
    """Shaped (polarisation, source), for both polarisations."""
    rest: Scan


def fit_point_sources(scans: Sequence[Scan], size: float) -> list[PointSources]:
    """For an object of that size round the origin. The scans share a grid, and most of the work."""
    grid = scans[0]
    radius = max(size / 2, _LEAST_RADIUS_WAVELENGTHS * grid.wavelength)
    places = _shell(min(radius, _LARGEST_RADIUS * grid.distance), grid.wavelength)
    points = np.array(np.meshgrid(grid.x, grid.y, grid.distance, indexing="ij")).reshape(3, -1).T
    values = np.array([[scan.fields[name] for name in grid.fields] for scan in scans])
    columns = values.reshape(-1, len(points)).T

    chosen = np.random.default_rng(0).permutation(len(points))[: _SAMPLES_PER_SOURCE * len(places)]
    fitted = _damped_least_squares(_waves(grid.k, places, points[chosen]), columns[chosen])
    parts = np.array_split(points, len(points) // _POINTS_AT_ONCE + 1)
    explained = np.vstack([_waves(grid.k, places, part) @ fitted for part in parts])

    rests = values - explained.T.reshape(values.shape)
    strengths = np.zeros((len(scans), 2, len(places)), complex)
    strengths[:, grid.scanned] = fitted.T.reshape(len(scans), -1, len(places))
    return [
        PointSources(places, own, replace(grid, fields=dict(zip(grid.fields, rest, strict=True))))
        for own, rest in zip(strengths, rests, strict=True)
    ]


def _waves(k: float, sources: Floats, points: Floats) -> Complexes:
    """exp(−jkR)/R from each source to each point, shaped (point, source)."""
    apart = np.sqrt((points**2).sum(1)[:, None] + (sources**2).sum(1) - 2 * points @ sources.T)
    return _phasors(-k * apart, 1 / apart)


def _phasors(phases: Floats, sizes: Floats | float = 1.0) -> Complexes:
    """In single precision, sines are several times faster, and right to −80 dB at 1,000 radians."""
    single = phases.astype(np.float32)
    phasors = np.empty(phases.shape, complex)
    phasors.real, phasors.imag = sizes * np.cos(single), sizes * np.sin(single)
    return phasors


def _damped_least_squares(matrix: Complexes, values: Complexes) -> Complexes:
    """The c of (AᴴA + μ²)·c = AᴴV. The largest row sum of |AᴴA| bounds its largest eigenvalue."""
    gram = matrix.conj().T @ matrix
    damping = _DAMPING**2 * np.abs(gram).sum(axis=1).max() * np.eye(len(gram))
    return np.asarray(np.linalg.solve(gram + damping, matrix.conj().T @ values))


def _shell(radius: float, wavelength: float) -> Floats:
    """Points of a Fibonacci spiral, on two spheres in turn, shaped (source, 3).

    The spheres are a quarter wave apart, because one alone cannot radiate at its own resonances.
    """
    count = int(4 * np.pi * (_SOURCES_PER_WAVELENGTH * radius / wavelength) ** 2) + _SPARE_SOURCES
    number = np.arange(count)
    z = (2 * number + 1) / count - 1
    phi = number * _GOLDEN_ANGLE
    outward = np.array([np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z])
    inner_radius = radius - min(wavelength / 4, radius / 2)
    return np.asarray((outward * np.where(number % 2, inner_radius, radius)).T)
