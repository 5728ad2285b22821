"""An antenna's pattern with its plots and its exports, on any surface, for a job or a run."""

from collections.abc import Callable, Iterable
from typing import Any

from analysis.calls.antenna.results import AntennaPattern
from analysis.tables import joined
from lab.measurements.base.presenting import presented
from lab.measurements.pattern.exports import exports
from lab.measurements.pattern.plots import band_plot, pattern_plots
from lab.measurements.pattern.tables import shown_summary
from lab.measurements.scan.budget import shown_budget
from lab.reports.result import Plot, Result


def antenna_result(
    found: AntennaPattern, own_plots: Callable[[Any], list[Plot]], formats: Iterable[str] | None
) -> Result:
    """`own_plots` are those of the surface, and take the far field at the middle frequency."""
    assert found.middle
    radiation = found.middle.radiation
    plots = pattern_plots(radiation, found.middle.tables["cuts"]) + own_plots(radiation.pattern)
    if len(found.shown_cuts) > 1:
        plots.append(band_plot(joined(found.shown_cuts), radiation.beam.of_total_power))
    result = presented(found, plots)
    has_both = radiation.pattern.has_both_polarizations
    result.shown.append(("The beam", shown_summary(found.tables["summary"], has_both)))
    if "budget" in found.tables:
        result.shown.append(shown_budget(found.tables["budget"]))
    result.exports = exports(found.patterns, formats or ())
    return result
