"""Repeated sweeps of one plate, and the scatter between them."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from analysis.arrays import Complexes, Floats

# A few repeats give a rough variance, so it is averaged over so many frequencies. A judgement.
_SMOOTHING_POINTS = 9


@dataclass(frozen=True)
class Repeats:
    name: str
    """What findings and errors call the plate."""
    sweeps: Complexes
    """One S-parameter, shaped (repeat, frequency)."""
    drift: float = 0.0
    """The rms error that drift may leave in the mean's level, and in its phase, as a share."""
    noise: float = 0.0
    """The rms noise on one sweep, if a run knows it."""

    @property
    def mean(self) -> Complexes:
        return np.asarray(self.sweeps.mean(axis=0))

    @property
    def drift_error(self) -> Floats:
        """An rms error is shared between magnitude and phase, and a jump may lie all in either."""
        return np.asarray(np.sqrt(2) * self.drift * np.abs(self.mean))

    @property
    def scatter(self) -> Floats:
        """The rms error of the mean: the drift, and the repeats' scatter or else the noise."""
        variance = np.var(self.sweeps, axis=0) / max(len(self.sweeps) - 1, 1)
        variance = np.maximum(
            uniform_filter1d(variance, _SMOOTHING_POINTS), self.noise**2 / len(self.sweeps)
        )
        return np.asarray(np.sqrt(variance + self.drift_error**2))
