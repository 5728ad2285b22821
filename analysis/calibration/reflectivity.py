"""A sample's reflection, calibrated by a metal plate and the empty bench.

    Γ = −(S − S_empty)/(S_metal − S_empty)

The subtraction removes what the antennas and the room return by themselves. The ratio removes the
path, and refers Γ to the plane of the metal plate, which reflects −1.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.calibration.passivity import LEAST_CONTRAST, gain
from analysis.calibration.repeats import Repeats
from analysis.calibration.smooth import reflection_ripple
from analysis.calibration.sweep_checks import (
    check_sweeps,
    is_nothing_but_noise,
    is_same_data,
    same_sweep,
)
from analysis.errors import DataError
from analysis.findings import Finding, doubt, warning
from analysis.noise import noise_behind
from analysis.slips import fits_better
from analysis.units import DB_PER_NEPER, decibels

# An echo this far above the floor is still uncertain by about 2 dB. A judgement.
_CLEAR_OF_FLOOR_DB = 10
_EXCUSED_GAIN = 0.06  # 0.5 dB: a sample's face is nearer to the antennas, and may be flatter
_EMPTY_ECHO = 0.02  # of the metal's: what a sound empty bench may return from the plate's place
_LEAST_BANDWIDTH = 1e9  # hertz, over which the antennas' coupling turns against the plate's echo


@dataclass(frozen=True)
class Reflectivity:
    """Every array runs over frequency, and is an amplitude relative to the metal plate's echo."""

    value: Complexes
    background: Complexes
    """What the empty bench returns, before it is subtracted."""
    scatter: Floats
    """The rms error of `value` that the repeats show."""
    floor: Floats
    """What the subtraction leaves: `scatter`, or the noise on the trace if that is more."""
    near_floor: Flags
    """Where the return loss is only a lower bound."""
    findings: Sequence[Finding]

    @property
    def return_loss_db(self) -> Floats:
        return -decibels(self.value)

    @property
    def u_return_loss_db(self) -> Floats:
        return np.asarray(DB_PER_NEPER * self.floor / np.abs(self.value) / np.sqrt(2))


def against_metal(sample: Complexes, metal: Complexes, empty: Complexes | float = 0) -> Complexes:
    """Γ, from one sweep of each."""
    if (np.abs(metal - empty) == 0).any():
        raise DataError("The metal plate and the empty bench read the same. Is it one file twice?")
    return np.asarray(-(sample - empty) / (metal - empty))


def check_against_metal(
    frequency: Floats,
    sample: Complexes,
    metal: Complexes,
    empty: Complexes | float = 0,
    name: str = "the sample",
) -> list[Finding]:
    """The findings on the sweeps that give Γ. `name` is what a message calls the sample."""
    value = against_metal(sample, metal, empty)
    findings = check_sweeps(frequency, {name: sample, "the metal plate": metal})
    if is_nothing_but_noise(value + 1, LEAST_CONTRAST):
        return [*findings, same_sweep(name, "the metal plate")]
    if isinstance(empty, np.ndarray):
        if is_same_data(sample, empty):
            return [*findings, same_sweep(name, "the empty bench")]
        findings += _check_empty(frequency, sample, metal, empty, name)
    if excess := gain(value, reflection_ripple(frequency, value), _EXCUSED_GAIN):
        findings.append(
            doubt(
                "brighter-than-metal",
                f"The echo of {name} is {DB_PER_NEPER * np.log1p(excess):.2g} dB above the metal "
                "plate's. Check that no files are swapped, and that the metal plate lay flat.",
            )
        )
    return findings


def _check_empty(
    frequency: Floats, sample: Complexes, metal: Complexes, empty: Complexes, name: str
) -> list[Finding]:
    """Of the three sweeps, the empty bench's must have the least from where the plates lie."""
    taper = np.hanning(len(frequency) + 2)[1:-1]

    def from_the_plate(sweep: Complexes) -> float:
        """What comes with another delay than the metal's echo averages out over the band."""
        return float(abs(np.average(sweep / (metal - empty), weights=taper)))

    stated = from_the_plate(empty)
    if fits_better(from_the_plate(metal), stated, _EMPTY_ECHO):
        return [
            doubt(
                "metal-darker-than-empty",
                "The metal plate returns less than the empty bench. Their files seem swapped.",
            )
        ]
    is_wide = np.ptp(frequency) >= _LEAST_BANDWIDTH
    if is_wide and fits_better(from_the_plate(sample), stated, _EMPTY_ECHO):
        return [
            doubt(
                "empty-bench-reflects",
                f"The empty bench returns more from the plates' place than {name} does. Either "
                "their files are swapped, or the support reflects and needs absorber.",
            )
        ]
    return []


def reflectivity(sample: Repeats, metal: Repeats, empty: Repeats) -> Reflectivity:
    """Γ, with the floor below which the bench cannot measure."""
    value = against_metal(sample.mean, metal.mean, empty.mean)
    metal_echo = np.abs(metal.mean - empty.mean)
    # |∂Γ/∂S| is 1/echo, and |∂Γ/∂S_empty| is |1 + Γ|/echo. The metal plate's scatter is left out:
    # it only scales Γ, and so sets no floor.
    scatter = np.hypot(sample.scatter, np.abs(1 + value) * empty.scatter) / metal_echo
    floor = np.maximum(scatter, noise_behind(value, 1 / metal_echo) / metal_echo)
    near_floor = decibels(value) < decibels(floor) + _CLEAR_OF_FLOOR_DB
    findings = _floor_findings(sample.name, near_floor, int(decibels(value).argmin()))
    return Reflectivity(value, empty.mean / metal_echo, scatter, floor, near_floor, findings)


def _floor_findings(name: str, near_floor: Flags, deepest: int) -> list[Finding]:
    """`deepest` is the index of the highest return loss, which is the headline figure."""
    if not near_floor.any():
        return []
    text = (
        f"'{name}' is within {_CLEAR_OF_FLOOR_DB} dB of the floor at {near_floor.sum()} "
        "frequencies: there its return loss is only a lower bound."
    )
    way_out = "Average more, or narrow the IF bandwidth."
    if near_floor[deepest]:
        return [doubt("peak-near-floor", f"{text} Its highest is among them. {way_out}")]
    return [warning("near-floor", f"{text} {way_out}")]
