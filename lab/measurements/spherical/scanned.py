"""An antenna's spherical scan, as the result of any scan takes it."""

import math
from dataclasses import dataclass
from typing import Self

from analysis.findings import Finding, note
from analysis.io.samples import Samples
from analysis.patterns.beam import Beam
from analysis.patterns.gain import Radiation
from analysis.scans.budget import ScanChecks
from analysis.spherical.checks import check_scan
from analysis.spherical.findings import (
    double_sphere_findings,
    filter_findings,
    grid_findings,
)
from analysis.spherical.layout import layout_of
from analysis.spherical.modes import carried_radius
from analysis.spherical.scan import SphereScan
from analysis.spherical.stated import StatedSphere
from analysis.spherical.transform import SphereField
from analysis.surfaces import SPHERE
from analysis.tables import Table
from lab.measurements.pattern.scanned import Scanned
from lab.measurements.scan.samples import read_samples
from lab.measurements.scan.stated import stated_findings
from lab.measurements.spherical.keys import SphereKeys
from lab.measurements.spherical.plots import sphere_plots
from lab.measurements.spherical.tables import modes_table, sphere_headlines, summary_columns
from lab.reports.result import Result


@dataclass
class ScannedSphere(Scanned[SphereField]):
    keys: SphereKeys
    samples: Samples

    @property
    def size(self) -> float:
        return 2 * self.keys.antenna_radius

    @property
    def size_key(self) -> str:
        return "antenna_radius"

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
        stated = keys.gain
        assert stated
        assert stated.standard
        samples = read_samples(stated.standard, SPHERE, frequency, keys.radius)
        if not stated.antenna_radius:
            # A horn may be larger than the antenna, and too few modes would lower its gain.
            frequencies = self.samples.frequencies
            horn = min(
                max(map(stated.horn_size, frequencies.tolist())),
                carried_radius(layout_of(*samples.grid).order, frequencies.max()),
                keys.radius / 2,
            )
            keys = keys.model_copy(update={"antenna_radius": max(keys.antenna_radius, horn)})
        return type(self)(keys, samples)

    def notes(self) -> list[Finding]:
        keys, samples = self.keys, self.samples
        layout = layout_of(*samples.grid)
        text = (
            f"{len(layout.theta)} × {len(layout.phi)} points, {math.degrees(layout.theta_step):.4g}"
            f"° × {math.degrees(layout.phi_step):.4g}° apart in θ and φ, on a radius of "
            f"{1000 * keys.radius:g} mm. The probe is {keys.probe}."
        )
        of_probe = keys.probe_findings(layout, samples.frequencies)
        return [note("scan-grid", text), *samples.notes, *of_probe]

    def _transform_findings(self) -> list[Finding]:
        """Of the grid, a double sphere and the filter. The top frequency is the hardest for all."""
        samples = self.samples
        top = float(samples.frequencies.max())
        found = grid_findings(layout_of(*samples.grid), self.keys.antenna_radius, top)
        if samples.is_complete:
            far = self.far_field(top)
            found += double_sphere_findings(far.scan) + filter_findings(far)
        return list(map(samples.named, found))

    def set_up_findings(self) -> list[Finding]:
        def stated(frequency: float) -> StatedSphere:
            return StatedSphere(self.far_field(frequency), self.keys.conjugate)

        return stated_findings(self.samples, stated) + self._transform_findings()

    def checks(
        self, far: SphereField, beam: Beam, noise: float | None = None, drift: float | None = None
    ) -> ScanChecks:
        return check_scan(far, beam, noise, drift)

    def tables(self, far: SphereField, radiation: Radiation) -> dict[str, Table]:
        return {"modes": modes_table(far), "summary": summary_columns(far, radiation)}

    def shown(self, far: SphereField, radiation: Radiation) -> Result:
        return Result("", headlines=sphere_headlines(far, radiation), plots=sphere_plots(far))
