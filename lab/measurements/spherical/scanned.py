"""An antenna's spherical scan, as the result of any scan takes it."""

import math
from dataclasses import dataclass
from typing import Self

from analysis.findings import Finding
from analysis.patterns.beam import Beam
from analysis.patterns.gain import Radiation
from analysis.scans.budget import ScanChecks
from analysis.spherical.checks import check_scan
from analysis.spherical.scan import SphereScan
from analysis.spherical.transform import SphereField
from analysis.surfaces import SPHERE
from lab.measurements.pattern.scanned import Scanned
from lab.measurements.scan.samples import Samples, read_samples
from lab.measurements.spherical.keys import SphereKeys
from lab.reports.result import Result


@dataclass
class ScannedSphere(Scanned[SphereField]):
    keys: SphereKeys
    samples: Samples

    @property
    def size(self) -> float:
        return 2 * self.keys.antenna_radius

    def scan(self, frequency: float) -> SphereScan:
        """One frequency on its grid, with its sign put right."""
        samples = self.samples
        values = samples.on_grid(samples.number_of(frequency))
        fields = dict(zip(samples.polarizations, values, strict=True))
        scan = SphereScan(*samples.grid, self.keys.radius, frequency, fields)
        return scan.conjugated() if self.keys.conjugate else scan

    def far_field(self, frequency: float) -> SphereField:
        keys = self.keys
        echo_filter = keys.filter.model if keys.filter else None
        return SphereField(self.scan(frequency), keys.probe.model, keys.antenna_radius, echo_filter)

    def direct_gain_scale(self, far: SphereField) -> float:
        return 1.0

    def standard(self, frequency: float | None) -> Self:
        keys = self.keys.of_standard()
        assert keys.gain
        assert keys.gain.standard
        return type(self)(keys, read_samples(keys.gain.standard, SPHERE, frequency, keys.radius))

    def set_up_findings(self) -> list[Finding]:
        return list(self.samples.findings)

    def checks(
        self, far: SphereField, beam: Beam, noise: float | None = None, drift: float | None = None
    ) -> ScanChecks:
        return check_scan(far, beam, noise, drift)

    def shown(self, far: SphereField, radiation: Radiation) -> Result:
        return Result("", headlines=[(f"{math.degrees(far.valid_angle):.1f}°", "valid angle")])
