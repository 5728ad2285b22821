"""From an antenna's samples to its tables, findings and plots, for a job and a run alike."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.findings import Finding, has_doubt, note
from analysis.io.pattern_writers import PatternSet
from analysis.patterns.beam import find_beam
from analysis.patterns.cuts import CutAngles
from analysis.patterns.gain import Radiation, comparison_scale
from analysis.patterns.polarization import co_and_cross
from analysis.planar.antenna import direct_gain_scale, polarization_findings
from analysis.planar.checks import check_scan
from analysis.planar.levels import (
    Measured,
    gain_findings,
    gain_uncertainty_db,
    uncertainty_findings,
)
from analysis.planar.propagation import PlaneWaves
from analysis.planar.second_plane import second_plane_findings
from analysis.planar.transform import FarField
from analysis.units import decibels, degrees
from lab.measurements.antenna.keys import MOST_ROWS, PatternKeys
from lab.measurements.antenna.plots import near_field_plots
from lab.measurements.antenna.standard import Standard
from lab.measurements.pattern.band import middle_frequency, on_two_cores, shown_frequencies
from lab.measurements.pattern.plots import band_plot, pattern_plots
from lab.measurements.pattern.tables import (
    beam_headlines,
    cuts_table,
    exports,
    peak_cuts_table,
    shown_summary,
    summary_findings,
    summary_table,
)
from lab.measurements.planar.checks import checks_result, valid_headline
from lab.measurements.planar.keys import Samples
from lab.reports.large_table import Spool
from lab.reports.result import Result
from lab.reports.tables import Table, joined, table

_MOST_EXPORTED = 50_000_000  # directions; a judgement: sampling them takes some ten gigabytes


@dataclass(frozen=True)
class AtFrequency:
    far: FarField
    radiation: Radiation
    antenna: Measured
    standard: Measured | None
    tables: dict[str, Table]


@dataclass(frozen=True)
class AntennaScans:
    """All that was measured of an antenna. It is transformed a frequency at a time, as often as
    needed, because a large scan's frequencies do not fit in memory together."""

    keys: PatternKeys
    samples: Samples
    second_plane: tuple[Samples, float] | None = None
    """A further plane's samples, and its distance."""
    standard: Standard | None = None
    noise: float | None = None
    """The rms noise of a sample, which only a run knows."""
    drift: Floats | None = None
    """At each frequency, what a run's drift correction may leave, as a share of a reading."""

    @cached_property
    def co_polarization(self) -> str:
        return self.keys.co_polar_of(self.samples)

    def far_field(self, frequency: float) -> FarField:
        second_plane = None
        if self.second_plane:
            samples, distance = self.second_plane
            second_plane = self.keys.scan(samples, frequency, distance)
        return self.keys.far_field(self.keys.scan(self.samples, frequency), second_plane)

    def radiation(self, frequency: float) -> Radiation:
        """Without checks or uncertainty."""
        far = self.far_field(frequency)
        scale = self.standard.scale(frequency) if self.standard else self._direct_scale(far)
        return Radiation(far, find_beam(far, self.co_polarization), scale)

    def _direct_scale(self, far: FarField) -> float | None:
        return direct_gain_scale(far) if self.keys.gain else None

    def analysed(self, frequency: float) -> AtFrequency:
        far = self.far_field(frequency)
        beam = find_beam(far, self.co_polarization)
        drift = None
        if self.drift is not None:
            drift = float(np.interp(frequency, self.samples.frequencies, self.drift))
        checks = check_scan(far, beam, self.noise, drift)

        standard = self.standard.measured(frequency) if self.standard else None
        scale = self._direct_scale(far)
        if standard:
            scale = comparison_scale(standard.beam, standard.gain_db)
        scans = [checks, standard.checks] if standard else [checks]
        u_gain_db = gain_uncertainty_db(scans, self.keys.gain_uncertainty)
        radiation = Radiation(far, beam, scale, replace(checks.uncertainty, gain_db=u_gain_db))
        gain_db = radiation.total_gain_dbi
        antenna = Measured(beam, checks, math.nan if gain_db is None else gain_db, u_gain_db)
        return AtFrequency(far, radiation, antenna, standard, _tables(self.keys, far, radiation))

    def try_out(self) -> None:
        """Raises what the analysis would, whatever the antenna's own samples hold."""
        samples = self.samples
        if self.standard:
            for frequency in samples.frequencies.tolist():
                self.standard.samples.number_of(frequency)
            for frequency in {samples.frequencies[0], samples.frequencies[-1]}:
                self.standard.scale(frequency)
        points = (2 * len(samples.x) - 1) * (2 * len(samples.y) - 1) * len(samples.polarizations)
        planes = len(self.keys.planes or ())
        if planes > 1 and (rows := points * planes) > MOST_ROWS:  # one is no more than the scan
            raise DataError(
                f"planes makes {rows} rows for each frequency, above the limit of {MOST_ROWS}."
            )
        directions = (180 * self.patterns.thetas_per_degree) ** 2  # φ is twice as long and coarse
        if self.keys.export and directions > _MOST_EXPORTED:
            raise DataError(
                f"For so large an aperture, export needs {directions} directions, above the limit "
                f"of {_MOST_EXPORTED}. Check aperture, or leave export out."
            )

    @property
    def patterns(self) -> PatternSet:
        return PatternSet(
            each=lambda: on_two_cores(self.radiation, self.samples.frequencies),
            frequencies=self.samples.frequencies,
            size=self.keys.aperture,
            covers_sphere=False,
            has_gain=self.keys.gain is not None,
        )


