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

_BAND_SHARE = 1 / 3  # long enough to hold a period of most ripple


def local_rms(residual: Complexes | Floats) -> Floats:
    """The rms of noise and ripple together, around each frequency."""
    points = 2 * int(_BAND_SHARE * len(residual) / 2) + 1
    power = scipy.ndimage.uniform_filter1d(np.abs(residual) ** 2, points, mode="reflect")
    return np.sqrt(np.maximum(power, 0))
