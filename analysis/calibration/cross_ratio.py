"""Cross-ratio calibration: the bench is a bilinear map from a plate's coefficient to S21.

A bilinear map V = (a·T + b)/(c·T + d) keeps cross-ratios. So three standards of known insertion
coefficient T₁, T₂, T₃, measured as V₁, V₂, V₃, give the T of a sample that is measured as V:

    M = (V₁ − V₂)(V₃ − V) / ((V₂ − V₃)(V − V₁))
    T = T₁ + (T₃ − T₁)(T₁ − T₂) / (M·(T₂ − T₃) + T₁ − T₂)

Every T must be an insertion coefficient, that is, relative to the same path in air.
"""

from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Floats


@dataclass(frozen=True)
class CrossRatioSolution:
    """The sample's insertion coefficient, and its derivatives by each input."""

    value: Complexes
    by_known: Complexes
    """∂T/∂Tᵢ, shaped (standard, frequency)."""
    by_measured: Complexes
    """∂T/∂Vᵢ."""
    by_sample: Complexes
    """∂T/∂V."""

    @property
    def leverage(self) -> Floats:
        """√Σ|∂T/∂Tᵢ|², by which the standards' errors grow: about 1 between them, more outside."""
        return np.asarray(np.linalg.norm(self.by_known, axis=0))


def solve(known: Complexes, measured: Complexes, sample: Complexes) -> CrossRatioSolution:
    """`known` (the Tᵢ) and `measured` (the Vᵢ) are shaped (3, frequency); `sample` is V.

    The formula is rearranged as a weighted mean of the standards, which stays finite when the
    sample equals one of them.
    """
    # For each standard, the other two.
    t1, t2 = np.roll(known, -1, axis=0), np.roll(known, -2, axis=0)
    v1, v2 = np.roll(measured, -1, axis=0), np.roll(measured, -2, axis=0)
    weights = (t1 - t2) * (sample - v1) * (sample - v2)
    # Equal cross-ratios mean Σ (Tⱼ − Tₖ)(T − Tᵢ)/(V − Vᵢ) = 0 over the three rotations.
    value = (weights * known).sum(axis=0) / weights.sum(axis=0)
    # Moving one standard moves T along the quadratic that is zero at the other two.
    by_known = (value - t1) * (value - t2) / ((known - t1) * (known - t2))
    # The map's slope ∂T/∂V at each standard.
    slopes = (
        (known - t1) * (known - t2) * (v1 - v2) / ((measured - v1) * (measured - v2) * (t1 - t2))
    )
    by_measured = -by_known * slopes
    # A shift of all four measurements alike changes nothing.
    return CrossRatioSolution(value, by_known, by_measured, -by_measured.sum(axis=0))
