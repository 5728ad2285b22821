"""From an antenna's scan to its tables, findings and plots, on any surface, for a job or a run."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.band import on_two_cores
from analysis.errors import DataError
from analysis.findings import Finding, note
from analysis.io.pattern_writers import PatternSet
from analysis.patterns.beam import find_beam
from analysis.patterns.gain import Radiation, comparison_scale
from analysis.patterns.pattern import Pattern
from analysis.scans.fit import needed_modes
from analysis.scans.levels import (
    Measured,
    gain_findings,
    gain_uncertainty_db,
    uncertainty_findings,
)
from analysis.spherical.wigner import MOST_DEGREES
from analysis.units import wavenumber
from lab.measurements.pattern.band_result import Tabled, band_result
from lab.measurements.pattern.keys import AntennaKeys
from lab.measurements.pattern.scanned import Scanned
from lab.measurements.pattern.standard import Standard
from lab.measurements.pattern.tables import (
    exports,
)
from lab.measurements.scan.budget import checks_result
from lab.reports.result import Result

_MOST_EXPORTED = 50_000_000  # directions; a judgement: sampling them takes some ten gigabytes


@dataclass(frozen=True)
class AtFrequency:
    tabled: Tabled
    antenna: Measured
    standard: Measured | None


@dataclass(frozen=True)
class AntennaScans:
    """All that was measured of an antenna. It is transformed a frequency at a time, as often as
    needed, because a large scan's frequencies do not fit in memory together."""

    scan: Scanned[Any]
    noise: float | None = None
    """The rms noise of a sample, which only a run knows."""
    drift: Floats | None = None
    """At each frequency, what a run's drift correction may leave, as a share of a reading."""

    @cached_property
    def standard(self) -> Standard | None:
        return Standard.of(self.scan)

    @property
    def frequencies(self) -> Floats:
        return self.scan.samples.frequencies

    def radiation(self, frequency: float) -> Radiation:
        """Without checks or uncertainty."""
        far = self.scan.far_field(frequency)
        scale = self.standard.scale(frequency) if self.standard else self._direct_scale(far)
        return Radiation(far, find_beam(far, self.scan.co_polarization), scale)

    def _direct_scale(self, far: Pattern) -> float | None:
        return self.scan.direct_gain_scale(far) if self.scan.keys.gain else None

    def analysed(self, frequency: float) -> AtFrequency:
        far = self.scan.far_field(frequency)
        beam = find_beam(far, self.scan.co_polarization)
        drift = None
        if self.drift is not None:
            drift = float(np.interp(frequency, self.frequencies, self.drift))
        checks = self.scan.checks(far, beam, self.noise, drift)

        standard = self.standard.measured(frequency) if self.standard else None
        scale = self._direct_scale(far)
        if standard:
            scale = comparison_scale(standard.beam, standard.gain_db)
        scans = [checks, standard.checks] if standard else [checks]
        u_gain_db = gain_uncertainty_db(scans, self.scan.keys.gain_uncertainty)
        uncertainty, match = replace(checks.uncertainty, gain_db=u_gain_db), self.scan.keys.match
        radiation = Radiation(
            far, beam, scale, uncertainty, match.accepted(frequency) if match else None
        )
        gain_db = radiation.total_gain_dbi
        antenna = Measured(beam, checks, math.nan if gain_db is None else gain_db, u_gain_db)
        own = self.scan.tables(far, radiation)
        tabled = Tabled.of(radiation, checks.valid_angle, self.scan.keys.directions, own)
        return AtFrequency(tabled, antenna, standard)

    def try_out(self) -> list[Finding]:
        """Raises what the analysis would, whatever the antenna's own samples hold. The findings
        say where the standard's file contradicts the keys."""
        if self.standard:
            for frequency in self.frequencies.tolist():
                self.standard.scan.samples.number_of(frequency)
            for frequency in {self.frequencies[0], self.frequencies[-1]}:
                self.standard.scale(frequency)
        directions = (180 * self.patterns.thetas_per_degree) ** 2  # φ is twice as long and coarse
        if self.scan.keys.export and directions > _MOST_EXPORTED:
            raise DataError(
                f"For so large an antenna, export needs {directions} directions, above the limit "
                f"of {_MOST_EXPORTED}. Check its size, or leave export out."
            )
        degree = needed_modes(float(wavenumber(self.frequencies[-1])) * self.scan.size / 2)
        if "sph" in (self.scan.keys.export or ()) and degree > MOST_DEGREES:
            raise DataError(
                f"For so large an antenna, export: sph needs {degree} degrees of modes, above the "
                f"limit of {MOST_DEGREES}. Check its size, or leave sph out."
            )
        return list(self.standard.scan.samples.findings) if self.standard else []

    @property
    def patterns(self) -> PatternSet:
        return PatternSet(
            each=lambda: on_two_cores(self.radiation, self.frequencies),
            frequencies=self.frequencies,
            size=self.scan.size,
            covers_sphere=self.scan.covers_sphere,
            has_gain=self.scan.keys.gain is not None,
        )


def antenna_result(scans: AntennaScans) -> Result:
    scan, frequencies = scans.scan, scans.frequencies
    keys, polarizations = scan.keys, scan.samples.polarizations
    result = Result("Far field")
    result.findings += scan.notes() + _gain_notes(keys) + scan.set_up_findings()
    if scans.standard:
        result.findings += scan.samples.against(scans.standard.scan.samples)

    antenna: list[Measured] = []
    standard: list[Measured] = []

    def band() -> Iterator[Tabled]:
        for one in on_two_cores(scans.analysed, frequencies):
            antenna.append(one.antenna)
            if one.standard:
                standard.append(one.standard)
            yield one.tabled

    def shown(middle: Tabled) -> Result:
        return scan.shown(middle.radiation.pattern, middle.radiation)

    result.add(band_result(band(), frequencies, keys, polarizations, shown))
    result.add(checks_result([one.checks for one in antenna]))
    result.findings += uncertainty_findings(antenna)
    if scans.standard:
        result.findings += scans.standard.findings(standard, antenna)
    if keys.gain:
        result.findings += gain_findings(
            antenna, scan.size, scan.size_key, has_radius=scan.covers_sphere
        )
    result.exports = exports(scans.patterns, keys.export or ())
    return result


def _gain_notes(keys: AntennaKeys) -> list[Finding]:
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
