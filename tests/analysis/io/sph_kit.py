"""Small .sph files, and their far fields by Hansen's pattern functions."""

from math import factorial

import numpy as np
from scipy.special import lpmv

from tests import kit

DEGREE, ORDER = 4, 2
_MODES = [(m, n) for m in range(-ORDER, ORDER + 1) for n in range(max(abs(m), 1), DEGREE + 1)]
_RANDOM = kit.noise(1, 2 * len(_MODES), seed=5).reshape(-1, 2)
Q = dict(zip(_MODES, _RANDOM / np.linalg.norm(_RANDOM), strict=True))
"""Q₁ and Q₂ by m and n, of a lossless antenna on the scale of gain."""

GRASP = (
    "2030/01/02 at 03:04:05, Source: horn_3GHz, Freq [GHz]:   {ghz:.9f}\nSWE\n  10  6  4  2\n"
    "Rotation angles (Theta, Phi, Chi)=(0.0, 0.0, 0.0)\n" + " 0.0 180.0 0.0 359.99 0.0\n" * 2
) + "DUMMY\nDUMMY\n"
FEKO = (
    "TICRA SWE file export by Altair Feko on 2030-01-02\nFilename: horn.sph\n 10 6 4 2 1\n"
    " Frequency =   {ghz:.5f}E+009 Hz\n" + " 0.0E+00 0.0E+00 0.0E+00 0.0E+00 0.0E+00\n" * 2
) + " \n \n"
BARE = "\nhorn\n10 6 4 2\n" + "-\n" * 5


def text(header=GRASP, ghz=10, scale=1, q=Q, number=" {:.9E}".format):
    lines = []
    for order in range(ORDER + 1):
        rows = [
            scale * q.get((m, n), np.zeros(2, complex))
            for n in range(max(order, 1), DEGREE + 1)
            for m in sorted({-order, order})
        ]
        lines.append(f" {order} {np.sum(np.abs(rows) ** 2) / 2:.6E}")
        lines += ["".join(map(number, row.view(float))) for row in rows]
    return header.format(ghz=ghz) + "\n".join(lines) + "\n"


def far_field(theta, phi, q=Q):
    """Eθ and Eφ off the poles, with time as exp(+jωt)."""
    theta, phi = np.broadcast_arrays(theta, phi)
    total = 0
    for (m, n), (q1, q2) in q.items():
        norm = np.sqrt((n + 0.5) * factorial(n - abs(m)) / factorial(n + abs(m))) * (-1) ** m
        below, at, above = (norm * lpmv(abs(m), n, np.cos(theta + d)) for d in (-1e-5, 0, 1e-5))
        slope, turn = (above - below) / 2e-5, 1j * m * at / np.sin(theta)
        factor = np.sqrt(2 / (n * (n + 1))) * (-1) ** max(m, 0) * (-1j) ** n * np.exp(1j * m * phi)
        total += factor * (-1j * q1 * np.array([turn, -slope]) + q2 * np.array([slope, turn]))
    return np.conj(total)
