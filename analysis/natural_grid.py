"""The far field in all the directions that a scan's FFT gives, at little more than its cost."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.fft

from analysis.farfield import FarField, forward_cosine
from analysis.units import Complexes, Flags, Floats


@dataclass(frozen=True)
class NaturalGrid:
    u: Floats
    v: Floats
    """In the FFT's order: zero first, and the negative ones last."""
    ludwig: Complexes
    """As from `FarField.at`, shaped (2, u, v). It is zero where no wave propagates."""

    @property
    def visible(self) -> Flags:
        return np.asarray(np.add.outer(self.u**2, self.v**2) < 1)


@cache
def _helper() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, "spectrum")


def natural_grid(far: FarField) -> NaturalGrid:
    """A second core transforms the scan while this one works out the probe's terms."""
    scan = far.scan
    u, v = (scan.wavelength * np.fft.fftfreq(len(a), a[1] - a[0]) for a in (scan.x, scan.y))
    if far.second_plane or type(far) is not FarField:
        grid = np.meshgrid(u, v, indexing="ij")
        return NaturalGrid(u, v, far.at(*grid) * (np.hypot(*grid) < 1))
    spectra = _helper().submit(_spectra, far, u, v)
    if far.probe.is_symmetric:
        # One quadrant serves all four: mirroring only turns the sign of the crossed terms.
        i, j = (np.minimum(n := np.arange(len(axis)), len(axis) - n) for axis in (u, v))
        terms = _terms(far, np.abs(u[: i.max() + 1]), np.abs(v[: j.max() + 1]))
        terms = terms.take(j, axis=-1)
        terms[1:3, :, v < 0] *= -1
        terms = terms.take(i, axis=-2)
        terms[1:3, (len(u) + 1) // 2 :] *= -1
    else:
        terms = _terms(far, u, v)
    first, second = spectra.result()
    terms[::2] *= first
    terms[1::2] *= second
    terms[::2] += terms[1::2]
    return NaturalGrid(u, v, terms[::2])


def _spectra(far: FarField, u: Floats, v: Floats) -> list[Complexes | float]:
    scan = far.scan
    ramp = np.outer(np.exp(1j * scan.k * u * scan.x[0]), np.exp(1j * scan.k * v * scan.y[0]))
    found = {name: scipy.fft.ifft2(field, norm="forward") for name, field in scan.fields.items()}
    return [
        np.multiply(found[name], ramp, out=found[name]) if name in found else 0.0 for name in "xy"
    ]


def _terms(far: FarField, along_u: Floats, along_v: Floats) -> Complexes:
    """What turns the two spectra into the two components: a 2 × 2 matrix, row by row."""
    scan, visible = far.scan, np.add.outer(along_u**2, along_v**2) < 1
    i, j = np.nonzero(visible)
    u, v = along_u[i], along_v[j]
    w = forward_cosine(u, v)
    (a1, b1), (a2, b2) = far.coupling(u, v, w)
    determinant = a1 * b2 - a2 * b1
    size = scan.k / (2 * np.pi) * scan.steps[0] * scan.steps[1] * w
    size = np.divide(size, determinant, out=np.zeros_like(determinant), where=determinant != 0)
    scale = 1j * size * np.exp(1j * scan.k * scan.distance * w)
    terms = np.zeros((4, *visible.shape), complex)
    for term, factor in zip(terms, (b2, -b1, -a2, a1), strict=True):
        term[visible] = factor * scale
    return terms
