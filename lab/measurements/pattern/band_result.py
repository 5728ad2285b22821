"""An antenna's patterns over a band as one result, however they were found."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Floats
from analysis.band import middle_frequency, shown_frequencies
from analysis.findings import Finding, note
from analysis.large_table import Spool
from analysis.patterns.beam import Beam
from analysis.patterns.cuts import CutAngles
from analysis.patterns.gain import Radiation
from analysis.patterns.polarization import in_words
from analysis.tables import Table, joined
from lab.measurements.pattern.keys import DirectionGrid, PolarizationKeys
from lab.measurements.pattern.plots import band_plot, pattern_plots
from lab.measurements.pattern.tables import (
    beam_headlines,
    cuts_table,
    peak_cuts_table,
    shown_summary,
    summary_findings,
    summary_table,
)
from lab.reports.result import Result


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
        directions: DirectionGrid | None,
        further: dict[str, Table],
    ) -> Self:
        """The `further` table "summary" holds further columns of that table."""
        tables = {
            "cuts": cuts_table(radiation),
            "summary": summary_table(radiation, valid_angle),
            "peak_cuts": peak_cuts_table(radiation),
        }
        if directions:
            angles = CutAngles(np.degrees(directions.theta), np.degrees(directions.phi))
            tables["pattern"] = cuts_table(radiation, angles)
        for name, rows in further.items():
            tables[name] = tables.get(name, {}) | rows
        return cls(radiation, tables)


def band_result(
    band: Iterable[Tabled],
    frequencies: Floats,
    keys: PolarizationKeys,
    scanned: Sequence[str],
    shown: Callable[[Tabled], Result],
) -> Result:
    """`band` has those frequencies in turn. `shown` adds to what is shown of the middle one."""
    result = Result("Far field")
    spools: defaultdict[str, Spool] = defaultdict(Spool)
    shown_cuts = []
    for one in band:
        for name, rows in one.tables.items():
            spools[name].append(rows)
        if one.radiation.pattern.frequency in shown_frequencies(frequencies):
            shown_cuts.append(one.tables["cuts"])
        if one.radiation.pattern.frequency == middle_frequency(frequencies):
            middle = one
    radiation = middle.radiation
    result.findings += [_polarization_note(keys, radiation.beam, scanned), *radiation.findings()]
    result.headlines += beam_headlines(radiation)
    result.plots += pattern_plots(radiation, middle.tables["cuts"])
    result.add(shown(middle))

    result.tables = {name: spool.finished() for name, spool in spools.items()}
    result.findings += summary_findings(result.tables["summary"])
    result.shown.append(("The beam", shown_summary(result.tables["summary"], len(scanned) == 2)))
    if len(shown_cuts) > 1:
        result.plots.append(band_plot(joined(shown_cuts), radiation.beam.of_total_power))
    return result


def _polarization_note(keys: PolarizationKeys, beam: Beam, scanned: Sequence[str]) -> Finding:
    if not beam.of_total_power:
        return keys.co_polar_note(beam.co_polarization, scanned)
    text = (
        "The beam is a ring, or points sideways or behind, so its figures are those of both "
        f"polarisations together. In the tables, co-polar is {in_words(beam.co_polarization)}."
    )
    return note("co-polarization", text)
