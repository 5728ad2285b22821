"""The far field of a small scatterer, without the error of the scan's border.

A scattered field does not fade towards the border. A window tames that for a large target, but
for one of a few wavelengths it leaves a ripple of one to three decibels inside the valid angle.
So point sources round the target are fitted to the scan. Their far field is exact, and only what
they leave unexplained goes through the window.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.patterns.probes import Probe
from analysis.planar.scan import Scan
from analysis.planar.transform import FarField

LARGEST_WAVELENGTHS = 8
"""A larger target is left to the window alone."""
_DAMPING = 5e-3  # of the largest singular value: it keeps the sources tame where no scan sees them
_SAMPLES_PER_SOURCE = 8
_POINTS_AT_ONCE = 2000


@dataclass(frozen=True)
class _Completed(FarField):
    """Its `scan` is what the sources leave."""

    sources: Floats = field(kw_only=True)
    strengths: Complexes = field(kw_only=True)
    """Shaped (polarisation, source)."""

    def readings(self, u: Floats, v: Floats, w: Floats) -> Complexes:
        outward = np.array([u, v, w]).reshape(3, -1)
        exact = [
            self.strengths @ np.exp(1j * self.scan.k * (self.sources @ part))
            for part in np.array_split(outward, u.size // _POINTS_AT_ONCE + 1, axis=1)
        ]
        return np.asarray(super().readings(u, v, w) + np.hstack(exact).reshape(2, *u.shape))


def completed(scan: Scan, probe: Probe, size: float, window: float) -> FarField:
    """What a probe reads is a scalar wave of its position, whatever the probe is."""
    radius = min(max(size / 2, 0.6 * scan.wavelength), 0.7 * scan.distance)
    if size > LARGEST_WAVELENGTHS * scan.wavelength:
        return FarField(scan.windowed(window), probe)
    sources = _shell(radius, scan.wavelength)
    points = np.array(np.meshgrid(scan.x, scan.y, scan.distance, indexing="ij")).reshape(3, -1).T
    values = np.array(list(scan.fields.values())).reshape(len(scan.fields), -1)

    def waves(at: Floats) -> Complexes:
        apart = np.sqrt((at**2).sum(1)[:, None] + (sources**2).sum(1) - 2 * at @ sources.T)
        return np.asarray(np.exp(-1j * scan.k * apart) / apart)

    chosen = np.random.default_rng(0).permutation(len(points))[: _SAMPLES_PER_SOURCE * len(sources)]
    matrix = waves(points[chosen])
    gram = matrix.conj().T @ matrix
    damping = _DAMPING**2 * np.abs(gram).sum(axis=1).max() * np.eye(len(sources))
    found = np.linalg.solve(gram + damping, matrix.conj().T @ values[:, chosen].T)
    parts = np.array_split(points, len(points) // _POINTS_AT_ONCE + 1)
    left = values - np.vstack([waves(part) @ found for part in parts]).T
    rest = dict(zip(scan.fields, left.reshape(-1, len(scan.x), len(scan.y)), strict=True))
    strengths = np.zeros((2, len(sources)), complex)
    strengths[["xy".index(name) for name in scan.fields]] = found.T
    return _Completed(
        replace(scan, fields=rest).windowed(window), probe, sources=sources, strengths=strengths
    )


def _shell(radius: float, wavelength: float) -> Floats:
    """Two spheres a quarter wave apart: one alone cannot radiate its own resonances."""
    count = int(4 * np.pi * (2.2 * radius / wavelength) ** 2) + 40
    number = np.arange(count)
    z, phi = (2 * number + 1) / count - 1, number * np.pi * (3 - 5**0.5)
    outward = np.array([np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z])
    return np.asarray((outward * (radius - min(wavelength / 4, radius / 2) * (number % 2))).T)
