"""An antenna's cylindrical scan, as the result of any scan takes it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from analysis.arguments import number
from analysis.calls.antenna.cylinder_tables import (
    orders_table,
    peak_headline,
    summary_columns,
    valid_headlines,
)
from analysis.calls.antenna.results import Remarks
from analysis.calls.antenna.scanned import Scanned
from analysis.calls.antenna.set_up import AntennaSetUp
from analysis.calls.antenna.stated import stated_findings
from analysis.calls.gains import GainStandard
from analysis.calls.scanner import halfway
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
from analysis.tables import Table

_ON_BORESIGHT = {"azimuth": "x", "y": "y"}


@dataclass
class ScannedCylinder(Scanned[CylinderField]):
    set_up: AntennaSetUp
    samples: Samples
    antenna_radius: float
    aperture: float
    origin: float | None = None
    """The height of the antenna's middle on the scanner, if it is stated."""

    @property
    def centre(self) -> float:
        if self.origin is not None:
            return self.origin
        return 0.0 if self.samples.is_centred else halfway(self.samples.y)

    @property
    def size(self) -> float:
        return max(self.aperture, 2 * self.antenna_radius)

    @property
    def size_key(self) -> str:
        return "aperture" if self.size == self.aperture else "antenna_radius"

    @cached_property
    def co_polarization(self) -> str:
        """If only one polarisation is scanned, that one is co-polar."""
        if len(self.samples.polarizations) == 2:
            return super().co_polarization
        (scanned,) = self.samples.polarizations
        stated, own = self.set_up.co_polarization, _ON_BORESIGHT[scanned]
        if stated not in (None, own):
            raise DataError(f"co_polarization is {stated}, but only {scanned} is scanned.")
        return own

    def scan(self, frequency: float) -> CylinderScan:
        """One frequency on its grid, about the antenna's middle, and with its sign put right."""
        samples = self.samples
        azimuth, y = samples.grid
        fields = samples.fields(samples.on_grid(samples.number_of(frequency)))
        scan = CylinderScan(
            azimuth, y - self.centre, samples.distance, frequency, fields, axes=("azimuth", "y")
        )
        return scan.conjugated() if self.set_up.conjugate else scan

    def far_field(self, frequency: float) -> CylinderField:
        return CylinderField(
            self.scan(frequency),
            self.set_up.probe.model,
            antenna_radius=self.antenna_radius,
            aperture=self.aperture,
        )

    def direct_gain_scale(self, far: CylinderField) -> float:
        return 1.0

    def standard(self, samples: Samples, stated: GainStandard) -> Self:
        """Unless its sizes are stated, it is a horn that may stand where the antenna did."""
        horn = max(map(stated.horn_size, self.samples.frequencies.tolist()))
        reach = stated.antenna_radius or max(self.antenna_radius, min(horn, samples.distance / 2))
        require_inside_cylinder(samples.distance, reach)
        origin = self.origin if stated.origin is None else number("origin", stated.origin, "metres")
        return type(self)(self.set_up, samples, reach, stated.aperture or horn, origin)

    def try_out(self) -> None:
        self.far_field(
            float(self.samples.frequencies[0])
        )  # refuses a grid that it cannot transform

    def notes(self) -> list[Finding]:
        probe, samples = self.set_up.probe, self.samples
        (azimuth, y), (azimuth_step, y_step) = samples.grid, samples.steps
        text = (
            f"{len(azimuth)} × {len(y)} points, {math.degrees(azimuth_step):.4g}° × "
            f"{1000 * y_step:.4g} mm apart in azimuth and y, on a radius of "
            f"{1000 * samples.distance:g} mm. The probe is {probe}."
        )
        return [note("scan-grid", text), *samples.notes, *probe.findings(samples.frequencies)]

    def set_up_findings(self) -> list[Finding]:
        samples = self.samples

        def stated(frequency: float) -> StatedCylinder:
            return StatedCylinder(self.far_field(frequency), self.centre, self.set_up.conjugate)

        top = self.scan(float(samples.frequencies.max()))
        of_grid = grid_finding(top, needed_modes(top.k * self.antenna_radius))
        return [*stated_findings(samples, stated), samples.named(of_grid)]

    def checks(
        self, far: CylinderField, beam: Beam, noise: float | None = None, drift: float | None = None
    ) -> ScanChecks:
        return check_scan(far, beam, noise, drift)

    def tables(self, far: CylinderField, radiation: Radiation) -> dict[str, Table]:
        return {"orders": orders_table(far), "summary": summary_columns(far.region, radiation)}

    def remarks(self, far: CylinderField, radiation: Radiation) -> Remarks:
        found = polarization_findings(far.scan.fields) + directivity_findings(far, radiation.beam)
        return Remarks([peak_headline(radiation), *valid_headlines(far.region)], found)


def require_inside_cylinder(radius: float, antenna_radius: float) -> None:
    if antenna_radius >= radius:
        raise DataError(
            f"antenna_radius is {1000 * antenna_radius:g} mm, and must be less than radius, "
            f"{1000 * radius:g} mm. Both count from the turntable's axis"
        )