def antenna_result(scans: AntennaScans) -> Result:
    keys, frequencies = scans.keys, scans.samples.frequencies
    result = Result("Far field")
    result.findings += keys.scan_findings(scans.samples) + _gain_notes(keys)
    result.findings += _input_findings(scans)
    result.findings.append(keys.co_polar_note(scans.co_polarization, scans.samples.polarizations))

    spools: defaultdict[str, Spool] = defaultdict(Spool)
    antenna, standard, shown_cuts = [], [], []
    for one in on_two_cores(scans.analysed, frequencies):
        for name, rows in one.tables.items():
            spools[name].append(rows)
        antenna.append(one.antenna)
        if one.standard:
            standard.append(one.standard)
        if one.far.frequency in shown_frequencies(frequencies):
            shown_cuts.append(one.tables["cuts"])
        if one.far.frequency == middle_frequency(frequencies):
            result.add(_middle_result(one))

    result.tables = {name: spool.finished() for name, spool in spools.items()}
    result.findings += summary_findings(result.tables["summary"])
    both_polarizations = len(scans.samples.polarizations) == 2
    result.shown.append(("The beam", shown_summary(result.tables["summary"], both_polarizations)))
    if len(shown_cuts) > 1:
        result.plots.append(band_plot(joined(shown_cuts)))
    result.add(checks_result([one.checks for one in antenna]))
    result.findings += uncertainty_findings(antenna)
    if scans.standard:
        result.findings += scans.standard.findings(standard, antenna)
    if keys.gain:
        result.findings += gain_findings(antenna, keys.aperture)
    result.exports = exports(scans.patterns, keys.export or ())
    return result


def _input_findings(scans: AntennaScans) -> list[Finding]:
    """The checks of each of the antenna's planes, and of its scans against each other."""
    keys, samples = scans.keys, scans.samples
    found = keys.check(samples, keys.aperture)
    if scans.standard:
        found += samples.against(scans.standard.samples)
    if scans.second_plane:
        second, distance = scans.second_plane
        found += keys.check(second, keys.aperture, distance) + samples.against(second)
        if not has_doubt(found):
            far = scans.far_field(middle_frequency(samples.frequencies))
            sign_is_known = any(finding.code == "phase-convention" for finding in found)
            found += map(second.named, second_plane_findings(far, sign_is_known))
    return found


def _middle_result(one: AtFrequency) -> Result:
    """The headlines and plots, and the checks that one frequency settles for all."""
    return Result(
        "",
        findings=polarization_findings(one.far) + one.radiation.findings(),
        headlines=[*beam_headlines(one.radiation), valid_headline(one.far.region)],
        plots=pattern_plots(one.radiation, one.tables["cuts"]) + near_field_plots(one.far),
    )


def _gain_notes(keys: PatternKeys) -> list[Finding]:
    if keys.gain is None:
        return []
    if keys.gain.standard is None:
        text = (
            "Gain by the direct method: S21 is taken as calibrated at the antenna's and the "
            "probe's ports."
        )
        return [note("gain-direct", text)]
    name = keys.gain.standard[0].path.name
    text = (
        f"Gain by comparison with {name}, which is taken as scanned with the same probe, power "
        "and settings. Any difference in those counts as the antenna's gain."
    )
    return [note("gain-by-comparison", text)]


def _tables(keys: PatternKeys, far: FarField, radiation: Radiation) -> dict[str, Table]:
    tables = {"cuts": cuts_table(radiation), "summary": summary_table(radiation, far.region.angle)}
    tables["peak_cuts"] = peak_cuts_table(radiation)
    if keys.directions:
        angles = CutAngles(np.degrees(keys.directions.theta), np.degrees(keys.directions.phi))
        tables["pattern"] = cuts_table(radiation, angles)
    if keys.natural_grid:
        tables["grid"] = _natural_grid_table(far, radiation)
    if keys.planes:
        tables["planes"] = _planes_table(far, keys.planes)
    return tables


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
