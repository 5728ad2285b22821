"""Sources on an antenna's aperture, fitted to its scan.

Whatever the probe is, its reading is a scalar wave of its position. If that wave comes from the
aperture, it follows from its values S there by the Rayleigh-Sommerfeld integral:

    V(r) = Σ S(r′) · d·(1 + jkR)·exp(−jkR)/(2πR³) · Δx′·Δy′,    R = |r − r′|

The sources lie on the scan's own grid, so the sum is a convolution and costs two FFTs. Conjugate
gradients find the S that fits best. The scan's border does not disturb that fit, as it does a
projection by plane waves. What the sources leave unexplained did not come from the aperture.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from analysis.arrays import Complexes, Floats
from analysis.planar.scan import Scan

SOUND_MISFIT = 0.01
"""−40 dB: what the scan of a good range leaves unexplained. It is a judgement."""

# So are these.
_MARGIN_WAVELENGTHS = 0.75  # on each side: for the rim's currents, the probe's size and alignment
_WIDEST_PITCH_WAVELENGTHS = 0.55  # of the sources; a coarser scan gets two to each step
_ITERATIONS = 16  # by then, what the scan sees well is fitted to about −50 dB
_SINGLE = "complex64"  # precise enough for that, and twice as fast
_LEAST_SEEN = 0.2  # a fit that leaves less of a stray signal shows next to nothing of it
_LIT = 0.03  # of the highest power in the aperture: what is above it counts for the centre
_TINY = 1e-30  # keeps a polarisation that reads zero from dividing zero by zero


@dataclass(frozen=True)
class SourceFit:
    scan: Scan
    sources: Scan
    """What the probe would read in the aperture, at a distance of zero."""
    explained: Scan
    """What those sources give at the points of the scan."""
    seen: float
    """The share of a stray signal's rms that stays in the rest. The sources take up the remainder,
    and the more of it, the more of the scan the aperture covers."""

    @property
    def rest(self) -> Scan:
        """Echoes, leakage, noise, and whatever a mistake in the set-up leaves."""
        return self.scan.minus(self.explained)

    @property
    def misfit(self) -> float:
        """The rms of the stray signal that would leave this rest, against that of the scan."""
        stray = np.linalg.norm(self.rest.amplitude) / self.seen
        return min(float(stray / np.linalg.norm(self.scan.amplitude)), 1.0)


def fit_sources(scan: Scan, size: float) -> SourceFit:
    """Fit sources within a square of side `size` round the origin. The scan must not be zero."""
    radiator = _Radiator(scan, size)
    unit = scan.amplitude.max()
    # White noise is fitted as one more polarisation, to learn what the sources leave of it.
    noise = np.exp(2j * np.pi * np.random.default_rng(0).random((len(scan.x), len(scan.y))))
    readings = np.array([*(field / unit for field in scan.fields.values()), noise], _SINGLE)
    strengths = _least_squares(radiator, readings)
    explained = radiator.forward(strengths)

    def by_name(fields: Complexes) -> dict[str, Complexes]:
        return dict(zip(scan.fields, unit * fields.astype(complex), strict=True))

    return SourceFit(
        scan=scan,
        sources=replace(
            scan, x=radiator.x, y=radiator.y, distance=0.0, fields=by_name(strengths[:-1])
        ),
        explained=replace(scan, fields=by_name(explained[:-1])),
        seen=max(float(np.std(noise - explained[-1])), _LEAST_SEEN),
    )


def source_centre(scan: Scan) -> tuple[float, float]:
    """Where the field comes from: the centre of its power, projected back by plane waves."""
    axes = []
    for axis, step in zip((scan.x, scan.y), scan.steps, strict=True):
        # The FFT's period is twice the scan, and so reaches half a scan past either border.
        count, lead = 2 * len(axis), len(axis) // 2
        positions = axis[0] + step * ((np.arange(count) + lead) % count - lead)
        axes.append((positions, 2 * np.pi * np.fft.fftfreq(count, step)))
    (x, kx), (y, ky) = axes
    kz_squared = scan.k**2 - np.add.outer(kx**2, ky**2)
    back = np.exp(1j * scan.distance * np.sqrt(np.abs(kz_squared))) * (kz_squared > 0)
    spectra = scipy.fft.fft2(list(scan.fields.values()), back.shape)
    power = (np.abs(scipy.fft.ifft2(spectra * back)) ** 2).sum(axis=0)
    power *= power >= _LIT * power.max()
    power /= power.sum() or 1
    return float(power.sum(axis=1) @ x), float(power.sum(axis=0) @ y)


class _Radiator:
    """The sum above and its adjoint, for fields shaped (polarisation, x, y)."""

    def __init__(self, scan: Scan, size: float) -> None:
        self.x, apart_x, read_x = _layout(scan.x, size, scan.wavelength)
        self.y, apart_y, read_y = _layout(scan.y, size, scan.wavelength)
        self._read = (slice(None), read_x, read_y)
        apart = np.sqrt(np.add.outer(apart_x**2, apart_y**2) + scan.distance**2)
        cell = (self.x[1] - self.x[0]) * (self.y[1] - self.y[0])
        phase = 1j * scan.k * apart
        kernel = cell * scan.distance * (1 + phase) * np.exp(-phase) / (2 * np.pi * apart**3)
        self._shape = tuple(scipy.fft.next_fast_len(count) for count in kernel.shape)
        self._kernel = scipy.fft.fft2(kernel.astype(_SINGLE), self._shape)

    def forward(self, strengths: Complexes) -> Complexes:
        spectrum = scipy.fft.fft2(strengths, self._shape) * self._kernel
        return np.asarray(scipy.fft.ifft2(spectrum, overwrite_x=True)[self._read])

    def backward(self, readings: Complexes) -> Complexes:
        padded = np.zeros((len(readings), *self._shape), _SINGLE)
        padded[self._read] = readings
        spectrum = scipy.fft.fft2(padded, overwrite_x=True) * self._kernel.conj()
        return np.asarray(
            scipy.fft.ifft2(spectrum, overwrite_x=True)[:, : len(self.x), : len(self.y)]
        )


def _layout(axis: Floats, size: float, wavelength: float) -> tuple[Floats, Floats, slice]:
    """Along one axis: the sources' positions, every way from one of them to a point of the scan,
    and where the scan's points lie in the convolution of the two."""
    step = axis[1] - axis[0]
    per_step = 1 if step <= _WIDEST_PITCH_WAVELENGTHS * wavelength else 2
    pitch = step / per_step
    # An aperture that is far wider than its scan is a mistake, and must not exhaust the memory.
    half = min(size / 2 + _MARGIN_WAVELENGTHS * wavelength, np.ptp(axis))
    first = math.floor((-half - axis[0]) / pitch + 0.5)
    last = max(math.ceil((half - axis[0]) / pitch - 0.5), first + 1)
    sources = axis[0] + pitch * np.arange(first, last + 1)
    apart = pitch * np.arange(-last, per_step * (len(axis) - 1) - first + 1)
    return sources, apart, slice(last - first, len(apart), per_step)


def _least_squares(radiator: _Radiator, readings: Complexes) -> Complexes:
    """Conjugate gradients on the normal equations, for each polarisation by itself.

    Stopping early keeps the sources tame where the scan does not see them.
    """

    def power(fields: Complexes) -> Floats:
        return np.asarray((np.abs(fields) ** 2).sum(axis=(1, 2), keepdims=True) + _TINY)

    rest = readings
    gradient = direction = radiator.backward(rest)
    strengths = np.zeros_like(gradient)
    for _ in range(_ITERATIONS):
        change = radiator.forward(direction)
        length = power(gradient) / power(change)
        strengths = strengths + length * direction
        rest = rest - length * change
        earlier, gradient = gradient, radiator.backward(rest)
        direction = gradient + power(gradient) / power(earlier) * direction
    return strengths
