"""An antenna's planar scan, as the result of any scan takes it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from analysis.band import middle_frequency
from analysis.calls.antenna.results import Remarks
from analysis.calls.antenna.scanned import Scanned
from analysis.calls.antenna.set_up import MOST_ROWS, AntennaSetUp
from analysis.calls.gains import GainStandard
from analysis.calls.scanner import Scanner, valid_headline
from analysis.errors import DataError
from analysis.findings import Finding, has_doubt
from analysis.io.samples import Samples
from analysis.patterns.beam import Beam
from analysis.patterns.gain import Radiation
from analysis.patterns.polarization import co_and_cross
from analysis.planar.antenna import direct_gain_scale
from analysis.planar.checks import check_scan
from analysis.planar.propagation import PlaneWaves
from analysis.planar.second_plane import second_plane_findings
from analysis.planar.transform import FarField
from analysis.scans.budget import ScanChecks
from analysis.scans.readings import polarization_findings
from analysis.tables import Table, table
from analysis.units import decibels, degrees


@dataclass
class ScannedPlane(Scanned[FarField]):
    set_up: AntennaSetUp
    samples: Samples
    scanner: Scanner
    aperture: float
    second_plane: Samples | None = None
    natural_grid: bool = False
    planes: tuple[float, ...] = ()
    as_standard: GainStandard | None = None
    """What is stated of the gain standard, if this is its scan."""

    @property
    def size(self) -> float:
        return self._size_at(middle_frequency(self.samples.frequencies))

    def _size_at(self, frequency: float) -> float:
        """A standard's is as stated, or else that of a horn with its gain."""
        if stated := self.as_standard:
            return stated.aperture or stated.horn_size(frequency)
        return self.aperture

    @property
    def covers_sphere(self) -> bool:
        return False

    @cached_property
    def co_polarization(self) -> str:
        return self.scanner.co_polarization(
            self.samples, self.aperture, self.set_up.co_polarization
        )

    def far_field(self, frequency: float) -> FarField:
        size = self._size_at(frequency)
        return self.scanner.antenna_field(self.samples, frequency, size, self.second_plane)

    def direct_gain_scale(self, far: FarField) -> float:
        return direct_gain_scale(far)

    def standard(self, samples: Samples, stated: GainStandard) -> Self:
        scanner = self.scanner
        if stated.origin is not None:
            scanner = Scanner.of(
                samples, scanner.probe, scanner.conjugate, stated.origin, scanner.survey
            )
        return type(self)(self.set_up, samples, scanner, self.aperture, as_standard=stated)

    def notes(self) -> list[Finding]:
        return self.scanner.scan_findings(self.samples)

    def set_up_findings(self) -> list[Finding]:
        """The checks of each plane, and of the two against each other."""
        scanner, samples = self.scanner, self.samples
        found = scanner.check(samples, self.size)
        if second := self.second_plane:
            found += scanner.check(second, self.size) + samples.against(second)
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
        if self.natural_grid:
            tables["grid"] = _natural_grid_table(far, radiation)
        if self.planes:
            tables["planes"] = _planes_table(far, self.planes)
        return tables

    def remarks(self, far: FarField, radiation: Radiation) -> Remarks:
        return Remarks([valid_headline(far.region)], polarization_findings(far.scan.fields))

    def try_out(self) -> None:
        samples = self.samples
        points = (2 * len(samples.x) - 1) * (2 * len(samples.y) - 1) * len(samples.polarizations)
        planes = len(self.planes)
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
