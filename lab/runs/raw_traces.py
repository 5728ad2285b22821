"""A run's newest sweeps as they were measured: what can be shown of any run."""

from functools import partial

from lab.reports.result import Plot, Result
from lab.reports.run_plots import draw_traces
from lab.runs.run import Run
from procedures.rows import Entry

_MOST_TRACES = 8


def raw_traces(run: Run) -> Result:
    result = Result("Raw sweeps", headlines=[(f"{run.done} of {run.total}", "sweeps measured")])
    newest: dict[str, Entry] = {}
    for batch in run.batches():
        newest |= {entry.step.label or f"sweep {entry.index}": entry for entry in batch}
        newest = dict(list(newest.items())[-_MOST_TRACES:])
    if newest:
        parameter = run.parameters[0]
        traces = dict(zip(newest, run.values(list(newest.values()), parameter), strict=True))
        draw = partial(draw_traces, run.frequencies, traces, parameter)
        result.plots.append(Plot("The newest sweeps, without any calibration.", draw))
    return result
