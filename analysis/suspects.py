"""Why a sweep is suspect, and the rules that show it from repeated readings."""

import math
from enum import StrEnum

import numpy as np

from analysis.arrays import Complexes
from analysis.noise import common_gain, noise_between

SIGMAS = 6
"""A night has hundreds of visits, and noise alone must flag none."""
LEAST_SIGNAL_TO_NOISE_DB = 20
"""Below this, one reading of the reference puts 10 % of error into the drift correction."""
# The difference of two readings has twice one reading's noise power; six times that is allowed.
_BACKLASH_NOISE_POWERS = 12
_REPEAT_NOISE_POWERS = 4  # twice the rms noise of the difference
# Drift may treble its pace. More than 6° may as well be a thin radome. Both are judgements.
_DRIFT_MARGIN, _MOST_DRIFT = 3, 0.1


class Cause(StrEnum):
    """The values are those of `reason` in flags.csv."""

    JUMP = "jump"
    LOST_STEPS = "lost steps"
    UNSEATED = "unseated"
    REPEATS = "repeats"
    BACKLASH = "backlash"
    NO_SIGNAL = "no signal"
    LEVEL = "level"
    HOMED = "homed"
    UNSWAPPED = "not swapped"
    UNTIED = "scene not tied"
    LAG = "lag"
    UNCLOSED = "no closing visit"


def is_near_noise(readings: Complexes, noise: float) -> bool:
    """Of a visit, shaped (point, frequency), by its strongest point. `noise` is a reading's rms."""
    power = (np.abs(readings) ** 2).mean(axis=1).max()
    return bool(power <= 10 ** (LEAST_SIGNAL_TO_NOISE_DB / 10) * noise**2)


def read_alike(
    one: Complexes, other: Complexes, least: float, noise: float, drift: float = 0.0
) -> bool:
    """Whether two things differ by no more than a share `least` of the first, and their noise.

    A gain that is common to all readings is excused, up to the share `drift`.
    """
    change = common_gain(one, other) - 1
    excused = change * min(drift / (abs(change) or 1), 1)
    allowed = least**2 * np.mean(np.abs(one) ** 2) + _REPEAT_NOISE_POWERS * 2 * noise**2
    return bool(np.mean(np.abs((1 + excused) * one - other) ** 2) <= allowed)


def likely_drift(earlier: Complexes, later: Complexes, stretch: float) -> float:
    """The most drift to expect in `stretch` times the time between these two visits."""
    change = abs(common_gain(earlier, later) - 1)
    return float(min(_DRIFT_MARGIN * change * stretch, _MOST_DRIFT))


def disagree(
    one: Complexes,
    other: Complexes,
    tolerance: float,
    scale: Complexes,
    most_noise: float = math.inf,
) -> bool:
    """Whether two traces of one thing differ by more than their noise and a share of `scale`.

    In a coarse sweep a true difference can look like noise, so that counts up to `most_noise`.
    """
    allowed = tolerance**2 * np.mean(np.abs(scale) ** 2)
    allowed += _REPEAT_NOISE_POWERS * min(noise_between(one, other), most_noise) ** 2
    return bool(np.mean(np.abs(one - other) ** 2) > allowed)


def odd_repeats(
    traces: Complexes, tolerance: float, scale: Complexes, most_noise: float = math.inf
) -> dict[int, Cause]:
    """The suspect ones among repeats of one plate, shaped (repeat, frequency), by their number."""
    numbers = range(len(traces))
    odd = [n for n in numbers[1:] if disagree(traces[0], traces[n], tolerance, scale, most_noise)]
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
