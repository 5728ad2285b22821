"""A result of `analysis`, as the start of a job's or a run's."""

from collections.abc import Iterable

from analysis.calls.result import Analysed
from lab.reports.result import Plot, Result


def presented(found: Analysed, plots: Iterable[Plot] = ()) -> Result:
    return Result(
        found.title,
        tables=dict(found.tables),
        findings=list(found.findings),
        headlines=list(found.headlines),
        plots=list(plots),
        banners=list(found.assumptions),
    )
