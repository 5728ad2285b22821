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

    @property
    def mean(self) -> Complexes:
        return np.asarray(self.sweeps.mean(axis=0))

    @property
    def scatter(self) -> Floats:
        """The rms error of the mean, as far as the repeats show it. One sweep shows none."""
        variance = np.var(self.sweeps, axis=0) / max(len(self.sweeps) - 1, 1)
        return np.sqrt(np.maximum(uniform_filter1d(variance, _SMOOTHING_POINTS), 0))
