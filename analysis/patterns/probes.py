"""Probes, by their far field in their own frame: boresight +z, polarised along x."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.units import LIGHT_SPEED, wavenumber

# Inner walls in inches: the name is the broad wall in hundredths.
WAVEGUIDES = {
    f"wr{number}": (0.0254 * broad, 0.0254 * narrow)
    for number, (broad, narrow) in {
        **{650: (6.5, 3.25), 430: (4.3, 2.15), 340: (3.4, 1.7), 284: (2.84, 1.34)},
        **{229: (2.29, 1.145), 187: (1.872, 0.872), 159: (1.59, 0.795), 137: (1.372, 0.622)},
        **{112: (1.122, 0.497), 90: (0.9, 0.4), 75: (0.75, 0.375), 62: (0.622, 0.311)},
        **{51: (0.51, 0.255), 42: (0.42, 0.17), 34: (0.34, 0.17), 28: (0.28, 0.14)},
        **{22: (0.224, 0.112), 19: (0.188, 0.094), 15: (0.148, 0.074), 12: (0.122, 0.061)},
        10: (0.1, 0.05),
    }.items()
}


class Probe(Protocol):
    is_symmetric: ClassVar[bool]
    """About both of its principal planes."""

    def pattern(self, frequency: float, u: Floats, v: Floats, w: Floats) -> NDArray[Any]:
        """The Ludwig-3 x and y components towards (u, v, w), shaped (2, *u.shape).

        For a gain to be found, their power must be the probe's realised gain.
        """


@dataclass(frozen=True)
class IdealProbe:
    """A short dipole: it reads the tangential electric field at a point."""

    is_symmetric: ClassVar[bool] = True
    gain: float = 1.0

    def pattern(self, frequency: float, u: Floats, v: Floats, w: Floats) -> Floats:
        lean = u / (1 + w)
        return np.asarray(self.gain**0.5 * np.array([1 - u * lean, -v * lean]))


@dataclass(frozen=True)
class OpenWaveguide:
    """Unflanged and matched, after Yaghjian (1984): Stratton-Chu in the E plane, and the
    aperture's electric field alone in the H plane."""

    is_symmetric: ClassVar[bool] = True
    broad: float
    narrow: float
    gain: float = 1.0

    def pattern(self, frequency: float, u: Floats, v: Floats, w: Floats) -> Floats:
        if frequency <= (cutoff := LIGHT_SPEED / (2 * self.broad)):
            raise DataError(
                f"The probe's waveguide carries nothing below {hertz(cutoff)}, "
                f"and the scan has {hertz(frequency)}."
            )
        guided, sine2 = np.sqrt(1 - (cutoff / frequency) ** 2), u**2 + v**2
        waves = wavenumber(frequency) * np.sqrt(sine2) / (2 * np.pi)
        e_plane = (1 + guided * w) / (1 + guided) * np.sinc(self.narrow * waves)
        # cos X/(1 − (2X/π)²), written without its removable pole.
        h_plane = w * np.pi / 2 * np.sinc(self.broad * waves - 0.5) / (2 * self.broad * waves + 1)
        excess = (e_plane - h_plane) / np.maximum(sine2, 1e-12)
        return np.asarray(np.sqrt(self.gain) * np.array([h_plane + excess * u**2, excess * u * v]))
