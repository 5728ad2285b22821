"""A gain standard's scan, which is transformed and checked as the antenna's is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from analysis.findings import Finding, Severity, has_doubt
from analysis.patterns.beam import find_beam
from analysis.patterns.gain import comparison_scale
from analysis.scans.budget import band_findings
from analysis.scans.levels import Measured, standard_findings, uncertainty_findings
from lab.measurements.pattern.keys import GainSpec
from lab.measurements.pattern.scanned import Scanned


@dataclass(frozen=True)
class Standard:
    scan: Scanned[Any]
    stated: GainSpec

    @classmethod
    def of(cls, antenna: Scanned[Any]) -> Self | None:
        """If the antenna has one frequency, the standard is read at it, and need state none."""
        stated, frequencies = antenna.keys.gain, antenna.samples.frequencies
        if stated is None or stated.standard is None:
            return None
        return cls(antenna.standard(frequencies[0] if len(frequencies) == 1 else None), stated)

    def scale(self, frequency: float) -> float:
        """The antenna's `gain_scale`."""
        beam = find_beam(self.scan.far_field(frequency))
        return comparison_scale(beam, self.stated.known_db(frequency))

    def measured(self, frequency: float) -> Measured:
        far = self.scan.far_field(frequency)
        beam, gain_db = find_beam(far), self.stated.known_db(frequency)
        return Measured(beam, self.scan.checks(far, beam), gain_db, self.scan.keys.gain_uncertainty)

    def findings(self, band: Sequence[Measured], antenna: Sequence[Measured]) -> list[Finding]:
        """All but the notes. A scan that is itself in doubt cannot test the stated gain."""
        named = self.scan.samples.named
        found = self.scan.set_up_findings()
        of_band = band_findings([one.checks for one in band]) + uncertainty_findings(band)
        found += map(named, of_band)
        if not has_doubt(found):
            found += map(named, standard_findings(band, antenna, self.stated.loss))
        return [finding for finding in found if finding.level != Severity.NOTE]
