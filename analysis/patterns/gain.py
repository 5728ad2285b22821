"""A pattern on an absolute scale: its gain, or else its directivity."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.findings import Finding, doubt, warning
from analysis.formatting import hertz
from analysis.patterns.beam import Beam
from analysis.patterns.own_polarization import has_one_polarization, own_polarization
from analysis.patterns.pattern import Pattern
from analysis.patterns.polarization import co_and_cross, in_words
from analysis.patterns.uncertainty import BeamUncertainty
from analysis.units import DB_PER_NEPER, LIGHT_SPEED, decibels

NOTABLE_POLARIZATION_LOSS_DB = 1.0
"""No ellipse loses more than 0.7 dB in the linear or circular polarisation that suits it best."""
# A slant or circular antenna splits its power equally, a loss of 3 dB. The margin is a judgement.
WEAKER_POLARIZATION_DB = 3.4
_HORN_EFFICIENCY = 0.38  # of the square on its longer side: 0.51 of an aperture of 4 by 3


@dataclass(frozen=True)
class Radiation:
    """What an antenna radiates at one frequency: its pattern, its beam, and perhaps its gain."""

    pattern: Pattern
    beam: Beam
    gain_scale: float | None = None
    """The factor on the pattern's field that makes |E|² the realised gain, if it is known."""
    uncertainty: BeamUncertainty | None = None
    accepted: float | None = None
    """The share of the offered power that the antenna does not reflect, if it is known."""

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

    @property
    def u_efficiency(self) -> float:
        """A stray field on the peak changes gain and directivity alike, and so does not count."""
        own = self.uncertainty
        if own is None:
            return math.nan
        variance_db = own.gain_db**2 + own.directivity_db**2 - 2 * own.peak_db**2
        return float(self.efficiency * 2 * math.sqrt(max(variance_db, 0)) / DB_PER_NEPER)

    def findings(self) -> list[Finding]:
        """Whether the co-polarisation suits the antenna."""
        if not self.pattern.has_both_polarizations:
            return []
        # In the wrong polarisation the highest lobe may be an echo, far from the antenna's beam.
        beam, (_, field) = self.beam, self.pattern.coarse_samples()
        highest = np.linalg.norm(field, axis=0).max()
        loss_db = float(decibels(max(highest, beam.total_amplitude) / beam.amplitude))
        if beam.of_total_power and has_one_polarization(field):
            co_polar = np.abs(co_and_cross(field, beam.co_polarization)[0]).max()
            loss_db = float(decibels(highest) - decibels(co_polar))
        if loss_db < NOTABLE_POLARIZATION_LOSS_DB:
            return []
        at, own = f"At {hertz(self.pattern.frequency)}", own_polarization(self.pattern)
        below = f"lies {loss_db:.1f} dB below that of both polarisations"
        if own == self.beam.co_polarization:
            text = (
                f"{at} the polarisation changes over the pattern, so the co-polar peak {below}. "
                "Co-polar figures are of that part alone."
            )
            return [warning("co-polar-partial", text)]
        text = (
            f"{at} the antenna is {in_words(own)}, and the peak in co_polarization "
            f"{self.beam.co_polarization} {below}."
        )
        if loss_db < WEAKER_POLARIZATION_DB:
            return [warning("co-polar-partial", f"{text} Co-polar figures are of that part alone.")]
        advice = "The cross-polar field is the stronger. Correct co_polarization, or leave it out."
        return [doubt("cross-polar-stronger", f"{text} {advice}")]


def comparison_scale(standard: Beam, known_gain_dbi: float) -> float:
    """The `gain_scale` of every pattern that is measured in the same way as a gain standard's.

    G = G_standard · |E|² / max|E_standard|², with both polarisations of the standard counted.
    """
    return float(10 ** (known_gain_dbi / 20) / standard.total_amplitude)


def horn_size(directivity_dbi: float, frequency: float) -> float:
    """The longer side of a horn with that directivity."""
    area = 10 ** (directivity_dbi / 10) / (4 * np.pi * _HORN_EFFICIENCY)
    return math.sqrt(area) * LIGHT_SPEED / frequency
