"""What a probe's two orientations read of a field's two components, and the way back.

A matrix [[a₁, b₁], [a₂, b₂]] is shaped (2, 2, ...), and its readings D₁ and D₂ are shaped (2, ...).
"""

import numpy as np

from analysis.arrays import Complexes, Floats

_LEAST_DETERMINANT = 1e-30  # stands for zero, so that a blind direction still holds a number
_TINY = 1e-300  # keeps a blind direction from dividing zero by zero


def determinant(matrix: Complexes) -> Complexes:
    (a1, b1), (a2, b2) = matrix
    return np.asarray(a1 * b2 - a2 * b1)


def solve(matrix: Complexes, readings: Complexes) -> Complexes:
    """The two components, from D₁ and D₂."""
    (a1, b1), (a2, b2) = matrix
    d1, d2 = readings
    delta = determinant(matrix)
    delta = np.where(delta == 0, _LEAST_DETERMINANT, delta)
    return np.asarray(np.array([d1 * b2 - d2 * b1, a1 * d2 - a2 * d1]) / delta)


def weakest_response(matrix: Complexes) -> Floats:
    """The smaller singular value σ₂, from σ₁² + σ₂² = Σ|entries|² and σ₁·σ₂ = |Δ|."""
    sum_of_squares = (np.abs(matrix) ** 2).sum(axis=(0, 1))
    product = np.abs(determinant(matrix))
    difference = np.sqrt(np.maximum(sum_of_squares**2 - 4 * product**2, 0))
    larger = np.sqrt((sum_of_squares + difference) / 2 + _TINY)
    return np.asarray(product / larger)
