"""A run's newest sweeps as they were measured: what can be shown of any run."""

from typing import TYPE_CHECKING

from analysis.units import decibels, degrees
from lab.reports.result import Plot, Result
from lab.runs.run import Run
from procedures.record import Entry

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TRACES = 8


def raw_traces(run: Run) -> Result:
    result = Result("Raw sweeps", headlines=[(f"{run.done} of {run.total}", "sweeps measured")])
    shown: dict[str, Entry] = {}
    for batch in run.batches():
        shown |= {entry.step.label or f"sweep {entry.index}": entry for entry in batch}
        shown = dict(list(shown.items())[-_MOST_TRACES:])
    parameter = run.parameters[0]

    def draw(figure: "Figure") -> None:
        level, phase = figure.subplots(1, 2)
        marker = "o" if len(run.frequencies) < 10 else ""
        for name, trace in zip(shown, run.values(list(shown.values()), parameter), strict=True):
            level.plot(run.frequencies / 1e9, decibels(trace), marker=marker, label=name)
            phase.plot(run.frequencies / 1e9, degrees(trace), marker=marker)
        level.set(xlabel="Frequency (GHz)", ylabel=f"|{parameter}| (dB)")
        phase.set(xlabel="Frequency (GHz)", ylabel="Phase (°)")
        level.legend()

    if shown:
        result.plots.append(Plot("The newest sweeps, without any calibration.", draw))
    return result
