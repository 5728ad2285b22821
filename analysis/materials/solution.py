"""What either solver gives: values at each frequency, their errors, and the causal fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.materials.causal import CausalFit, is_same
from analysis.ripple import lasting_rms, local_rms, without_spikes
from analysis.slips import DECISIVE

# Another branch is a rival if its misfit is under ratio · the best + gap. The gap is what an error
# of the calibration that is as smooth as the material may add to either. Both are judgements.
_RIVAL_RATIO, _RIVAL_GAP = 1.5, 0.003
# Above this misfit the sample is not uniform, or the calibration is poor. Its delay can then be off
# by much of a branch, and the best branch must win decisively.
_UNEVEN_MISFIT = 0.03


@dataclass(frozen=True)
class DataErrors:
    """Rms errors of the data, in units of their scale."""

    each: Floats
    """At each frequency."""
    lasting: Floats
    """The part that a median over the band keeps."""

    @classmethod
    def of(cls, residual: Complexes, known: Floats | float, calibration: float) -> Self:
        """From what the causal fit leaves, shaped (trace, frequency).

        `known` is what the data's source says of their error, and `calibration` the error that is
        assumed of all data. Neither averages out, but for the noise that can be seen.
        """
        residual = without_spikes(residual)
        seen = local_rms(np.sqrt(np.mean(np.abs(residual) ** 2, axis=0)))
        unseen = np.sqrt(np.maximum(known**2 - seen**2, 0))
        return cls(
            each=np.hypot(np.maximum(seen, known), calibration),
            lasting=np.sqrt(lasting_rms(residual) ** 2 + unseen**2 + calibration**2),
        )


@dataclass(frozen=True)
class Branch:
    """One solution for ε, or for μ, at every frequency."""

    values: Complexes
    uncertainty: Floats
    """The standard uncertainty from the data, of the real and of the imaginary part alike."""
    lasting_uncertainty: Floats
    reliable: Flags
    rival: Complexes | None = None
    """Another branch that fits nearly as well."""


@dataclass(frozen=True)
class Solution:
    branches: Sequence[Branch]
    """ε, and μ if that is unknown too."""
    fit: CausalFit


def rival_of(fits: Sequence[CausalFit], frequency: Floats) -> int | None:
    """Of fits in their order, the first that is another material and nearly as good as the best."""
    best = fits[0].at(frequency)
    ratio = DECISIVE if fits[0].misfit > _UNEVEN_MISFIT else _RIVAL_RATIO
    for number, other in enumerate(fits):
        if other.misfit > ratio * fits[0].misfit + _RIVAL_GAP:
            break
        if not is_same(other.at(frequency), best):
            return number
    return None
