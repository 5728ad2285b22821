"""An antenna's cuts with their plots, for a job or a run."""

from analysis.calls.cuts.results import PatternCuts
from lab.measurements.base.presenting import presented
from lab.measurements.cuts.plots import cut_plots
from lab.measurements.cuts.tables import shown_summary
from lab.reports.result import Result


def cuts_result(found: PatternCuts) -> Result:
    result = presented(found, cut_plots(found.pattern, found.scale, found.gains))
    result.shown.append(("The cuts", shown_summary(found.tables["summary"])))
    return result
