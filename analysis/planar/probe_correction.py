"""What a probe reads of a plane wave, and the way back from its readings to the wave.

By reciprocity, a probe in orientation i reads Dᵢ = Pᵢ·E of a wave E that travels along n. Pᵢ is
the probe's transmitted far field, as mounted, towards −n; no conjugate is taken. Two orientations
give two equations for the wave's two Ludwig-3 components:

    D₁ = a₁·Ex + b₁·Ey        Ex = (D₁·b₂ − D₂·b₁)/Δ
    D₂ = a₂·Ex + b₂·Ey        Ey = (a₁·D₂ − a₂·D₁)/Δ        Δ = a₁·b₂ − a₂·b₁

Echoes between the probe and the antenna are ignored.
"""

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.patterns.directions import Directions
from analysis.patterns.probes import Probe

LEAST_COSINE = 1e-4
"""The least cos θ at which anything is worked out: on the horizon the equations read 0 = 0."""
_LEAST_DETERMINANT = 1e-30  # stands for zero, so that a blind direction still holds a number
_TINY = 1e-300  # keeps a blind direction from dividing zero by zero


def off_horizon(directions: Directions) -> Directions:
    """The directions ahead with the same u and v, those on the horizon being drawn in a little."""
    sine = np.hypot(directions.u, directions.v)
    shrink = 1 / np.maximum(sine / np.sqrt(1 - LEAST_COSINE**2), 1)
    w = np.maximum(np.abs(directions.w), LEAST_COSINE)
    return Directions(directions.u * shrink, directions.v * shrink, w)


def coupling(probe: Probe, frequency: float, directions: Directions) -> Complexes:
    """The matrix [[a₁, b₁], [a₂, b₂]], shaped (2, 2, ...).

    For polarisation x the probe's own axes are (x, −y, −z), and for y they are (y, x, −z).
    """
    u, v, w = directions.u, directions.v, directions.w
    x_along, x_across = probe.pattern(frequency, -u, v, w)
    y_along, y_across = probe.pattern(frequency, -v, -u, w)
    return np.array([[x_along, -x_across], [y_across, y_along]])


def determinant(matrix: Complexes) -> Complexes:
    (a1, b1), (a2, b2) = matrix
    return np.asarray(a1 * b2 - a2 * b1)


def solve(matrix: Complexes, readings: Complexes) -> Complexes:
    """Ex and Ey from D₁ and D₂."""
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
