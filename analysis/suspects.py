"""Why a sweep is suspect, and the rules that show it from repeated readings."""

from enum import StrEnum

import numpy as np

from analysis.arrays import Complexes
from analysis.noise import noise_between

# The difference of two readings has twice one reading's noise power; six times that is allowed.
_BACKLASH_NOISE_POWERS = 12
_REPEAT_NOISE_POWERS = 4  # twice the rms noise of the difference


class Cause(StrEnum):
    """The values are those of `reason` in flags.csv."""

    JUMP = "jump"
    LOST_STEPS = "lost steps"
    UNSEATED = "unseated"
    REPEATS = "repeats"
    BACKLASH = "backlash"


def disagree(one: Complexes, other: Complexes, tolerance: float, scale: Complexes) -> bool:
    """Whether two traces of one thing differ by more than their noise and a share of `scale`."""
    allowed = tolerance**2 * np.mean(np.abs(scale) ** 2)
    allowed += _REPEAT_NOISE_POWERS * noise_between(one, other) ** 2
    return bool(np.mean(np.abs(one - other) ** 2) > allowed)


def odd_repeats(traces: Complexes, tolerance: float, scale: Complexes) -> dict[int, Cause]:
    """The suspect ones among repeats of one plate, shaped (repeat, frequency), by their number."""
    numbers = range(len(traces))
    odd = [n for n in numbers[1:] if disagree(traces[0], traces[n], tolerance, scale)]
    # If the first stands alone, the changer may as well have slipped after it.
    if odd and len(odd) == len(traces) - 1:
        return dict.fromkeys(numbers, Cause.REPEATS)
    return dict.fromkeys(odd, Cause.UNSEATED)


def shows_backlash(
    outward: Complexes, inward: Complexes, strong: Complexes, tolerance: float, noise: float
) -> bool:
    """Whether a point on the beam's flank reads differently when reached from either side.

    The limit is half of `tolerance`, as a share of the `strong` point's readings, since the flank
    need not be the steepest place of the scan. `noise` is the rms on one reading.
    """
    allowed = (tolerance / 2 * np.linalg.norm(strong)) ** 2
    allowed += _BACKLASH_NOISE_POWERS * noise**2 * outward.size
    return bool(strong.size and np.linalg.norm(outward - inward) ** 2 > allowed)
