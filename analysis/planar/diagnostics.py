"""What a scan says about its own errors. Levels are amplitudes."""

from dataclasses import replace

import numpy as np

from analysis.arrays import Complexes
from analysis.patterns.directions import BORESIGHT, Directions
from analysis.planar.fft_grid import natural_cosines
from analysis.planar.scan import Scan
from analysis.planar.transform import FarField

_HANN_MEAN_SQUARE = 3 / 8
# The other numbers here are judgements.
_NOISE_ONLY_SINE = 1.2  # beyond this √(u² + v²), evanescent waves are taken to have died away
_LEAST_NOISE_BINS = 20
_INNER_SHARE = 0.9  # of each side: the scan that the whole one is compared with


def edge_level(scan: Scan) -> float:
    """The strongest field on the scan's border, against the strongest anywhere."""
    amplitude = scan.amplitude
    border = max(amplitude[[0, -1]].max(), amplitude[:, [0, -1]].max())
    return float(border / amplitude.max())


def sample_noise(scan: Scan) -> float | None:
    """The rms noise of one sample, from the part of the spectrum that no wave can reach.

    A scan whose step is near λ/2 has too little of that part, and gives None.
    """
    u, v = natural_cosines(scan)
    noise_only = np.hypot(u[:, None], v) > _NOISE_ONLY_SINE
    if noise_only.sum() < _LEAST_NOISE_BINS:
        return None
    windowed = scan.windowed(1.0)  # a Hann window, which keeps the beam from leaking there
    power = np.abs(np.fft.fft2(list(windowed.fields.values()))[:, noise_only]) ** 2
    # The power of Gaussian noise is exponentially distributed: its median is ln 2 times its mean.
    mean_power = np.median(power) / np.log(2)
    return float(np.sqrt(mean_power / (_HANN_MEAN_SQUARE**2 * noise_only.size)))


def noise_level(far: FarField, noise: float) -> float:
    """The rms far field, on boresight, of that much noise on every sample.

    N samples of noise add up to 1/√N of what as many equal samples do.
    """
    scan = far.scan
    ones = {name: np.ones(field.shape, complex) for name, field in scan.fields.items()}
    coherent = FarField(replace(scan, fields=ones), far.probe).field(BORESIGHT)
    return float(noise * np.abs(coherent).max() / np.sqrt(len(scan.x) * len(scan.y)))


def truncation(far: FarField, directions: Directions) -> Complexes:
    """What the outermost tenth of the scan adds. The part beyond is taken to add as much."""
    whole = FarField(far.scan, far.probe)
    inner = FarField(far.scan.cropped(_INNER_SHARE), far.probe)
    return whole.field_where_conditioned(directions) - inner.field_where_conditioned(directions)


def aliasing(scan: Scan) -> float:
    """The spectrum where it folds over, against its peak; 0 if no wave reaches that far."""
    dx, dy = scan.steps
    if max(dx, dy) <= scan.wavelength / 2:
        return 0.0
    spectrum = np.linalg.norm(np.fft.fft2(list(scan.fields.values())), axis=0)
    at_folds = []
    if dx > scan.wavelength / 2:
        at_folds.append(spectrum[len(scan.x) // 2].max())
    if dy > scan.wavelength / 2:
        at_folds.append(spectrum[:, len(scan.y) // 2].max())
    return float(max(at_folds) / spectrum.max())
