"""An antenna's cylindrical scan, as the result of any scan takes it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from analysis.cylindrical.checks import check_scan, directivity_findings, grid_finding
from analysis.cylindrical.scan import CylinderScan
from analysis.cylindrical.stated import StatedCylinder
from analysis.cylindrical.transform import CylinderField
from analysis.errors import DataError
from analysis.findings import Finding, note
from analysis.io.samples import Samples
from analysis.patterns.beam import Beam
from analysis.patterns.gain import Radiation
from analysis.scans.budget import ScanChecks
from analysis.scans.fit import needed_modes
from analysis.scans.readings import polarization_findings
from analysis.surfaces import CYLINDER
from analysis.tables import Table
from lab.measurements.cylindrical.keys import CylinderKeys
from lab.measurements.cylindrical.plots import cylinder_plots
from lab.measurements.cylindrical.tables import (
    orders_table,
    peak_headline,
    summary_columns,
    valid_headlines,
)
from lab.measurements.pattern.scanned import Scanned
from lab.measurements.scan.samples import read_samples
from lab.measurements.scan.stated import stated_findings
from lab.reports.result import Result

_ON_BORESIGHT = {"azimuth": "x", "y": "y"}


@dataclass
class ScannedCylinder(Scanned[CylinderField]):
    keys: CylinderKeys
    samples: Samples

    @property
    def size(self) -> float:
        return max(self.keys.aperture, 2 * self.keys.antenna_radius)

    @property
    def size_key(self) -> str:
        return "aperture" if self.size == self.keys.aperture else "antenna_radius"

    @cached_property
    def co_polarization(self) -> str:
        """If only one polarisation is scanned, that one is co-polar."""
        if len(self.samples.polarizations) == 2:
            return super().co_polarization
        (scanned,) = self.samples.polarizations
        stated, own = self.keys.co_polarization, _ON_BORESIGHT[scanned]
        if stated not in (None, own):
            raise DataError(f"co_polarization is {stated}, but only {scanned} is scanned.")
        return own

    def scan(self, frequency: float) -> CylinderScan:
        """One frequency on its grid, about the antenna's middle, and with its sign put right."""
        keys, samples = self.keys, self.samples
        azimuth, y = samples.grid
        values = samples.on_grid(samples.number_of(frequency))
        fields = dict(zip(samples.polarizations, values, strict=True))
        scan = CylinderScan(azimuth, y - keys.centre(y), keys.radius, frequency, fields)
        return scan.conjugated() if keys.conjugate else scan

    def far_field(self, frequency: float) -> CylinderField:
        keys = self.keys
        return CylinderField(
            self.scan(frequency),
            keys.probe.model,
            antenna_radius=keys.antenna_radius,
            aperture=keys.aperture,
        )

    def direct_gain_scale(self, far: CylinderField) -> float:
        return 1.0

    def standard(self, frequency: float | None) -> Self:
        """Unless its sizes are stated, it is a horn that may stand where the antenna did."""
        keys, stated = self.keys.of_standard(), self.keys.gain
        assert stated
        assert stated.standard
        horn = max(map(stated.horn_size, self.samples.frequencies.tolist()))
        reach = max(keys.antenna_radius, min(horn, keys.radius / 2))
        sizes = {
            "aperture": stated.aperture or horn,
            "antenna_radius": stated.antenna_radius or reach,
        }
        samples = read_samples(stated.standard, CYLINDER, frequency, keys.radius)
        return type(self)(keys.model_copy(update=sizes), samples)

    def notes(self) -> list[Finding]:
        keys, samples = self.keys, self.samples
        (azimuth, y), (azimuth_step, y_step) = samples.grid, samples.steps
        text = (
            f"{len(azimuth)} × {len(y)} points, {math.degrees(azimuth_step):.4g}° × "
            f"{1000 * y_step:.4g} mm apart in azimuth and y, on a radius of "
            f"{1000 * keys.radius:g} mm. The probe is {keys.probe}."
        )
        return [note("scan-grid", text), *samples.notes, *keys.probe.findings(samples.frequencies)]

    def set_up_findings(self) -> list[Finding]:
        keys, samples = self.keys, self.samples

        def stated(frequency: float) -> StatedCylinder:
            centre = keys.centre(samples.grid[1])
            return StatedCylinder(self.far_field(frequency), centre, keys.conjugate)

        top = self.scan(float(samples.frequencies.max()))
        of_grid = grid_finding(top, needed_modes(top.k * keys.antenna_radius))
        return [*stated_findings(samples, stated), samples.named(of_grid)]

    def checks(
        self, far: CylinderField, beam: Beam, noise: float | None = None, drift: float | None = None
    ) -> ScanChecks:
        return check_scan(far, beam, noise, drift)

    def tables(self, far: CylinderField, radiation: Radiation) -> dict[str, Table]:
        return {"orders": orders_table(far), "summary": summary_columns(far.region, radiation)}

    def shown(self, far: CylinderField, radiation: Radiation) -> Result:
        found = polarization_findings(far.scan.fields) + directivity_findings(far, radiation.beam)
        headlines = [peak_headline(radiation), *valid_headlines(far.region)]
        return Result("", findings=found, headlines=headlines, plots=cylinder_plots(far))
