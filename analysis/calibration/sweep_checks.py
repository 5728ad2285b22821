"""Checks on the sweeps that go into a ratio, before anything is calibrated."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
from scipy.ndimage import median_filter

from analysis.arrays import Complexes, Floats
from analysis.calibration.repeats import Repeats
from analysis.calibration.smooth import FEWEST_POINTS
from analysis.findings import Finding, doubt, warning
from analysis.formatting import hertz
from analysis.noise import white_noise
from analysis.ripple import rms
from analysis.slips import may_be_radians
from analysis.units import FILLER

# A point 80 dB below its neighbours is no null: noise alone gives one in a hundred million.
_DEAD, _NEIGHBOURS = 1e-4, 9
_NOISE_MARGIN = 2  # on an estimate of the noise, which is rough from few points
_ROUNDING = 2e-5  # of the strongest reading, between two exports of one sweep
_STRETCHES = 4  # of the band, over each of which noise is averaged
# Between two repeats, as shares of the signal: what drift and putting a plate in again usually stay
# below, and what they hardly reach. Both are judgements.
_REPEATS_DIFFER, _REPEATS_DISAGREE = 0.01, 0.05


def check_sweeps(frequency: Floats, sweeps: Mapping[str, Complexes]) -> list[Finding]:
    """Dead points, and a phase in the wrong unit.

    `sweeps` is by what a message calls each plate, which has one sweep or a row for each repeat.
    """
    dead = [found for name in sweeps for found in _check_alive(frequency, name, sweeps[name])]
    return dead + _check_phase_unit(np.vstack(list(sweeps.values())))


def check_repeats(plate: Repeats) -> list[Finding]:
    """Names the two repeats that differ most, if noise and drift do not explain that."""
    signal = rms(plate.sweeps)
    differences = {
        (one + 1, other + 1): plate.sweeps[one] - plate.sweeps[other]
        for one, other in combinations(range(len(plate.sweeps)), 2)
    }
    if not differences or len(plate.mean) < FEWEST_POINTS:  # too few to tell the noise
        return []
    (one, other), difference = max(differences.items(), key=lambda item: rms(item[1]))
    # The bench's delay turns the difference from point to point, which would pass for noise.
    difference = difference * np.exp(-1j * np.angle(plate.mean))
    beyond_noise = rms(difference) - _NOISE_MARGIN * white_noise(difference)
    if beyond_noise <= _REPEATS_DIFFER * signal:
        return []
    text = (
        f"Repeats {one} and {other} of '{plate.name}' differ by "
        f"{100 * rms(difference) / signal:.2g} % of the signal, far beyond their noise. Check that "
        "all are sweeps of this plate, that it was seated, and that the cables stayed still."
    )
    if beyond_noise <= _REPEATS_DISAGREE * signal:
        return [warning("repeats-differ", text)]
    return [doubt("repeats-disagree", text)]


def is_same_data(one: Complexes, other: Complexes) -> bool:
    """Whether these are one sweep, but for the digits that a file keeps."""
    return bool(np.abs(one - other).max() <= _ROUNDING * np.abs(one).max())


def is_negligible(difference: Complexes, least: float) -> bool:
    """Whether a difference of two plates is below `least`, once its noise is averaged down."""
    stretches = np.array_split(difference, min(_STRETCHES, len(difference)))
    steady = rms(np.array([stretch.mean() for stretch in stretches]))
    return bool(steady <= least and rms(difference) <= np.hypot(least, 2 * white_noise(difference)))


def same_sweep(one: str, other: str) -> Finding:
    return doubt(
        "same-sweep",
        f"There is no difference between {one} and {other}. Check that it is not one file twice, "
        "that the plate was changed, and that the right S-parameter is used.",
    )


def _check_alive(frequency: Floats, name: str, sweep: Complexes) -> list[Finding]:
    level = np.abs(np.atleast_2d(sweep)).min(axis=0)
    around = median_filter(level, _NEIGHBOURS, mode="mirror")
    dead = frequency[level <= np.maximum(_DEAD * around, FILLER)]
    if not dead.size:
        return []
    return [
        doubt(
            "dead-frequencies",
            f"The sweep of {name} reads nothing at {dead.size} of {frequency.size} frequencies, "
            f"from {hertz(dead[0])}. Measure or export it again.",
        )
    ]


def _check_phase_unit(sweeps: Complexes) -> list[Finding]:
    """Radians that are read as degrees stay small, and jump from one end to the other."""
    wraps = (np.abs(np.diff(np.angle(sweeps, deg=True))) > np.pi).any()
    if not (wraps and may_be_radians(sweeps)):
        return []
    return [
        doubt(
            "phase-in-radians",
            "The phase of every sweep stays within 6.28°, and wraps there. It is in radians, and "
            "was read as degrees: export the sweeps again.",
        )
    ]
