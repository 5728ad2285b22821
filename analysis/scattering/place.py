"""Where a scattered field comes from, by following its rays back from the scan.

Let A be the scan's plane-wave spectrum, and X that of the scan times x. The ray in the direction
(u, v, w) crosses the scan at x = Re(X/A). If it comes from the point (x₀, y₀, z₀), then

    x = x₀ + (d − z₀)·u/w

and likewise for y. Least squares over the rays, each weighted by its power, gives that point.
"""

import numpy as np

from analysis.arrays import Floats
from analysis.planar.fft_grid import natural_cosines
from analysis.planar.scan import Scan

# These are judgements.
_STEEPEST_SINE = 0.8  # beyond, u/w grows so fast that noise would decide the depth
_WEAKEST_RAY = 0.01  # of the strongest one's power
_LEAST_SPREAD = 0.02  # of the rays' slopes: a narrower beam does not tell its depth


def ray_centre(scan: Scan, window: float) -> Floats:
    """The point that the rays pass most closely. Parallel rays give one in the plane z = 0."""
    fields = np.array(list(scan.windowed(window).fields.values()))
    cosines = np.array(np.meshgrid(*natural_cosines(scan), indexing="ij"))
    plain, *weighted = (np.fft.ifft2(fields * factor) for factor in (1, scan.x[:, None], scan.y))
    sine = np.hypot(*cosines)
    power = (np.abs(plain) ** 2).sum(axis=0) * (sine < _STEEPEST_SINE)
    rays = power > _WEAKEST_RAY * power.max()
    if not rays.any():
        return np.zeros(3)

    weights = power[rays] / power[rays].sum()
    slopes = cosines[:, rays] / np.sqrt(1 - sine[rays] ** 2)
    in_scan = (plain.conj() * weighted).real.sum(axis=1)[:, rays] / power[rays]
    at_zero = in_scan - scan.distance * slopes
    spread = slopes - (slopes @ weights)[:, None]
    variance = (spread**2).sum(axis=0) @ weights
    z = -(spread * at_zero).sum(axis=0) @ weights / variance if variance > _LEAST_SPREAD**2 else 0
    return np.append((at_zero + z * slopes) @ weights, z)
