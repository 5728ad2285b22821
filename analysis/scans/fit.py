"""The readings on a sphere or a cylinder, split into the antenna's field and a stray one.

Sources within a given size make only so many independent fields on a scan. What those leave
unexplained is echoes, noise and misalignment, or a slip. The fields that the antenna can make take
up a part of any stray signal, and that hidden part is judged by the rest.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.ripple import rms
from analysis.surfaces import Surface

SPARE_MODES = 10
"""The degrees or orders that a transform keeps beyond kr₀. It is the field's usual rule."""
_TAIL = 2.25  # times ∛(kr₀): so far beyond kr₀, the modes of sources within r₀ are below −50 dB
_LEAST_SEEN = 0.2  # a fit that leaves less of a stray signal shows next to nothing of it


def needed_modes(electrical_radius: float) -> int:
    """The degrees or orders to keep of sources within a radius r₀, given as kr₀."""
    return math.ceil(electrical_radius) + SPARE_MODES


def own_modes(electrical_radius: float) -> int:
    """The highest degree or order of sources within kr₀. A dipole adds one to its place's."""
    return math.ceil(electrical_radius + _TAIL * math.cbrt(electrical_radius)) + 1


def radius_of_modes(highest: int) -> float:
    """The least kr₀ that has those as its own."""
    radii = np.linspace(0, highest, 100 * highest + 1).tolist()
    return float(next(radius for radius in radii if own_modes(radius) >= highest))


def last_share(powers: Floats) -> float:
    """The rms in the last two of a grid's degrees or orders. As much is taken to lie beyond them,
    and to alias. A symmetric antenna may lack every other one. `powers` starts at zero."""
    last = powers[1:][-2:] if len(powers) > 1 else powers  # an omnidirectional field is no alias
    return math.sqrt(last.sum() / (powers.sum() or 1))


def by_size_of_order(powers: Floats) -> Floats:
    """The powers of the orders from −M to M, summed for each |m|."""
    most = len(powers) // 2
    return np.append(powers[most], powers[most + 1 :] + powers[:most][::-1])


class AntennaFit(ABC):
    surface: Surface
    grid: tuple[Floats, Floats]
    readings: Complexes
    """Shaped (2, *grid)."""

    @abstractmethod
    def explained(self, readings: Complexes) -> Complexes:
        """The part of any readings that the antenna could have made."""

    @property
    @abstractmethod
    def freedom(self) -> float:
        """The number of the antenna's independent fields, against that of the readings."""

    @property
    def level(self) -> float:
        """The rms of a reading over the surface."""
        return rms(self.readings)

    @property
    def seen(self) -> float:
        """The share of a stray signal's rms that stays in the rest."""
        return math.sqrt(max(1 - self.freedom, _LEAST_SEEN**2))

    @cached_property
    def rest(self) -> Complexes:
        return self.readings - self.explained(self.readings)

    @property
    def misfit(self) -> float:
        """The rms of the stray signal that would leave this rest, against that of the readings."""
        return min(rms(self.rest) / self.seen / self.level, 1.0)

    @property
    def noise(self) -> float:
        """The part of the misfit that changes at random from one reading to the next."""
        differences = np.diff(np.diff(self.rest, axis=1), axis=2)  # each is of four readings
        # The power of Gaussian noise is exponentially distributed: its median is ln 2 of its mean.
        powers = np.median(np.abs(differences) ** 2, axis=(1, 2)) / (4 * math.log(2))
        return min(math.sqrt(powers.mean()) / self.level, self.misfit)
