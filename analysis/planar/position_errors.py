"""From samples taken at known, slightly wrong places to the field on the regular grid.

The field is a sum of plane waves A(kx, ky), where A is the FFT of the unknown grid values. A probe
that is off its grid point by (δx, δy, δz) reads V, and with kz = √(k² − kx² − ky²):

    V·exp(+jk·δz) = Σₙ (k·δz)ⁿ · Σ A·(j(k − kz)/k)ⁿ/n! · exp(j·kx·(x + δx) + j·ky·(y + δy))

The outer sum is the Taylor series of exp(j(k − kz)·δz), and each inner sum is a non-uniform FFT.
GMRES finds the grid values that reproduce the samples. Wittmann, Alpert and Francis published an
O(N log N) transform for the same problem.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import finufft
import numpy as np
import scipy

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.planar.scan import Scan

_NEGLIGIBLE_WAVELENGTHS = 1 / 1000  # at most 0.36° of phase
_LARGEST_WAVELENGTHS = 0.5
_PADDING = 2  # so that one edge of the scan does not wrap round to the other
# The solution is good to −100 dB, and what it is built on is better still.
_SOLVER_TOLERANCE = 1e-5
_TAYLOR_TOLERANCE = 1e-6
_NUFFT_TOLERANCE = 1e-8
# What has not converged after this many steps is refused; a judgement.
_STEPS_PER_RESTART = 60
_MOST_RESTARTS = 3


def worth_correcting(offsets: Floats, wavelength: float) -> bool:
    return bool(np.abs(offsets).max() > _NEGLIGIBLE_WAVELENGTHS * wavelength)


def correct_positions(scan: Scan, offsets: Mapping[str, Floats]) -> Scan:
    """For each polarisation, `offsets` leads from the grid to the probe, shaped (3, x, y)."""
    fields = dict(scan.fields)
    for name, samples in scan.fields.items():
        if worth_correcting(offsets[name], scan.wavelength):
            fields[name] = _on_grid(scan, samples, offsets[name])
    return replace(scan, fields=fields)


def _on_grid(scan: Scan, samples: Complexes, offsets: Floats) -> Complexes:
    largest = np.abs(offsets).max()
    if largest > _LARGEST_WAVELENGTHS * scan.wavelength:
        raise DataError(
            f"A position is off by {1000 * largest:.3g} mm, more than half a wavelength. "
            "That cannot be corrected."
        )
    wanted = samples.ravel() * np.exp(1j * scan.k * offsets[2].ravel())
    values, failed = scipy.sparse.linalg.gmres(
        _sampling_operator(scan, offsets),
        wanted,
        x0=wanted,
        rtol=_SOLVER_TOLERANCE,
        restart=_STEPS_PER_RESTART,
        maxiter=_MOST_RESTARTS,
    )
    if failed:
        raise DataError("The position errors are too large for the step, and cannot be corrected.")
    return np.asarray(values.reshape(samples.shape))


def _sampling_operator(
    scan: Scan, offsets: Floats
) -> "scipy.sparse.linalg.LinearOperator[np.complex128]":
    """The right side of the equation above, as a function of the flattened grid values."""
    k = scan.k
    shape = (len(scan.x), len(scan.y))
    padded = (_PADDING * shape[0], _PADDING * shape[1])
    kx = 2 * np.pi * np.fft.fftfreq(padded[0], scan.steps[0])
    ky = 2 * np.pi * np.fft.fftfreq(padded[1], scan.steps[1])
    kz = np.sqrt(np.maximum(k**2 - np.add.outer(kx**2, ky**2), 0))  # evanescent waves keep size

    k_dz = k * offsets[2].ravel()
    terms = _taylor_terms(np.abs(k_dz).max())
    by_wave = np.array([(1j * (k - kz) / k) ** n / math.factorial(n) for n in range(terms)])
    by_point = np.array([k_dz**n for n in range(terms)])

    nufft = finufft.Plan(
        2, padded, n_trans=terms, eps=_NUFFT_TOLERANCE, isign=1, modeord=1, nthreads=1
    )
    x_steps, y_steps = np.indices(shape) + offsets[:2] / np.reshape(scan.steps, (2, 1, 1))
    nufft.setpts(2 * np.pi * x_steps.ravel() / padded[0], 2 * np.pi * y_steps.ravel() / padded[1])

    def sample(values: Complexes) -> Complexes:
        waves = np.fft.fft2(values.reshape(shape), padded, norm="forward")
        inner_sums = nufft.execute(by_wave * waves).reshape(terms, -1)
        return np.asarray((inner_sums * by_point).sum(axis=0))

    return scipy.sparse.linalg.LinearOperator((k_dz.size, k_dz.size), sample, dtype=complex)


def _taylor_terms(largest_phase: float) -> int:
    """How many terms of the series for exp(j·phase) reach the tolerance."""
    terms = 1
    while largest_phase**terms / math.factorial(terms) >= _TAYLOR_TOLERANCE:
        terms += 1
    return terms
