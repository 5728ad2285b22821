"""Probes, by their far field in their own frame: boresight +z, polarised along x."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.units import LIGHT_SPEED, wavenumber

_LEAST_SINE_SQUARED = 1e-12  # on boresight φ has no value, and both planes' fields are equal


class ProbeModel(Protocol):
    is_symmetric: ClassVar[bool]
    """Whether the pattern is symmetric about both of its principal planes."""

    def pattern(self, frequency: float, u: Floats, v: Floats, w: Floats) -> NDArray[Any]:
        """The Ludwig-3 x and y components towards (u, v, w), shaped (2, *u.shape).

        For a gain to be found, their power must be the probe's realised gain.
        """


@dataclass(frozen=True)
class IdealProbe:
    """A short dipole, which reads the tangential electric field at a point.

    Its far field is the part of x̂ across the direction: Ex = 1 − u²/(1 + w), Ey = −uv/(1 + w).
    """

    is_symmetric: ClassVar[bool] = True
    gain: float = 1.0
    """On boresight, as a power ratio."""

    def pattern(self, frequency: float, u: Floats, v: Floats, w: Floats) -> Floats:
        tilt = u / (1 + w)
        return np.asarray(self.gain**0.5 * np.array([1 - u * tilt, -v * tilt]))


@dataclass(frozen=True)
class OpenWaveguide:
    """An open, unflanged and matched waveguide, in the approximation of Yaghjian (1984).

    With the broad wall a, the narrow wall b, and B = √(1 − (λ/2a)²) for the TE10 mode:

        E plane (Stratton-Chu):     E_E = (1 + B·cos θ)/(1 + B) · sin Y / Y,   Y = (kb/2)·sin θ
        H plane (aperture's E):     E_H = cos θ · cos X / (1 − (2X/π)²),       X = (ka/2)·sin θ
        Between them:               Eθ = E_E·cos φ,   Eφ = −E_H·sin φ
    """

    is_symmetric: ClassVar[bool] = True
    broad: float
    narrow: float
    gain: float = 1.0
    """On boresight, as a power ratio."""

    @property
    def cutoff(self) -> float:
        """The lowest frequency that the TE10 mode carries."""
        return LIGHT_SPEED / (2 * self.broad)

    def require_above_cutoff(self, frequency: float) -> None:
        if frequency <= self.cutoff:
            raise DataError(
                f"The probe's waveguide carries nothing below {hertz(self.cutoff)}, "
                f"and the scan has {hertz(frequency)}."
            )

    def pattern(self, frequency: float, u: Floats, v: Floats, w: Floats) -> Floats:
        self.require_above_cutoff(frequency)
        guided = np.sqrt(1 - (self.cutoff / frequency) ** 2)  # B
        sine_squared = u**2 + v**2
        cycles_per_metre = wavenumber(frequency) * np.sqrt(sine_squared) / (2 * np.pi)
        narrow_cycles = self.narrow * cycles_per_metre  # Y/π
        broad_cycles = self.broad * cycles_per_metre  # X/π
        e_plane = (1 + guided * w) / (1 + guided) * np.sinc(narrow_cycles)
        # This is E_H, written without its removable pole at X = π/2.
        h_plane = w * np.pi / 2 * np.sinc(broad_cycles - 0.5) / (2 * broad_cycles + 1)
        excess = (e_plane - h_plane) / np.maximum(sine_squared, _LEAST_SINE_SQUARED)
        return np.asarray(np.sqrt(self.gain) * np.array([h_plane + excess * u**2, excess * u * v]))
