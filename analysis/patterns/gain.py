"""A pattern on an absolute scale: its gain, or else its directivity."""

import math
from dataclasses import dataclass

from analysis.findings import Finding, doubt
from analysis.patterns.beam import Beam
from analysis.patterns.pattern import Pattern
from analysis.units import decibels

# A slant or circular antenna splits its power equally, a ratio of 2. The margin is a judgement.
_MOST_TOTAL_OVER_CO_POLAR_POWER = 2.2
_MOST_GAIN_OVER_DIRECTIVITY_DB = 0.5  # a judgement of what the errors of both can explain


@dataclass(frozen=True)
class Radiation:
    """What an antenna radiates at one frequency: its pattern, its beam, and perhaps its gain."""

    pattern: Pattern
    beam: Beam
    gain_scale: float | None = None
    """The factor on the pattern's field that makes |E|² the realised gain, if it is known."""

    @property
    def scale(self) -> float:
        """The factor that makes |E|² the realised gain, or else the directivity."""
        return self.gain_scale or self.beam.directivity_scale

    @property
    def directivity_dbi(self) -> float:
        return 10 * math.log10(self.beam.directivity)

    @property
    def gain_dbi(self) -> float | None:
        """The realised gain at the beam's peak: co-polar, unless `beam.of_total_power`."""
        return self._gain_dbi(self.beam.amplitude)

    @property
    def total_gain_dbi(self) -> float | None:
        """The highest realised gain of both polarisations together."""
        return self._gain_dbi(self.beam.total_amplitude)

    def _gain_dbi(self, amplitude: float) -> float | None:
        return float(decibels(self.gain_scale * amplitude)) if self.gain_scale else None

    @property
    def efficiency(self) -> float:
        """The radiated over the offered power: gain over directivity, or 1 without a gain."""
        return (self.scale * self.beam.total_amplitude) ** 2 / self.beam.directivity

    def findings(self) -> list[Finding]:
        found = []
        beam = self.beam
        total_over_co_polar = (beam.total_amplitude / beam.amplitude) ** 2
        if (
            self.pattern.has_both_polarizations
            and total_over_co_polar > _MOST_TOTAL_OVER_CO_POLAR_POWER
        ):
            found.append(
                doubt(
                    "cross-polar-stronger",
                    "The cross-polar field is the stronger. Is co_polarization really "
                    f"{beam.co_polarization}?",
                )
            )
        gain = self.total_gain_dbi
        if gain is not None and gain > self.directivity_dbi + _MOST_GAIN_OVER_DIRECTIVITY_DB:
            found.append(
                doubt(
                    "gain-exceeds-directivity",
                    "The gain exceeds the directivity. Check the calibration and the probe's gain.",
                )
            )
        return found


def comparison_scale(standard: Beam, known_gain_dbi: float) -> float:
    """The `gain_scale` of every pattern that is measured in the same way as a gain standard's.

    G = G_standard · |E|² / max|E_standard|², with both polarisations of the standard counted.
    """
    return float(10 ** (known_gain_dbi / 20) / standard.total_amplitude)
