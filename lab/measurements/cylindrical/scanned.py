"""An antenna's cylindrical scan, as the result of any scan takes it."""

import math
from dataclasses import dataclass
from typing import Self

from analysis.cylindrical.checks import check_scan
from analysis.cylindrical.scan import CylinderScan
from analysis.cylindrical.transform import CylinderField
from analysis.findings import Finding
from analysis.patterns.beam import Beam
from analysis.patterns.gain import Radiation
from analysis.scans.budget import ScanChecks
from analysis.surfaces import CYLINDER
from lab.measurements.cylindrical.keys import CylinderKeys
from lab.measurements.pattern.scanned import Scanned
from lab.measurements.scan.samples import Samples, read_samples
from lab.reports.result import Result


@dataclass
class ScannedCylinder(Scanned[CylinderField]):
    keys: CylinderKeys
    samples: Samples

    @property
    def size(self) -> float:
        return max(self.keys.aperture, 2 * self.keys.antenna_radius)

    def far_field(self, frequency: float) -> CylinderField:
        keys, samples = self.keys, self.samples
        azimuth, y = samples.grid
        values = samples.on_grid(samples.number_of(frequency))
        fields = dict(zip(samples.polarizations, values, strict=True))
        scan = CylinderScan(azimuth, y - keys.centre(y), keys.radius, frequency, fields)
        return CylinderField(
            scan.conjugated() if keys.conjugate else scan,
            keys.probe.model,
            antenna_radius=keys.antenna_radius,
            aperture=keys.aperture,
        )

    def direct_gain_scale(self, far: CylinderField) -> float:
        return 1.0

    def standard(self, frequency: float | None) -> Self:
        keys = self.keys.of_standard()
        assert keys.gain
        assert keys.gain.standard
        return type(self)(keys, read_samples(keys.gain.standard, CYLINDER, frequency, keys.radius))

    def set_up_findings(self) -> list[Finding]:
        return list(self.samples.findings)

    def checks(
        self, far: CylinderField, beam: Beam, noise: float | None = None, drift: float | None = None
    ) -> ScanChecks:
        return check_scan(far, beam, noise, drift)

    def shown(self, far: CylinderField, radiation: Radiation) -> Result:
        valid = f"±{math.degrees(far.region.elevation):.1f}°", "valid elevation"
        return Result("", headlines=[valid])
