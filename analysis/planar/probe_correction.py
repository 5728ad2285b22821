"""What a probe reads of a plane wave, and the way back from its readings to the wave.

By reciprocity, a probe in orientation i reads Dᵢ = Pᵢ·E of a wave E that travels along n. Pᵢ is
the probe's transmitted far field, as mounted, towards −n; no conjugate is taken. Two orientations
give two equations for the wave's two Ludwig-3 components:

    D₁ = a₁·Ex + b₁·Ey        Ex = (D₁·b₂ − D₂·b₁)/Δ
    D₂ = a₂·Ex + b₂·Ey        Ey = (a₁·D₂ − a₂·D₁)/Δ        Δ = a₁·b₂ − a₂·b₁

Echoes between the probe and the antenna are ignored.
"""

import numpy as np

from analysis.arrays import Complexes
from analysis.patterns.directions import Directions
from analysis.patterns.probes import ProbeModel

LEAST_COSINE = 1e-4
"""The least cos θ at which anything is worked out: on the horizon the equations read 0 = 0."""


def off_horizon(directions: Directions) -> Directions:
    """The directions ahead with the same u and v, those on the horizon being drawn in a little."""
    sine = np.hypot(directions.u, directions.v)
    shrink = 1 / np.maximum(sine / np.sqrt(1 - LEAST_COSINE**2), 1)
    w = np.maximum(np.abs(directions.w), LEAST_COSINE)
    return Directions(directions.u * shrink, directions.v * shrink, w)


def coupling(probe: ProbeModel, frequency: float, directions: Directions) -> Complexes:
    """The matrix [[a₁, b₁], [a₂, b₂]], shaped (2, 2, ...).

    For polarisation x the probe's own axes are (x, −y, −z), and for y they are (y, x, −z).
    """
    u, v, w = directions.u, directions.v, directions.w
    x_along, x_across = probe.pattern(frequency, -u, v, w)
    y_along, y_across = probe.pattern(frequency, -v, -u, w)
    return np.array([[x_along, -x_across], [y_across, y_along]])
