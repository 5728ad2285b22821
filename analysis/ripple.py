"""The size of an error that is smooth over frequency, from what a model leaves unexplained.

An echo or a calibration's residue adds a phasor that turns with frequency. Differences between
neighbouring points do not see it, but it stays behind when a smooth model is taken out of the data.
"""

import numpy as np
import scipy

from analysis.arrays import Complexes, Floats

LEAST_CALIBRATION_ERROR = 1e-3
"""The rms error, against a full reflection or transmission, that is assumed of any calibrated
S-parameter. Makers state about −50 dB for their best kits, as a bound."""
FAIR_CALIBRATION_ERROR = 0.007
"""What a fair calibration may leave in a trace, so smoothly that a wrong model could absorb it."""

_BAND_SHARE = 1 / 3  # long enough to hold a period of most ripple
# Gaussian noise passes twice its 90th percentile at one point in 10,000.
_SPIKE, _ORDINARY_SHARE = 2, 0.9


def local_rms(residual: Complexes | Floats) -> Floats:
    """The rms of noise and ripple together, around each frequency."""
    points = 2 * int(_BAND_SHARE * len(residual) / 2) + 1
    power = scipy.ndimage.uniform_filter1d(np.abs(residual) ** 2, points, mode="reflect")
    return np.sqrt(np.maximum(power, 0))


def lasting_rms(residual: Complexes) -> float:
    """The rms of the error that a mean over the band keeps.

    That part is hidden in the model, so it is judged by the ripple that can be seen. Of ripple
    with n periods in the band, the share 1/n of the power is taken to last.
    """
    count = residual.shape[-1]
    power = np.abs(np.fft.fft(residual) / count) ** 2
    periods = np.abs(np.fft.fftfreq(count, 1 / count))
    return float(np.sqrt((power / np.maximum(periods, 1)).sum(axis=-1).mean()))


def without_spikes(residual: Complexes) -> Complexes:
    """A few wild points, such as a dropout or a holder's resonance, are cut down to the rest."""
    size = np.abs(residual)
    most = _SPIKE * np.quantile(size, _ORDINARY_SHARE, axis=-1, keepdims=True)
    return np.asarray(residual * np.minimum(most / np.maximum(size, np.finfo(float).tiny), 1))


def rms(residual: Complexes | Floats) -> float:
    return float(np.sqrt(np.mean(np.abs(residual) ** 2)))
