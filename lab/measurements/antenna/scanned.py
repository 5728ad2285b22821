"""An antenna's planar scan, as the result of any scan takes it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from analysis.band import middle_frequency
from analysis.errors import DataError
from analysis.findings import Finding, has_doubt
from analysis.io.samples import Samples
from analysis.patterns.beam import Beam
from analysis.patterns.gain import Radiation
from analysis.patterns.polarization import co_and_cross
from analysis.planar.antenna import antenna_far_field, direct_gain_scale
from analysis.planar.checks import check_scan
from analysis.planar.propagation import PlaneWaves
from analysis.planar.second_plane import second_plane_findings
from analysis.planar.transform import FarField
from analysis.scans.budget import ScanChecks
from analysis.scans.readings import polarization_findings
from analysis.tables import Table, table
from analysis.units import decibels, degrees
from lab.measurements.antenna.keys import PatternKeys, PlanarGain
from lab.measurements.antenna.plots import near_field_plots
from lab.measurements.pattern.keys import MOST_ROWS
from lab.measurements.pattern.scanned import Scanned
from lab.measurements.planar.checks import valid_headline
from lab.reports.result import Result


@dataclass
class ScannedPlane(Scanned[FarField]):
    keys: PatternKeys
    samples: Samples
    second_plane: tuple[Samples, float] | None = None
    """A further plane's samples, and its distance."""
    as_standard: PlanarGain | None = None
    """What is stated of the gain standard, if this is its scan."""

    @property
    def size(self) -> float:
        return self._size_at(middle_frequency(self.samples.frequencies))

    def _size_at(self, frequency: float) -> float:
        return self.as_standard.size(frequency) if self.as_standard else self.keys.aperture

    @property
    def _distance(self) -> float | None:
        return self.as_standard.distance if self.as_standard else None

    @property
    def covers_sphere(self) -> bool:
        return False

    @cached_property
    def co_polarization(self) -> str:
        return self.keys.co_polar_of(self.samples)

    def far_field(self, frequency: float) -> FarField:
        second_plane = None
        if self.second_plane:
            samples, distance = self.second_plane
            second_plane = self.keys.scan(samples, frequency, distance)
        scan = self.keys.scan(self.samples, frequency, self._distance)
        return antenna_far_field(
            scan, self.keys.probe.model, self._size_at(frequency), second_plane
        )

    def direct_gain_scale(self, far: FarField) -> float:
        return direct_gain_scale(far)

    def standard(self, frequency: float | None) -> Self:
        stated = self.keys.gain
        assert stated
        assert stated.standard
        samples = self.keys.read(stated.standard, frequency, stated.distance)
        return type(self)(self.keys, samples, as_standard=stated)

    def notes(self) -> list[Finding]:
        return self.keys.scan_findings(self.samples)

    def set_up_findings(self) -> list[Finding]:
        """The checks of each plane, and of the two against each other."""
        keys, samples = self.keys, self.samples
        found = keys.check(samples, self.size, self._distance)
        if self.second_plane:
            second, distance = self.second_plane
            found += keys.check(second, self.size, distance) + samples.against(second)
            if not has_doubt(found):
                far = self.far_field(middle_frequency(samples.frequencies))
                sign_is_known = any(finding.code == "phase-convention" for finding in found)
                found += map(second.named, second_plane_findings(far, sign_is_known))
        return found

    def checks(
        self, far: FarField, beam: Beam, noise: float | None = None, drift: float | None = None
    ) -> ScanChecks:
        return check_scan(far, beam, noise, drift)

    def tables(self, far: FarField, radiation: Radiation) -> dict[str, Table]:
        tables = {}
        if self.keys.natural_grid:
            tables["grid"] = _natural_grid_table(far, radiation)
        if self.keys.planes:
            tables["planes"] = _planes_table(far, self.keys.planes)
        return tables

    def shown(self, far: FarField, radiation: Radiation) -> Result:
        return Result(
            "",
            findings=polarization_findings(far.scan.fields),
            headlines=[valid_headline(far.region)],
            plots=near_field_plots(far),
        )

    def refuse_too_many_planes(self) -> None:
        samples = self.samples
        points = (2 * len(samples.x) - 1) * (2 * len(samples.y) - 1) * len(samples.polarizations)
        planes = len(self.keys.planes or ())
        if planes > 1 and (rows := points * planes) > MOST_ROWS:  # one is no more than the scan
            raise DataError(
                f"planes makes {rows} rows for each frequency, above the limit of {MOST_ROWS}."
            )


def _natural_grid_table(far: FarField, radiation: Radiation) -> Table:
    """A row for every direction that the scan's FFT gives, with phases about the origin."""
    grid, beam = far.natural_grid(), radiation.beam
    directions = grid.directions
    co, cross = co_and_cross(grid.field, beam.co_polarization) / beam.amplitude
    return table(
        frequency_hz=far.frequency,
        u=directions.u,
        v=directions.v,
        co_db=decibels(co),
        co_deg=degrees(co),
        cross_db=decibels(cross),
        cross_deg=degrees(cross),
        valid=far.valid(directions),
    )


def _planes_table(far: FarField, distances: tuple[float, ...]) -> Table:
    """The field at those distances, on the scan's grid with its steps halved."""
    scan = far.scan
    waves = PlaneWaves(far, max(distances))
    x = np.linspace(scan.x[0], scan.x[-1], 2 * len(scan.x) - 1)
    y = np.linspace(scan.y[0], scan.y[-1], 2 * len(scan.y) - 1)
    fields = np.array([waves.field(x, y, z)[scan.scanned] for z in distances])
    return table(
        frequency_hz=scan.frequency,
        z_mm=1000 * np.reshape(distances, (-1, 1, 1, 1)),
        polarization=np.reshape(list(scan.fields), (-1, 1, 1)),
        x_mm=1000 * x[:, None],
        y_mm=1000 * y,
        re=fields.real,
        im=fields.imag,
    )
