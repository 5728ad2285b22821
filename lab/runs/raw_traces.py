"""A run's sweeps as they were measured: what can be shown of any run."""

from lab.reports.result import Result
from lab.runs.run import Run
from lab.runs.sweep_plots import sweep_plots
from lab.runs.variables import Dimensions, shown_steps


def raw_traces(run: Run, dimensions_of: Dimensions | None = None) -> Result:
    """Against those dimensions, or else against whatever varied."""
    result = Result("Raw sweeps", headlines=[(f"{run.done} of {run.total}", "sweeps measured")])
    shown = shown_steps([entry.step for entry in run.entries])
    entries = [run.entries[number] for number in shown] or run.entries[-1:]
    if entries:
        varied = (dimensions_of or run.varied_in)([entry.step for entry in entries])
        remark = "No calibration is applied, and no drift is removed."
        result.plots = sweep_plots(
            entries, varied, run.frequencies, run.parameters, run.values, remark
        )
    return result
