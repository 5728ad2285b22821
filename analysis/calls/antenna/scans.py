"""From an antenna's scan to its tables and findings, on any surface."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from analysis.arrays import Floats
from analysis.band import on_two_cores
from analysis.calls.antenna.results import AntennaPattern, Remarks, Tabled
from analysis.calls.antenna.scanned import Scanned
from analysis.calls.antenna.standard import Standard
from analysis.calls.budget import budget_table
from analysis.calls.result import without_repeats
from analysis.findings import Finding, note
from analysis.io.pattern_writers import PatternSet
from analysis.patterns.beam import find_beam
from analysis.patterns.gain import Radiation, comparison_scale
from analysis.patterns.pattern import Pattern
from analysis.scans.budget import band_findings
from analysis.scans.levels import (
    Measured,
    gain_findings,
    gain_uncertainty_db,
    uncertainty_findings,
)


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
        return self.scan.direct_gain_scale(far) if self.scan.set_up.gain else None

    def analysed(self, frequency: float) -> AtFrequency:
        far = self.scan.far_field(frequency)
        beam = find_beam(far, self.scan.co_polarization)
        samples = self.scan.samples
        checks = self.scan.checks(far, beam, samples.noise, samples.drift_at(frequency))

        standard = self.standard.measured(frequency) if self.standard else None
        scale = self._direct_scale(far)
        if standard:
            scale = comparison_scale(standard.beam, standard.gain_db)
        scans = [checks, standard.checks] if standard else [checks]
        u_gain_db = gain_uncertainty_db(scans, self.scan.set_up.gain_uncertainty_db)
        uncertainty, match = replace(checks.uncertainty, gain_db=u_gain_db), self.scan.set_up.match
        radiation = Radiation(
            far, beam, scale, uncertainty, match.accepted(frequency) if match else None
        )
        gain_db = radiation.total_gain_dbi
        antenna = Measured(beam, checks, math.nan if gain_db is None else gain_db, u_gain_db)
        own = self.scan.tables(far, radiation)
        tabled = Tabled.of(radiation, checks.valid_angle, self.scan.set_up.directions, own)
        return AtFrequency(tabled, antenna, standard)

    def try_out(self) -> list[Finding]:
        """Raises what the analysis would, whatever the antenna's own samples hold. The findings
        say where the standard's file contradicts the keys."""
        if self.standard:
            for frequency in self.frequencies.tolist():
                self.standard.scan.samples.number_of(frequency)
            for frequency in {self.frequencies[0], self.frequencies[-1]}:
                self.standard.scale(frequency)
        self.scan.try_out()
        return list(self.standard.scan.samples.findings) if self.standard else []

    @property
    def patterns(self) -> PatternSet:
        return PatternSet(
            each=lambda: on_two_cores(self.radiation, self.frequencies),
            frequencies=self.frequencies,
            size=self.scan.size,
            covers_sphere=self.scan.covers_sphere,
            has_gain=self.scan.set_up.gain is not None,
        )


def antenna_pattern(scans: AntennaScans) -> AntennaPattern:
    scan, set_up = scans.scan, scans.scan.set_up
    if scan.samples.is_made_up:
        return AntennaPattern.without_figures(scans.try_out(), scans.patterns, scans.radiation)
    before = scan.notes() + _gain_notes(scans) + scan.set_up_findings()
    if scans.standard:
        before += scan.samples.against(scans.standard.scan.samples)

    antenna: list[Measured] = []
    standard: list[Measured] = []

    def band() -> Iterator[Tabled]:
        for one in on_two_cores(scans.analysed, scans.frequencies):
            antenna.append(one.antenna)
            if one.standard:
                standard.append(one.standard)
            yield one.tabled

    def remarks(middle: Tabled) -> Remarks:
        return scan.remarks(middle.radiation.pattern, middle.radiation)

    is_stated = set_up.co_polarization is not None
    found = AntennaPattern.of(
        band(), scans.patterns, scans.radiation, is_stated, scan.samples.polarizations, remarks
    )
    after = band_findings([one.checks for one in antenna]) + uncertainty_findings(antenna)
    if scans.standard:
        after += scans.standard.findings(standard, antenna)
    if set_up.gain:
        after += gain_findings(antenna, scan.size, scan.size_key, has_radius=scan.covers_sphere)
    budget = budget_table({one.checks.frequency: one.checks.budget for one in antenna})
    return replace(
        found,
        findings=without_repeats([*before, *found.findings, *after]),
        tables={**found.tables, "budget": budget},
    )


def _gain_notes(scans: AntennaScans) -> list[Finding]:
    if scans.scan.set_up.gain is None:
        return []
    if scans.standard is None:
        text = (
            "Gain by the direct method: S21 is taken as calibrated at the antenna's and the "
            "probe's ports."
        )
        return [note("gain-direct", text)]
    name = scans.standard.scan.samples.name
    text = (
        f"Gain by comparison with {name}, which is taken as scanned with the same probe, power "
        "and settings. Any difference in those counts as the antenna's gain."
    )
    return [note("gain-by-comparison", text)]
