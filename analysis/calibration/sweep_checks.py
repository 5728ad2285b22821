"""Checks on the sweeps that go into a ratio, before anything is calibrated."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import median_filter

from analysis.arrays import Complexes, Floats
from analysis.calibration.smooth import FEWEST_POINTS
from analysis.findings import Finding, doubt
from analysis.formatting import hertz
from analysis.noise import white_noise

_FILLER = 1.0001e-10  # analysers write what they have not measured as zero, or as −200 dB
# A point 80 dB below its neighbours is no null: noise alone gives one in a hundred million.
_DEAD, _NEIGHBOURS = 1e-4, 9
_ROUNDING = 2e-5  # of the strongest reading, between two exports of one sweep
_STRETCHES = 4  # of the band, over each of which noise is averaged
_NOISE_SIGMAS = 3


def check_sweeps(frequency: Floats, sweeps: Mapping[str, Complexes]) -> list[Finding]:
    """Dead points, and a phase in the wrong unit. `sweeps` is by what a message calls each."""
    dead = [found for name in sweeps for found in _check_alive(frequency, name, sweeps[name])]
    return dead + _check_phase_unit(np.array(list(sweeps.values())))


def is_same_data(one: Complexes, other: Complexes) -> bool:
    """Whether these are one sweep, but for the digits that a file keeps."""
    return bool(np.abs(one - other).max() <= _ROUNDING * np.abs(one).max())


def is_nothing_but_noise(difference: Complexes, least: float) -> bool:
    """Whether a difference of two plates is below `least`, once its noise is averaged down."""
    stretches = np.array_split(difference, min(_STRETCHES, len(difference)))
    steady = np.sqrt(np.mean([abs(stretch.mean()) ** 2 for stretch in stretches]))
    noise = white_noise(difference)
    is_small = np.sqrt(np.mean(np.abs(difference) ** 2)) <= np.hypot(least, 2 * noise)
    left = _NOISE_SIGMAS * noise / np.sqrt(len(stretches[0]))
    return bool(is_small and steady <= np.hypot(least, left))


def same_sweep(one: str, other: str) -> Finding:
    return doubt(
        "same-sweep",
        f"There is no difference between {one} and {other}. Is it one file twice, or was the "
        "plate not changed?",
    )


def _check_alive(frequency: Floats, name: str, sweep: Complexes) -> list[Finding]:
    level = np.abs(sweep)
    around = median_filter(level, _NEIGHBOURS, mode="mirror")
    dead = frequency[level <= np.maximum(_DEAD * around, _FILLER)]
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
    """Radians that are read as degrees stay within ±3.14°, and jump from one end to the other."""
    phase = np.angle(sweeps, deg=True)
    if phase.shape[1] < FEWEST_POINTS or np.abs(phase).max() > np.pi * (1 + _ROUNDING):
        return []
    if np.abs(np.diff(phase)).max() < np.pi:
        return []
    return [
        doubt(
            "phase-unit",
            "The phase of every sweep stays within ±3.14°, and wraps there. It is in radians, and "
            "was read as degrees: export the sweeps again.",
        )
    ]
