"""A run as the user gets it: the stored run, and what only its plan can tell of it."""

from functools import partial
from typing import TYPE_CHECKING, Any

from analysis.findings import Severity
from lab.api.provenance import banners_of, facts_of
from lab.errors import public_errors
from lab.files.documents import PathName
from lab.reports.figures import Figures
from lab.reports.result import TRUSTED
from lab.reports.verdict import RESULTS, stored_findings
from lab.runs import run as stored
from lab.runs.raw_traces import raw_traces
from lab.runs.readings import readings_result

if TYPE_CHECKING:
    import xarray

_CALLS = (
    (".dataset(grid=True)", "gives the raw sweeps on their grid, and .dataset() by sweep."),
    (".plot()", "draws them."),
    ("lab.analyze(run)", "gives the result."),
)


class Run(stored.Run):
    def dataset(self, *, grid: bool = False) -> "xarray.Dataset":
        """The raw sweeps by sweep and frequency, or with `grid` by whatever varied."""
        if not grid:
            return super().dataset()
        from lab.measurements.kinds import stored_plan
        from lab.runs.on_grid import on_grid

        with public_errors(self.folder):
            plan = stored_plan(self)
            return on_grid(self, partial(plan.dimensions, self) if plan else self.varied_in)

    def plot(self) -> Figures:
        """The raw sweeps against whatever varied, and each reading, as pyplot's figures."""
        from lab.measurements.kinds import stored_plan

        with public_errors(self.folder):
            plan = stored_plan(self)
            result = raw_traces(self, partial(plan.dimensions, self) if plan else None)
            result.add(readings_result(self))
        return result.plot()

    def _repr_html_(self) -> str:
        """It reads no sweeps, so that it shows at once however large the run is."""
        from lab.reports.markup import notebook_view

        facts = {"Sweeps": f"{self.done} of {self.total}", "Folder": str(self.folder)}
        if self.units:
            named = (f"{name} ({unit})" if unit else name for name, unit in self.units.items())
            facts["Set or logged"] = ", ".join(named)
        return notebook_view(
            **self._verdict(), banners=banners_of(self), facts=facts_of(self) | facts, calls=_CALLS
        )

    def _verdict(self) -> dict[str, Any]:
        findings = stored_findings(self.folder / RESULTS)
        if findings is None:
            return {"verdict": "No verdict: the run as it stands is not analysed.", "tone": "open"}
        doubts = [
            text for level, text in findings if level not in (Severity.NOTE, Severity.WARNING)
        ]
        return {
            "verdict": f"Doubt: {doubts[0]}" if doubts else TRUSTED,
            "tone": "bad" if doubts else "good",
            "concerns": [f"Doubt: {text}" for text in doubts[1:]]
            + [f"Warning: {text}" for level, text in findings if level == Severity.WARNING],
        }


def open_run(folder: PathName) -> Run:
    return Run(folder)
