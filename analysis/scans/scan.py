"""What a scan at one frequency has, on any surface."""

from collections.abc import Mapping
from numbers import Real

import numpy as np

from analysis.arrays import Complexes, Floats
from analysis.errors import DataError
from analysis.units import wavenumber

LARGEST_STEP_WAVELENGTHS = 100  # above it, millimetres were given for metres
MOST_TURNS = 2.1  # above it, degrees were given for radians
_LOWEST_FREQUENCY_HZ = 1e6  # below it, gigahertz or megahertz were given


class AnyScan:
    """A subclass is a dataclass with these two fields."""

    frequency: float
    fields: Mapping[str, Complexes]

    @property
    def k(self) -> float:
        return float(wavenumber(self.frequency))

    @property
    def wavelength(self) -> float:
        return 2 * np.pi / self.k

    @property
    def amplitude(self) -> Floats:
        """The amplitude of both polarisations together."""
        return np.asarray(np.sqrt(sum(np.abs(field) ** 2 for field in self.fields.values())))

    def _require_hertz(self) -> None:
        frequency = self.frequency
        if not (isinstance(frequency, Real) and _LOWEST_FREQUENCY_HZ <= frequency < np.inf):
            raise DataError(f"A scan's frequency must be in hertz, such as 10e9, not {frequency}.")

    def _require_finite(self) -> None:
        if not all(np.isfinite(field).all() for field in self.fields.values()):
            raise DataError("A scan's fields must be finite numbers.")
