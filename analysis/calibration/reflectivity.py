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
from analysis.calibration.smooth import mean_delay, reflection_ripple
from analysis.calibration.sweep_checks import (
    check_sweeps,
    is_negligible,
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
    rms_error: Floats
    """Of `value`: noise, ripple, drift and the scatter of repeats."""
    floor: Floats
    """What the subtraction leaves: noise, scatter, and the ripple that is the bench's."""
    near_floor: Flags
    """Where the return loss is only a lower bound."""
    on_some_points: Sequence[Finding]
    """The findings that `near_floor` follows."""
    on_all_points: Sequence[Finding]
    """A doubt among these touches whatever is derived from the value."""

    @property
    def findings(self) -> list[Finding]:
        return [*self.on_all_points, *self.on_some_points]

    @property
    def deepest(self) -> int:
        """The index of the highest return loss, which is the headline."""
        return int(np.abs(self.value).argmin())

    @property
    def return_loss_db(self) -> Floats:
        return -decibels(self.value)

    @property
    def u_return_loss_db(self) -> Floats:
        return np.asarray(DB_PER_NEPER * self.rms_error / np.abs(self.value) / np.sqrt(2))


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
    if is_negligible(value + 1, LEAST_CONTRAST):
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


def reflectivity(
    frequency: Floats, sample: Repeats, metal: Repeats, empty: Repeats
) -> Reflectivity:
    """Γ, with its error and the floor below which the bench cannot measure."""
    value = against_metal(sample.mean, metal.mean, empty.mean)
    echo = metal.mean - empty.mean
    metal_echo = np.abs(echo)
    # |∂Γ/∂S| is 1/echo, and |∂Γ/∂S_empty| is |1 + Γ|/echo. The metal plate's scatter only scales
    # Γ, and so sets no floor.
    scatter = np.hypot(sample.scatter, np.abs(1 + value) * empty.scatter) / metal_echo
    noise = np.maximum(scatter, noise_behind(value, 1 / metal_echo) / metal_echo)
    ripple = reflection_ripple(frequency, value)
    error = np.hypot(np.maximum(noise, ripple), np.abs(value) * metal.scatter / metal_echo)
    # A tall absorber has ripple of its own, which is no floor. The bench's is on the metal too.
    at_once = echo * np.exp(2j * np.pi * frequency * mean_delay(frequency, echo))
    of_bench = reflection_ripple(frequency, at_once) / metal_echo * np.abs(1 + value)
    floor = np.maximum(noise, np.minimum(ripple, of_bench))
    near_floor = decibels(value) < decibels(floor) + _CLEAR_OF_FLOOR_DB
    return Reflectivity(
        value,
        empty.mean / metal_echo,
        error,
        floor,
        near_floor,
        on_some_points=_floor_findings(sample.name, near_floor, int(np.abs(value).argmin())),
        on_all_points=check_against_metal(
            frequency, sample.mean, metal.mean, empty.mean, f"'{sample.name}'"
        ),
    )


def _floor_findings(name: str, near_floor: Flags, deepest: int) -> list[Finding]:
    """`deepest` is the index of the highest return loss, which is the headline figure."""
    if not near_floor.any():
        return []
    text = (
        f"'{name}' is within {_CLEAR_OF_FLOOR_DB} dB of the floor at {near_floor.sum()} "
        "frequencies: there its return loss is only a lower bound."
    )
    way_out = "Against noise, average more; against ripple, cover what echoes with absorber."
    if near_floor[deepest]:
        return [doubt("peak-near-floor", f"{text} Its highest is among them. {way_out}")]
    return [warning("near-floor", f"{text} {way_out}")]
