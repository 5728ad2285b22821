"""A gain standard's scan, which is transformed and checked as the antenna's is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from analysis.calls.antenna.scanned import Scanned
from analysis.calls.gains import GainStandard
from analysis.calls.given_scans import require_length, samples_of
from analysis.findings import Finding, Severity, has_doubt
from analysis.patterns.beam import find_beam
from analysis.patterns.gain import comparison_scale
from analysis.scans.budget import band_findings
from analysis.scans.levels import Measured, standard_findings, uncertainty_findings


@dataclass(frozen=True)
class Standard:
    scan: Scanned[Any]
    stated: GainStandard

    @classmethod
    def of(cls, antenna: Scanned[Any]) -> Self | None:
        """If the antenna has one frequency, only that of the standard counts."""
        stated, own = antenna.set_up.gain, antenna.samples
        if not isinstance(stated, GainStandard):
            return None
        samples = samples_of("the standard", stated.scan, [own.surface])
        for name in ("aperture", "antenna_radius"):
            require_length(samples, f"The standard's {name}", getattr(stated, name) or 0)
        if len(own.frequencies) == 1 < len(samples.frequencies):
            samples = samples.only(own.frequencies[0])
        return cls(antenna.standard(samples, stated), stated)

    def scale(self, frequency: float) -> float:
        """The antenna's `gain_scale`."""
        beam = find_beam(self.scan.far_field(frequency))
        return comparison_scale(beam, self.stated.known.at(frequency))

    def measured(self, frequency: float) -> Measured:
        far = self.scan.far_field(frequency)
        beam, gain_db = find_beam(far), self.stated.known.at(frequency)
        u_db = self.scan.set_up.gain_uncertainty_db
        return Measured(beam, self.scan.checks(far, beam), gain_db, u_db)

    def findings(self, band: Sequence[Measured], antenna: Sequence[Measured]) -> list[Finding]:
        """All but the notes. A scan that is itself in doubt cannot test the stated gain."""
        named = self.scan.samples.named
        found = self.scan.set_up_findings()
        of_band = band_findings([one.checks for one in band]) + uncertainty_findings(band)
        found += map(named, of_band)
        if not has_doubt(found):
            found += map(named, standard_findings(band, antenna, self.stated.loss_db))
        return [finding for finding in found if finding.level != Severity.NOTE]
