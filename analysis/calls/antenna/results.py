"""An antenna's patterns over a band as one result, however they were found."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

from numpy.typing import ArrayLike

from analysis.arrays import Complexes, Flags
from analysis.band import middle_frequency, shown_frequencies
from analysis.calls.antenna.tables import (
    beam_headlines,
    cuts_table,
    peak_cuts_table,
    summary_findings,
    summary_table,
)
from analysis.calls.co_polarization import co_polar_note
from analysis.calls.result import OverBand
from analysis.findings import Finding, note
from analysis.io.pattern_writers import PatternSet
from analysis.large_table import Spool
from analysis.patterns.beam import Beam
from analysis.patterns.cuts import CutAngles
from analysis.patterns.gain import Radiation
from analysis.patterns.polarization import in_words
from analysis.tables import Rows, Table


@dataclass(frozen=True)
class Tabled:
    """One frequency, and its rows of each table."""

    radiation: Radiation
    tables: dict[str, Table]

    @classmethod
    def of(
        cls,
        radiation: Radiation,
        valid_angle: float,
        directions: CutAngles | None,
        further: dict[str, Table],
    ) -> Self:
        """The `further` table "summary" holds further columns of that table."""
        tables = {
            "cuts": cuts_table(radiation),
            "summary": summary_table(radiation, valid_angle),
            "peak_cuts": peak_cuts_table(radiation),
        }
        if directions:
            tables["pattern"] = cuts_table(radiation, directions)
        for name, rows in further.items():
            tables[name] = tables.get(name, {}) | rows
        return cls(radiation, tables)


@dataclass(frozen=True)
class Remarks:
    """What a surface has to add, at the middle frequency."""

    headlines: Sequence[tuple[str, str]] = ()
    findings: Sequence[Finding] = ()


@dataclass(frozen=True)
class BeamFigures:
    """At one frequency. Angles are in radians, and `u_` marks a standard uncertainty.

    A pair holds the cuts through the peak along x and along y. What a beam lacks is NaN.
    """

    frequency: float
    theta: float
    u_theta: float
    phi: float
    u_phi: float
    widths: tuple[float, float]
    u_widths: tuple[float, float]
    side_lobes_db: tuple[float, float]
    u_side_lobes_db: tuple[float, float]
    directivity_dbi: float
    u_directivity_db: float
    gain_dbi: float
    u_gain_db: float

    @classmethod
    def of(cls, summary: Rows, row: int) -> Self:
        def figure(column: str) -> float:
            value = float(summary[column][row]) if column in summary else math.nan
            return math.radians(value) if column.endswith("_deg") else value

        def pair(column: str) -> tuple[float, float]:
            return figure(column.format("x")), figure(column.format("y"))

        return cls(
            frequency=figure("frequency_hz"),
            theta=figure("peak_theta_deg"),
            u_theta=figure("u_peak_theta_deg"),
            phi=figure("peak_phi_deg"),
            u_phi=figure("u_peak_phi_deg"),
            widths=pair("beamwidth_{}_deg"),
            u_widths=pair("u_beamwidth_{}_deg"),
            side_lobes_db=pair("side_lobe_{}_db"),
            u_side_lobes_db=pair("u_side_lobe_{}_db"),
            directivity_dbi=figure("directivity_dbi"),
            u_directivity_db=figure("u_directivity_dbi"),
            gain_dbi=figure("gain_dbi"),
            u_gain_db=figure("u_gain_dbi"),
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class AntennaPattern(OverBand):
    """Its methods take a `frequency` of the scan, and otherwise the middle one."""

    title = "Far field"
    dimensions: ClassVar[Mapping[str, Sequence[str]]] = {
        "cuts": ["frequency_hz", "phi_deg", "theta_deg"],
        "pattern": ["frequency_hz", "phi_deg", "theta_deg"],
        "summary": ["frequency_hz"],
        "peak_cuts": ["frequency_hz", "along", "offset_deg"],
        "budget": ["frequency_hz", "term"],
        "grid": [],
        "planes": ["frequency_hz", "z_mm", "polarization", "x_mm", "y_mm"],
        "modes": ["frequency_hz", "degree"],
        "orders": ["frequency_hz", "order"],
    }
    plotted: ClassVar[Mapping[str, str]] = {"cuts": "co_db"}

    patterns: PatternSet
    radiation_at: Callable[[float], Radiation]
    """Works a frequency out again, because a large band does not fit in memory."""
    middle: Tabled | None = None
    shown_cuts: Sequence[Table] = ()
    """At the band's ends and in its middle."""

    @classmethod
    def of(
        cls,
        band: Iterable[Tabled],
        patterns: PatternSet,
        radiation_at: Callable[[float], Radiation],
        co_polarization_is_stated: bool,
        scanned: Sequence[str],
        remarks: Callable[[Tabled], Remarks],
    ) -> Self:
        """`band` has the frequencies of `patterns` in turn. `remarks` takes the middle one."""
        spools: defaultdict[str, Spool] = defaultdict(Spool)
        shown_cuts = []
        for one in band:
            for name, rows in one.tables.items():
                spools[name].append(rows)
            if one.radiation.pattern.frequency in shown_frequencies(patterns.frequencies):
                shown_cuts.append(one.tables["cuts"])
            if one.radiation.pattern.frequency == middle_frequency(patterns.frequencies):
                middle = one
        tables = {name: spool.finished() for name, spool in spools.items()}
        radiation, own = middle.radiation, remarks(middle)
        return cls(
            findings=[
                _polarization_note(radiation.beam, co_polarization_is_stated, scanned),
                *radiation.findings(),
                *own.findings,
                *summary_findings(tables["summary"]),
            ],
            tables=tables,
            headlines=[*beam_headlines(radiation), *own.headlines],
            frequencies=patterns.frequencies,
            patterns=patterns,
            radiation_at=radiation_at,
            middle=middle,
            shown_cuts=shown_cuts,
        )

    @classmethod
    def without_figures(
        cls,
        findings: Sequence[Finding],
        patterns: PatternSet,
        radiation_at: Callable[[float], Radiation],
    ) -> Self:
        """What made-up samples give."""
        return cls(
            findings=findings,
            tables={},
            headlines=[],
            frequencies=patterns.frequencies,
            patterns=patterns,
            radiation_at=radiation_at,
        )

    def beam(self, frequency: float | None = None) -> BeamFigures:
        return BeamFigures.of(self.tables["summary"], self.number_of(frequency))

    def ludwig3(
        self, theta: ArrayLike, phi: ArrayLike, frequency: float | None = None
    ) -> Complexes:
        """The field along x and y, shaped (2, ...). Its power is the gain, or else the directivity.

        The angles are in radians, and broadcast together. A negative θ lies at φ + π.
        """
        radiation = self._radiation(frequency)
        return radiation.scale * radiation.pattern.ludwig3(theta, phi)

    def valid(self, theta: ArrayLike, phi: ArrayLike, frequency: float | None = None) -> Flags:
        """Where that field can be believed."""
        pattern = self._radiation(frequency).pattern
        return pattern.valid(pattern.directions(theta, phi))

    def _radiation(self, frequency: float | None) -> Radiation:
        number = self.number_of(frequency)
        if self.middle and number == self.number_of(None):
            return self.middle.radiation
        return self.radiation_at(float(self.frequencies[number]))


def _polarization_note(beam: Beam, is_stated: bool, scanned: Sequence[str]) -> Finding:
    if not beam.of_total_power:
        return co_polar_note(beam.co_polarization, is_stated, scanned)
    text = (
        "The beam is a ring, or points sideways or behind, so its figures are those of both "
        f"polarisations together. In the tables, co-polar is {in_words(beam.co_polarization)}."
    )
    return note("co-polarization", text)
