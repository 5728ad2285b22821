"""An antenna's spherical scan, as the result of any scan takes it."""

import math
from dataclasses import dataclass
from typing import Self

from analysis.arguments import numbers, positive
from analysis.band import shown_frequencies
from analysis.calls.antenna.results import Remarks
from analysis.calls.antenna.scanned import Scanned
from analysis.calls.antenna.set_up import AntennaSetUp
from analysis.calls.antenna.sphere_tables import modes_table, sphere_headlines, summary_columns
from analysis.calls.antenna.stated import stated_findings
from analysis.calls.gains import EchoFilterLike, GainStandard
from analysis.calls.probe import Probe
from analysis.errors import DataError
from analysis.findings import Finding, note
from analysis.io.samples import Samples
from analysis.patterns.beam import Beam
from analysis.patterns.gain import Radiation
from analysis.scans.budget import ScanChecks
from analysis.spherical.checks import check_scan
from analysis.spherical.echo_filter import EchoFilter
from analysis.spherical.findings import (
    double_sphere_findings,
    filter_findings,
    grid_findings,
    probe_findings,
)
from analysis.spherical.layout import layout_of
from analysis.spherical.modes import carried_radius
from analysis.spherical.scan import SphereScan
from analysis.spherical.stated import StatedSphere
from analysis.spherical.transform import SphereField
from analysis.tables import Table


@dataclass
class ScannedSphere(Scanned[SphereField]):
    set_up: AntennaSetUp
    samples: Samples
    antenna_radius: float
    echo_filter: EchoFilter | None = None

    @property
    def size(self) -> float:
        return 2 * self.antenna_radius

    @property
    def size_key(self) -> str:
        return "antenna_radius"

    def scan(self, frequency: float) -> SphereScan:
        """One frequency on its grid, with its sign put right."""
        samples = self.samples
        values = samples.on_grid(samples.number_of(frequency))
        fields = samples.fields(values)
        scan = SphereScan(*samples.grid, samples.distance, frequency, fields, axes=("theta", "phi"))
        return scan.conjugated() if self.set_up.conjugate else scan

    def far_field(self, frequency: float) -> SphereField:
        probe = self.set_up.probe.model
        return SphereField(self.scan(frequency), probe, self.antenna_radius, self.echo_filter)

    def direct_gain_scale(self, far: SphereField) -> float:
        return 1.0

    def standard(self, samples: Samples, stated: GainStandard) -> Self:
        reach = stated.antenna_radius or self.antenna_radius
        echo_filter = echo_filter_of(stated.echo_filter)
        require_inside_sphere(samples.distance, reach, echo_filter, "gain.")
        if not stated.antenna_radius:
            # A horn may be larger than the antenna, and too few modes would lower its gain.
            frequencies = self.samples.frequencies
            horn = min(
                max(map(stated.horn_size, frequencies.tolist())),
                carried_radius(layout_of(*samples.grid).order, frequencies.max()),
                samples.distance / 2,
            )
            reach = max(reach, horn)
        return type(self)(self.set_up, samples, reach, echo_filter)

    def notes(self) -> list[Finding]:
        probe, samples = self.set_up.probe, self.samples
        layout = layout_of(*samples.grid)
        text = (
            f"{len(layout.theta)} × {len(layout.phi)} points, {math.degrees(layout.theta_step):.4g}"
            f"° × {math.degrees(layout.phi_step):.4g}° apart in θ and φ, on a radius of "
            f"{1000 * samples.distance:g} mm. The probe is {probe}."
        )
        of_probe = band_probe_findings(probe, samples, self.antenna_radius)
        return [note("scan-grid", text), *samples.notes, *of_probe]

    def _transform_findings(self) -> list[Finding]:
        """Of the grid, a double sphere and the filter. The top frequency is the hardest for all."""
        samples = self.samples
        top = float(samples.frequencies.max())
        found = grid_findings(layout_of(*samples.grid), self.antenna_radius, top)
        if samples.is_complete:
            far = self.far_field(top)
            found += double_sphere_findings(far.scan) + filter_findings(far)
        return list(map(samples.named, found))

    def set_up_findings(self) -> list[Finding]:
        def stated(frequency: float) -> StatedSphere:
            return StatedSphere(self.far_field(frequency), self.set_up.conjugate)

        return stated_findings(self.samples, stated) + self._transform_findings()

    def checks(
        self, far: SphereField, beam: Beam, noise: float | None = None, drift: float | None = None
    ) -> ScanChecks:
        return check_scan(far, beam, noise, drift)

    def tables(self, far: SphereField, radiation: Radiation) -> dict[str, Table]:
        return {"modes": modes_table(far), "summary": summary_columns(far, radiation)}

    def remarks(self, far: SphereField, radiation: Radiation) -> Remarks:
        return Remarks(sphere_headlines(far, radiation))


def echo_filter_of(given: EchoFilterLike | None) -> EchoFilter | None:
    if given is None:
        return None
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise DataError("echo_filter must be a pair: ((x, y, z), radius), in metres.")
    x, y, z = numbers("The centre of echo_filter", given[0], "metres", count=3).tolist()
    return EchoFilter((x, y, z), positive("The radius of echo_filter", given[1], "metres"))


def require_inside_sphere(
    radius: float, antenna_radius: float, echo_filter: EchoFilter | None, section: str = ""
) -> None:
    """`section` comes before each key in a message."""
    if antenna_radius >= radius:
        raise DataError(
            f"{section}antenna_radius is {1000 * antenna_radius:g} mm, and must be less than "
            f"{section}radius, {1000 * radius:g} mm. Both count from where the axes cross"
        )
    if echo_filter and math.hypot(*echo_filter.centre) >= antenna_radius:
        raise DataError(
            f"{section}filter.centre lies outside {section}antenna_radius, which counts from "
            "where the axes cross and must hold the whole antenna"
        )


def band_probe_findings(probe: Probe, samples: Samples, antenna_radius: float) -> list[Finding]:
    """How the probe suits the band. The highest frequency that shows a fault speaks for all."""
    of_file, layout = probe.findings(samples.frequencies), layout_of(*samples.grid)
    by_code = {
        finding.code: finding
        for frequency in shown_frequencies(samples.frequencies)
        for finding in probe_findings(
            probe.model, layout, samples.distance, antenna_radius, frequency
        )
    }
    return [*of_file, *by_code.values()]
