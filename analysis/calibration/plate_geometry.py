"""Whether a plate bench's screen, plate and distances suit a band. Lengths are in metres."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.findings import Finding, note, warning
from analysis.formatting import hertz
from analysis.units import LIGHT_SPEED

# The bench on which the cross-ratio method was published has its antennas 4 m apart, and starts
# at 300 MHz, where the first Fresnel zone is 2 m across. Its screen is 1.9 m on the short side,
# and this share lets that pass.
_LEAST_SHARE_OF_ZONE = 0.94
# On that bench a 300 mm plate still worked at a wavelength of 1 m; 200 mm did not.
_SMALLEST_PLATE_WAVELENGTHS = 0.3
_ROUNDING = 0.999  # so that 300 mm at 300 MHz, or just below, counts as 0.3 wavelengths
# The figure of the usual far-field rule 2D²/λ, here allowed to either side of the mean phase.
_MOST_PHASE_ERROR = np.radians(22.5)


@dataclass(frozen=True)
class PlateGeometry:
    distances: tuple[float, float]
    """From each antenna to the plate."""
    plate: float | None = None
    """The side of the plate."""
    screen: tuple[float, float] | None = None
    """The width and height of the screen."""

    def fresnel_zone(self, frequency: float) -> float:
        """The diameter of the first zone at the screen: 2·√(λ·d₁·d₂/(d₁ + d₂))."""
        d1, d2 = self.distances
        return float(2 * np.sqrt(LIGHT_SPEED / frequency * d1 * d2 / (d1 + d2)))

    def advise(self, lowest: float, highest: float, angles: ArrayLike = 0.0) -> list[Finding]:
        """For a band in Hz, and the angles of incidence in radians."""
        findings = [self._advise_on_screen(lowest)]
        if self.plate:
            findings.append(_advise_on_illumination(self.plate, min(self.distances), highest))
            findings += _advise_on_size(self.plate * np.min(np.cos(angles)), lowest)
        return findings

    def _advise_on_screen(self, lowest: float) -> Finding:
        zone = self.fresnel_zone(lowest)
        text = f"The first Fresnel zone is {zone:.2f} m across at {hertz(lowest)}."
        if self.screen and min(self.screen) < _LEAST_SHARE_OF_ZONE * zone:
            return warning(
                "screen-too-small", f"{text} The screen does not cover it, so more leaks round."
            )
        return note("fresnel-zone", text)


def _advise_on_illumination(side: float, distance: float, highest: float) -> Finding:
    """A spherical wave lags at the plate's edge by π·(side/2)²/(λ·distance)."""
    lag_at_edge = np.pi * (side / 2) ** 2 / (LIGHT_SPEED / highest * distance)
    about_mean = lag_at_edge / 2
    text = f"The illumination's phase varies by ±{np.degrees(about_mean):.1f}° across the plate."
    if about_mean > _MOST_PHASE_ERROR:
        return warning("illumination-curved", f"{text} Move the antennas further away.")
    return note("illumination-phase", text)


def _advise_on_size(projected_side: float, lowest: float) -> list[Finding]:
    wavelengths = projected_side / (LIGHT_SPEED / lowest)
    if wavelengths >= _ROUNDING * _SMALLEST_PLATE_WAVELENGTHS:
        return []
    return [
        warning(
            "plate-too-small",
            f"The plate spans {wavelengths:.2f} wavelengths at {hertz(lowest)}, "
            f"and needs {_SMALLEST_PLATE_WAVELENGTHS}. Use a larger plate or a higher band.",
        )
    ]
