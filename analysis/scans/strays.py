"""The error budget and the uncertainty of a scan on a sphere or a cylinder, from its strays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from analysis.patterns.beam import Beam
from analysis.patterns.directions import Directions
from analysis.patterns.pattern import Pattern
from analysis.patterns.uncertainty import BeamSensitivity, Field, Stray, combined
from analysis.scans.budget import UNSEEN_STRAY, Budget, Cause, ErrorTerm, ScanChecks
from analysis.units import decibels

NOTABLE_MISSED_POWER = 0.05
"""0.2 dB of the directivity, which from there on counts as not known. It is a judgement."""
UNSEEN_LEVEL = 0.1
"""The least power in directions that are not scanned, against the mean of those that are. A back
lobe may lie beyond a quiet edge. It is a judgement."""
_PROBE_GAIN = 4  # 6 dBi, as of an open waveguide
_SCATTERED = 0.5  # the product of the amplitudes that antenna and probe scatter back; a judgement
_CAUSES = {
    ErrorTerm.TRUNCATION: Cause.EXTENT,
    ErrorTerm.ALIASING: Cause.EXTENT,
    ErrorTerm.DRIFT: Cause.DRIFT,
    ErrorTerm.PROBE_REFLECTIONS: Cause.NEAR,
    ErrorTerm.PROBE_ORDERS: Cause.PROBE,
}


def reflection_level(concentration: float, electrical_radius: float) -> float:
    """The wave that goes back to the antenna and comes again, against the first.

    It looks like the antenna's own field, and so is assumed. It couples twice more, each time by
    Friis's formula at the distance kR. `concentration` is the directivity of the near field.
    """
    return _SCATTERED * _PROBE_GAIN * concentration / (2 * electrical_radius) ** 2


@dataclass(frozen=True)
class Strays:
    far: Pattern
    beam: Beam
    fields: Mapping[ErrorTerm, Field]
    """The errors whose far field can be estimated."""
    levels: Mapping[ErrorTerm, float]
    """Those of which only an rms can, against the peak. They ripple as finely as the modes do."""
    highest_mode: int
    """Of the antenna's own."""
    reflections: float
    """The level of those between the probe and the antenna."""
    stray_power: float
    missed_power: float
    """What passes the scan by. Both are against the power that the pattern has."""
    crowding: tuple[float, float] = (1.0, 1.0)
    """By what factors the echoes exceed their rms, at the peak and behind it."""

    def _of_level(self, sensitivity: BeamSensitivity, level: float) -> Stray:
        """Modes up to the degree n have an rms slope of n/2 along any one direction."""
        return replace(sensitivity.smooth(level), slopes=np.full(2, level * self.highest_mode / 2))

    def checks(
        self, sample: Directions, edge: float, valid_angle: float, drift: float | None
    ) -> ScanChecks:
        """`sample` fills the valid region, and `edge` is the level on the scan's border."""
        far, beam, sensitivity = self.far, self.beam, BeamSensitivity(self.far, self.beam)
        strays = {term: sensitivity.stray(field) for term, field in self.fields.items()}
        strays |= {term: self._of_level(sensitivity, rms) for term, rms in self.levels.items()}
        if echoes := strays.get(ErrorTerm.ECHOES):
            ahead, behind = self.crowding
            strays[ErrorTerm.ECHOES] = replace(
                echoes, in_beam=ahead * echoes.in_beam, behind=behind * echoes.behind
            )
        directions = Directions(*np.column_stack([sample.vectors, beam.peak.vectors]))
        terms = {
            term: float(np.linalg.norm(field(directions), axis=0).max() / beam.total_amplitude)
            for term, field in self.fields.items()
        }
        terms |= self.levels
        if drift is not None:
            terms[ErrorTerm.DRIFT], strays[ErrorTerm.DRIFT] = drift, sensitivity.smooth(drift)
        # A reflection falls with the cube of the field, and so leaves the weak lobes alone.
        of_beam = sensitivity.smooth(self.reflections)
        strays[ErrorTerm.PROBE_REFLECTIONS] = replace(of_beam, in_side_lobes=np.zeros(2), behind=0)
        total = combined([*strays.values(), sensitivity.smooth(UNSEEN_STRAY)])
        largest = max(strays, key=lambda term: strays[term].in_beam)
        power_share = math.hypot(self.missed_power, self.stray_power)
        return ScanChecks(
            frequency=far.frequency,
            edge_db=float(decibels(edge)) if edge else -math.inf,
            valid_angle=valid_angle,
            peak_is_valid=bool(far.valid(beam.peak)),
            ill_conditioned_share=float(far.ill_conditioned(directions).mean()),
            budget=Budget({term: terms[term] for term in ErrorTerm if term in terms}),
            uncertainty=sensitivity.uncertainty(total, power_share),
            cause=_CAUSES.get(largest, Cause.STRAY),
            knows_directivity=self.missed_power < NOTABLE_MISSED_POWER,
        )
