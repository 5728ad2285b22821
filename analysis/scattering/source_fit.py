"""The far field of a small scatterer, without the error of the scan's border.

A scattered field does not fade towards the border. A window tames that for a large target, but
for one of a few wavelengths it leaves a ripple of one to three decibels inside the valid angle.
So point sources round the target are fitted to the scan by damped least squares. Whatever the
probe is, its reading is a scalar wave of its position r:

    V(r) = Σ cᵢ·exp(−jk|r − rᵢ|)/|r − rᵢ|,    whose far field is    D(n) = Σ cᵢ·exp(+jk·n·rᵢ)

That far field is exact, and only what the sources leave unexplained goes through the window.
"""

from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.patterns.directions import Directions
from analysis.patterns.probes import Probe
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
            self.strengths @ np.exp(1j * self.scan.k * (self.sources @ part))
            for part in np.array_split(outward, directions.size // _POINTS_AT_ONCE + 1, axis=1)
        ]
        of_rest = super().readings(directions)
        return np.asarray(of_rest + np.hstack(of_sources).reshape(of_rest.shape))

    def natural_grid(self) -> NaturalGrid:
        return self._natural_grid_by_sums()


def windowed_far_field(scan: Scan, probe: Probe, size: float, window: float) -> FarField:
    """The far field under a Tukey window that tapers the share `window` of each side."""
    return FarField(scan.windowed(window), probe, size=size, flat=1 - window)


def fitted_far_field(scan: Scan, probe: Probe, size: float, window: float) -> FarField:
    """The far field with sources fitted, if an object of that size is small enough for it."""
    if size > LARGEST_WAVELENGTHS * scan.wavelength:
        return windowed_far_field(scan, probe, size, window)
    radius = max(size / 2, _LEAST_RADIUS_WAVELENGTHS * scan.wavelength)
    sources = _shell(min(radius, _LARGEST_RADIUS * scan.distance), scan.wavelength)
    points = np.array(np.meshgrid(scan.x, scan.y, scan.distance, indexing="ij")).reshape(3, -1).T
    values = np.array(list(scan.fields.values())).reshape(len(scan.fields), -1)

    chosen = np.random.default_rng(0).permutation(len(points))[: _SAMPLES_PER_SOURCE * len(sources)]
    fitted = _damped_least_squares(_waves(scan.k, sources, points[chosen]), values[:, chosen].T)
    parts = np.array_split(points, len(points) // _POINTS_AT_ONCE + 1)
    explained = np.vstack([_waves(scan.k, sources, part) @ fitted for part in parts]).T
    unexplained = (values - explained).reshape(-1, len(scan.x), len(scan.y))

    rest = replace(scan, fields=dict(zip(scan.fields, unexplained, strict=True)))
    strengths = np.zeros((2, len(sources)), complex)
    strengths[scan.scanned] = fitted.T
    return FittedFarField(
        rest.windowed(window),
        probe,
        size=size,
        flat=1 - window,
        sources=sources,
        strengths=strengths,
    )


def _waves(k: float, sources: Floats, points: Floats) -> Complexes:
    """exp(−jkR)/R from each source to each point, shaped (point, source)."""
    apart = np.sqrt((points**2).sum(1)[:, None] + (sources**2).sum(1) - 2 * points @ sources.T)
    return np.asarray(np.exp(-1j * k * apart) / apart)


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
