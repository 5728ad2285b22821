"""The modes of a field that is known only on some of the sphere's rings.

Each order and hand is fitted to its rings by least squares. Some sums of modes are nearly zero on
all of those rings, and noise would blow them up. So the fit is damped, by the share of the power
that no modes explain: a sum that is seen more weakly than that is left out. The degrees beyond
kr₀ are damped ever more, since an antenna has ever less in them.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.scans.fit import SPARE_MODES
from analysis.spherical.layout import Layout
from analysis.spherical.modes import Modes
from analysis.spherical.series import real_product, to_hands
from analysis.spherical.wigner import HANDS, SmallD

_LEAST_DAMPING = 1e-8  # −80 dB, below the noise of any range
_FALL_PER_DEGREE = 2.0  # in power beyond kr₀; a judgement, and less than most antennas show


@dataclass(frozen=True)
class _Fit:
    """Of a(s, m, n) and a(−s, −m, n), which share their functions of θ."""

    functions: Floats
    """Shaped (ring, n), and scaled so that a whole sphere would make them orthonormal."""
    given: Complexes
    """Shaped (ring, 2)."""

    def solution(self, damping: float | Floats) -> Complexes:
        normal = self.functions.T @ self.functions
        normal[np.diag_indices_from(normal)] += damping
        factor = scipy.linalg.cho_factor(normal, check_finite=False)
        sums = real_product(self.functions.T, self.given).view(float)
        solved = scipy.linalg.cho_solve(factor, sums, check_finite=False)
        return np.ascontiguousarray(solved).view(complex)

    def unexplained(self) -> float:
        left = self.given - real_product(self.functions, self.solution(_LEAST_DAMPING))
        return float(np.vdot(left, left).real)


def fitted_modes(layout: Layout, field: Complexes, needed: int) -> Modes:
    """`field` is Fθ and Fφ on the layout's grid. `needed` is the `needed_modes` of its sources."""
    degree = min(needed, layout.degree)
    weights = np.sqrt(layout.ring_areas / (2 * np.pi))[:, None]
    harmonics = to_hands(layout.harmonics(field, degree)) * weights
    most = harmonics.shape[-1] // 2
    norms = np.sqrt(np.arange(degree + 1) + 0.5)
    small_d = SmallD(layout.rings, degree)

    fits = {}
    for m in range(most + 1):
        for own, hand in enumerate(HANDS):
            reversed_order = (-1) ** (m + 1) * harmonics[1 - own, :, most - m]
            given = np.column_stack([harmonics[own, :, most + m], reversed_order])
            fits[m, own] = _Fit(weights * small_d.of(m, hand) * norms[m:], given)
    power = np.vdot(harmonics, harmonics).real or 1.0
    damping = _LEAST_DAMPING + sum(fit.unexplained() for fit in fits.values()) / power

    beyond_radius = np.maximum(np.arange(degree + 1) - (needed - SPARE_MODES), 0)
    by_degree = damping * _FALL_PER_DEGREE**beyond_radius
    coefficients = np.zeros((2, 2 * most + 1, degree + 1), complex)
    for (m, own), fit in fits.items():
        found = (1 + damping) * fit.solution(by_degree[m:]).T * norms[m:]  # keeps the gain
        coefficients[1 - own, most - m, m:] = found[1]
        coefficients[own, most + m, m:] = found[0]
    return Modes(coefficients)
