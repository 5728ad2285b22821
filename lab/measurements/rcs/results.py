"""A target's cross section with its plots, for a job and a run alike."""

from analysis.calls.cross_section.results import TargetCrossSection
from lab.measurements.base.presenting import presented
from lab.measurements.rcs.plots import detail_plots, rcs_cuts_plot
from lab.measurements.scan.budget import shown_budget
from lab.reports.result import Result


def rcs_result(found: TargetCrossSection) -> Result:
    first, *others = found.shown
    plots = [rcs_cuts_plot(first.cuts, first.at), *detail_plots(first.section, first.at)]
    result = presented(found, plots + [rcs_cuts_plot(one.cuts, one.at) for one in others])
    if errors := first.section.errors_db:
        terms = {
            "Term": [term.value for term in errors],
            "Standard uncertainty (dB)": [f"{u:.3f}" for u in errors.values()],
        }
        result.shown.append((f"The peak's uncertainty {first.at}", terms))
    if "budget" in found.tables:
        result.shown.append(shown_budget(found.tables["budget"]))
    return result
