"""From samples taken at known, slightly wrong places to the field on the regular grid.

The field is a sum of plane waves. A non-uniform FFT evaluates it at the true x and y, a Taylor
series carries it to the true z, and GMRES finds the grid values that reproduce the samples.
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

_NEGLIGIBLE_WAVELENGTHS = 1 / 1000
_LARGEST_WAVELENGTHS = 0.5


def matters(offsets: Floats, wavelength: float) -> bool:
    return bool(np.abs(offsets).max() > _NEGLIGIBLE_WAVELENGTHS * wavelength)


def corrected(scan: Scan, offsets: Mapping[str, Floats]) -> Scan:
    """For each polarisation, `offsets` leads from the grid to the probe, shaped (3, x, y)."""
    fields = {
        name: _on_grid(scan, field, offsets[name])
        if matters(offsets[name], scan.wavelength)
        else field
        for name, field in scan.fields.items()
    }
    return replace(scan, fields=fields)


def _on_grid(scan: Scan, samples: Complexes, offsets: Floats) -> Complexes:
    if (largest := np.abs(offsets).max()) > _LARGEST_WAVELENGTHS * scan.wavelength:
        raise DataError(
            f"A position is off by {1000 * largest:.3g} mm, more than half a wavelength. "
            "That cannot be corrected."
        )
    shape, k = samples.shape, scan.k
    padded = (2 * shape[0], 2 * shape[1])
    kx, ky = (
        2 * np.pi * np.fft.fftfreq(n, step) for n, step in zip(padded, scan.steps, strict=True)
    )
    # Against the wave along z, which is put right beforehand. Evanescent waves keep their size.
    lag = k - np.sqrt(np.maximum(k**2 - np.add.outer(kx**2, ky**2), 0))
    dz = offsets[2].ravel()
    reach = k * np.abs(dz).max()
    terms = next(n for n in range(1, 40) if reach**n / math.factorial(n) < 1e-6)
    by_mode = np.array([(1j * lag / k) ** n / math.factorial(n) for n in range(terms)])
    by_point = np.array([(k * dz) ** n for n in range(terms)])
    plan = finufft.Plan(2, padded, n_trans=terms, eps=1e-8, isign=1, modeord=1, nthreads=1)
    places = np.indices(shape) + offsets[:2] / np.reshape(scan.steps, (2, 1, 1))
    plan.setpts(*(2 * np.pi * place.ravel() / n for place, n in zip(places, padded, strict=True)))

    def sample(values: Complexes) -> Complexes:
        modes = np.fft.fft2(values.reshape(shape), padded, norm="forward")
        return np.asarray((plan.execute(by_mode * modes).reshape(terms, -1) * by_point).sum(axis=0))

    wanted = samples.ravel() * np.exp(1j * k * dz)
    operator = scipy.sparse.linalg.LinearOperator(
        (samples.size, samples.size), sample, dtype=complex
    )
    values, failed = scipy.sparse.linalg.gmres(
        operator, wanted, x0=wanted, rtol=1e-5, restart=60, maxiter=3
    )
    if failed:
        raise DataError("The position errors are too large for the step, and cannot be corrected.")
    return np.asarray(values.reshape(shape))
