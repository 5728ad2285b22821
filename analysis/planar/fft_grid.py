"""The far field in all the directions that a scan's FFT gives, at little more than its cost."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.fft

from analysis.arrays import Complexes, Flags, Floats
from analysis.planar.transform import FarField, forward_cosine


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
def _helper(process: int) -> ThreadPoolExecutor:
    """One for each process: a forked one inherits no threads."""
    return ThreadPoolExecutor(1, "spectrum")


def natural_grid(far: FarField) -> NaturalGrid:
    """A second core transforms the scan while this one works out the probe's terms."""
    scan = far.scan
    u, v = (scan.wavelength * np.fft.fftfreq(len(a), a[1] - a[0]) for a in (scan.x, scan.y))
    if far.second_plane or type(far) is not FarField:
        grid = np.meshgrid(u, v, indexing="ij")
        return NaturalGrid(u, v, far.at(*grid) * (np.hypot(*grid) < 1))
    helper = _helper(os.getpid())
    spectra = helper.submit(_spectra, far, u, v)
    # For a symmetric probe one quadrant serves all: mirroring only negates the crossed terms.
    mirrored = far.probe.is_symmetric
    terms = _terms(far, *(np.abs(a[: len(a) // 2 + 1]) if mirrored else a for a in (u, v)))
    ludwig = spectra.result()

    def correct(rows: _Half) -> None:
        for columns in _halves(len(v), mirrored):
            first, second = ludwig[:, rows.own, columns.own]
            a, b, c, d = terms[:, rows.source, columns.source]
            combine = np.add if rows.sign == columns.sign else np.subtract
            crossed = c * first
            combine(np.multiply(first, a, out=first), b * second, out=first)
            combine(np.multiply(second, d, out=second), crossed, out=second)

    upper, lower = _halves(len(u), mirrored)
    other = helper.submit(correct, lower)
    correct(upper)
    other.result()
    return NaturalGrid(u, v, ludwig)


class _Half(NamedTuple):
    own: slice
    source: slice
    """Where its terms are."""
    sign: int


def _halves(count: int, mirrored: bool) -> tuple[_Half, _Half]:
    ahead, behind = slice((count + 1) // 2), slice((count + 1) // 2, None)
    other = _Half(behind, slice(count // 2, 0, -1), -1) if mirrored else _Half(behind, behind, 1)
    return _Half(ahead, ahead, 1), other


def _spectra(far: FarField, u: Floats, v: Floats) -> Complexes:
    scan = far.scan
    fields = np.array(
        [scan.fields.get(name, np.broadcast_to(0j, (len(u), len(v)))) for name in "xy"], complex
    )
    spectra = scipy.fft.ifft2(fields, norm="forward", overwrite_x=True)
    spectra *= np.exp(1j * scan.k * u * scan.x[0])[:, None]
    spectra *= np.exp(1j * scan.k * v * scan.y[0])
    return np.asarray(spectra)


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
