"""The far field in all the directions that a scan's FFT gives, at little more than its cost.

The equations are those of `transform` and `probe_correction`. The probe's terms would cost more
than the FFT, so a symmetric probe's are worked out for one quadrant only, and a second core shares
the work. `benchmarks/scale.py` times it.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.fft

from analysis.arrays import Complexes, Flags, Floats
from analysis.patterns.directions import Directions
from analysis.patterns.probes import ProbeModel
from analysis.planar import probe_correction
from analysis.planar.scan import POLARIZATIONS, Scan
from analysis.scans.coupling import determinant


@dataclass(frozen=True)
class NaturalGrid:
    """`u` and `v` are in the FFT's order: zero first, and the negative ones last."""

    u: Floats
    v: Floats
    ludwig: Complexes
    """The Ludwig-3 components, shaped (2, u, v). They are zero where no wave propagates."""

    @property
    def visible(self) -> Flags:
        return _visible(self.u, self.v)

    @property
    def directions(self) -> Directions:
        """The visible directions, as a flat list."""
        rows, columns = np.nonzero(self.visible)
        return Directions.ahead(self.u[rows], self.v[columns])

    @property
    def field(self) -> Complexes:
        """The components in `directions`, shaped (2, n)."""
        return self.ludwig[:, self.visible]


def natural_cosines(scan: Scan) -> tuple[Floats, Floats]:
    """The u and v of the FFT's bins: multiples of λ/(N·Δ), for N points that are Δ apart."""
    dx, dy = scan.steps
    u = scan.wavelength * np.fft.fftfreq(len(scan.x), dx)
    v = scan.wavelength * np.fft.fftfreq(len(scan.y), dy)
    return np.asarray(u, float), np.asarray(v, float)


def transform_by_fft(scan: Scan, probe: ProbeModel) -> NaturalGrid:
    u, v = natural_cosines(scan)
    second_core = _second_core(os.getpid())
    spectra = second_core.submit(_spectra, scan, u, v)
    if probe.is_symmetric:
        terms = _terms(scan, probe, np.abs(u[: len(u) // 2 + 1]), np.abs(v[: len(v) // 2 + 1]))
    else:
        terms = _terms(scan, probe, u, v)
    ludwig = spectra.result()

    def correct_in_place(rows: _Half) -> None:
        for columns in _halves(len(v), probe.is_symmetric):
            first, second = ludwig[:, rows.bins, columns.bins]
            a, b, c, d = terms[:, rows.terms, columns.terms]
            into_first = b * second
            into_second = c * first
            first *= a
            second *= d
            if rows.mirrored == columns.mirrored:
                first += into_first
                second += into_second
            else:  # one mirroring negates the crossed terms
                first -= into_first
                second -= into_second

    positive, negative = _halves(len(u), probe.is_symmetric)
    other_half = second_core.submit(correct_in_place, negative)
    correct_in_place(positive)
    other_half.result()
    return NaturalGrid(u, v, ludwig)


@cache
def _second_core(process_id: int) -> ThreadPoolExecutor:
    """Each process has its own, because a forked process inherits no threads."""
    return ThreadPoolExecutor(1, "spectrum")


@dataclass(frozen=True)
class _Half:
    """The positive or the negative bins along one axis, and where their probe terms are."""

    bins: slice
    terms: slice
    mirrored: bool


def _halves(count: int, symmetric: bool) -> tuple[_Half, _Half]:
    positive_bins = slice((count + 1) // 2)
    negative_bins = slice((count + 1) // 2, None)
    positive = _Half(positive_bins, positive_bins, mirrored=False)
    if symmetric:
        return positive, _Half(negative_bins, slice(count // 2, 0, -1), mirrored=True)
    return positive, _Half(negative_bins, negative_bins, mirrored=False)


def _visible(u: Floats, v: Floats) -> Flags:
    return np.asarray(np.add.outer(u**2, v**2) < 1)


def _spectra(scan: Scan, u: Floats, v: Floats) -> Complexes:
    """Σ V·exp(+jk(ux + vy)) for both polarisations, shaped (2, u, v)."""
    not_scanned = np.broadcast_to(0j, (len(u), len(v)))
    fields = np.array([scan.fields.get(name, not_scanned) for name in POLARIZATIONS], complex)
    spectra = scipy.fft.ifft2(fields, norm="forward", overwrite_x=True)
    # The FFT takes its phase about the first point, and the pattern about the origin.
    spectra *= np.exp(1j * scan.k * u * scan.x[0])[:, None]
    spectra *= np.exp(1j * scan.k * v * scan.y[0])
    return np.asarray(spectra)


def _terms(scan: Scan, probe: ProbeModel, u: Floats, v: Floats) -> Complexes:
    """The 2 × 2 matrix from the two spectra to the two components, by rows: shaped (4, u, v)."""
    visible = _visible(u, v)
    rows, columns = np.nonzero(visible)
    directions = Directions.ahead(u[rows], v[columns])
    np.maximum(directions.w, probe_correction.LEAST_COSINE, out=directions.w)
    coupling = probe_correction.coupling(probe, scan.frequency, directions)
    delta = determinant(coupling)
    dx, dy = scan.steps
    size = scan.k / (2 * np.pi) * dx * dy * directions.w
    size = np.divide(size, delta, out=np.zeros_like(delta), where=delta != 0)
    scale = 1j * size * np.exp(1j * scan.k * scan.distance * directions.w)
    (a1, b1), (a2, b2) = coupling
    terms = np.zeros((4, *visible.shape), complex)
    for term, factor in zip(terms, (b2, -b1, -a2, a1), strict=True):
        term[visible] = factor * scale
    return terms
