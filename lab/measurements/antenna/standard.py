"""A gain standard's scan, which is transformed and checked as the antenna's is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from analysis.findings import Finding, Severity, has_doubt
from analysis.patterns.beam import Beam, find_beam
from analysis.patterns.gain import comparison_scale
from analysis.planar.antenna import antenna_far_field
from analysis.planar.checks import band_findings, check_scan
from analysis.planar.levels import Measured, standard_findings, uncertainty_findings
from analysis.planar.transform import FarField
from lab.measurements.antenna.keys import GainSpec, PatternKeys
from lab.measurements.planar.keys import Samples


@dataclass(frozen=True)
class Standard:
    keys: PatternKeys
    samples: Samples

    @classmethod
    def read(cls, keys: PatternKeys, antenna: Samples) -> Self | None:
        """If the antenna has one frequency, the standard is read at it, and need state none."""
        if keys.gain is None or keys.gain.standard is None:
            return None
        frequency = antenna.frequencies[0] if len(antenna.frequencies) == 1 else None
        return cls(keys, keys.read(keys.gain.standard, frequency, keys.gain.distance))

    @property
    def _stated(self) -> GainSpec:
        assert self.keys.gain
        return self.keys.gain

    def _transformed(self, frequency: float) -> tuple[FarField, Beam]:
        scan = self.keys.scan(self.samples, frequency, self._stated.distance)
        far = antenna_far_field(scan, self.keys.probe.model, self._stated.size(frequency))
        return far, find_beam(far)

    def scale(self, frequency: float) -> float:
        """The antenna's `gain_scale`."""
        return comparison_scale(self._transformed(frequency)[1], self._stated.known_db(frequency))

    def measured(self, frequency: float) -> Measured:
        far, beam = self._transformed(frequency)
        gain_db = self._stated.known_db(frequency)
        return Measured(beam, check_scan(far, beam), gain_db, self.keys.gain_uncertainty)

    def findings(self, band: Sequence[Measured], antenna: Sequence[Measured]) -> list[Finding]:
        """All but the notes. A scan that is itself in doubt cannot test the stated gain."""
        stated = self._stated
        size = stated.size(band[len(band) // 2].checks.frequency)
        found = self.keys.check(self.samples, size, stated.distance)
        of_band = band_findings([one.checks for one in band]) + uncertainty_findings(band)
        found += map(self.samples.named, of_band)
        if not has_doubt(found):
            found += map(self.samples.named, standard_findings(band, antenna, stated.loss))
        return [finding for finding in found if finding.level != Severity.NOTE]
