"""What was read along one cut."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.units import TURN, wavenumber

FEWEST_ANGLES = 6
"""Fewer show no pattern, and give only the level of the strongest."""
SAME_FREQUENCY = 1e-6
"""As a share. Programs round frequencies to six or seven digits."""
_NAMES = (("theta", "phi"), ("co", "cross"))
_SAME_ANGLE = 0.1  # of a step
_IN_THE_BEAM = 0.5  # of the highest amplitude


def wrapped(angle: float) -> float:
    """Within ±π, and +π at the seam."""
    return float(np.pi - (np.pi - angle) % TURN)


def middle_of(frequencies: Floats) -> int:
    """The number of the frequency that the headlines, the checks and a stated gain are of."""
    return len(frequencies) // 2


def around(frequencies: Floats, wanted: float | None) -> slice:
    """The frequency that is wanted, or else those on both sides of it. All, if none is wanted."""
    if wanted is None:
        return slice(None)
    nearest = int(np.abs(frequencies - wanted).argmin())
    if abs(frequencies[nearest] / wanted - 1) < SAME_FREQUENCY:
        return slice(nearest, nearest + 1)
    above = int(np.searchsorted(frequencies, wanted))
    return slice(max(above - 1, 0), above + 1)


@dataclass(frozen=True)
class Cut:
    """Readings along θ at one φ, in radians. A sweep at one angle is a cut too."""

    phi: float
    theta: Floats
    """Rising. Beyond 0…π the cut goes on through the poles, and so do the probe's directions."""
    frequencies: Floats
    readings: dict[str, Complexes]
    """Shaped (frequency, θ), by the probe's direction: theta and phi, or else co and cross, if it
    is turned with the antenna. One of a pair will do."""
    has_phase: bool = True

    def __post_init__(self) -> None:
        if not any(self.readings and set(self.readings) <= set(pair) for pair in _NAMES):
            raise DataError("A cut's readings must be theta and phi, or co and cross, or one.")
        shape = len(self.frequencies), len(self.theta)
        if any(values.shape != shape for values in self.readings.values()):
            raise DataError(f"A cut's readings must be shaped (frequency, θ), which is {shape}.")
        if not all(np.isfinite(values).all() for values in self.readings.values()):
            raise DataError("A cut's readings must be finite.")
        if (np.diff(self.theta) <= 0).any():
            raise DataError("A cut's θ must rise.")
        if np.ptp(self.theta) > 2.01 * TURN:
            raise DataError(
                f"{self} spans {np.ptp(self.theta) / TURN:.0f} turns. Are degrees read as radians?"
            )

    def __str__(self) -> str:
        return f"The cut at φ = {np.degrees(self.phi):z.4g}°"

    @property
    def step(self) -> float:
        return float(np.median(np.diff(self.theta))) if len(self.theta) > 1 else 0.0

    @property
    def has_pattern(self) -> bool:
        return len(self.theta) >= FEWEST_ANGLES

    @property
    def is_closed(self) -> bool:
        """Whether it goes all round."""
        if not self.has_pattern:
            return False
        return bool(TURN - np.ptp(self.theta) < (1 + _SAME_ANGLE) * np.diff(self.theta).max())

    @cached_property
    def amplitude(self) -> Floats:
        """Of all that the probe read together, shaped (frequency, θ)."""
        return np.asarray(np.linalg.norm(list(self.readings.values()), axis=0))

    @property
    def stronger(self) -> Complexes:
        """The readings in the probe's direction that has more power."""
        return max(self.readings.values(), key=lambda values: float(np.linalg.norm(values)))

    @property
    def strongest_angle(self) -> int:
        """The index of the θ with the most power over the band."""
        return int(np.linalg.norm(self.amplitude, axis=0).argmax())

    def at(self, numbers: slice) -> Self:
        """At those of its frequencies."""
        readings = {name: values[numbers] for name, values in self.readings.items()}
        return replace(self, frequencies=self.frequencies[numbers], readings=readings)

    def repeats(self) -> list[tuple[int, int]]:
        """The indices of each θ that is read again a turn later, and of that later one."""
        later = np.searchsorted(self.theta, self.theta + TURN - _SAME_ANGLE * self.step)
        return [
            (first, again)
            for first, again in enumerate(later.tolist())
            if again < len(self.theta)
            and self.theta[again] - self.theta[first] < TURN + _SAME_ANGLE * self.step
        ]

    def once_round(self) -> Self:
        """Its first turn. That lies from −π to π if it is whole, or else has its middle there."""
        kept = np.flatnonzero(self.theta - self.theta[0] <= TURN - self.step / 2)
        theta = self.theta[kept]
        if self.is_closed:
            theta = theta - TURN * np.floor((theta + np.pi + _SAME_ANGLE * self.step) / TURN)
        else:
            middle = (theta[0] + theta[-1]) / 2
            theta = theta + TURN * round((wrapped(middle) - middle) / TURN)
        rising = theta.argsort()
        readings = {name: values[:, kept[rising]] for name, values in self.readings.items()}
        return replace(self, theta=theta[rising], readings=readings)

    @cached_property
    def phase_centre(self) -> tuple[float, float] | None:
        """Where the beam seems to come from: metres from the turntable's axis, towards θ = 90°
        and towards θ = 0. A reversed sign of phase reverses both."""
        if not (self.has_phase and self.has_pattern):
            return None
        number = self.amplitude.max(axis=1).argmax()
        field = self.stronger[number]
        turns = field[1:] * field[:-1].conj()
        size = np.sqrt(np.abs(turns))
        weights = size * (size > _IN_THE_BEAM * size.max())
        moves = np.diff([np.sin(self.theta), np.cos(self.theta)]).T
        paths = np.angle(turns) / wavenumber(self.frequencies[number])
        across, along = np.linalg.lstsq(moves * weights[:, None], paths * weights, rcond=None)[0]
        return float(across), float(along)
