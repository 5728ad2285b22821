"""A run as the user gets it: the stored run, and what only its plan can tell of it."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.display import remarks_on, verdict_of
from analysis.findings import Finding, Severity
from lab.api.provenance import banners_of, facts_of
from lab.errors import public_errors
from lab.files.documents import PathName
from lab.reports.figures import Figures
from lab.reports.result import Result
from lab.reports.verdict import RESULTS, stored_findings
from lab.runs import run as stored
from lab.runs.raw_traces import raw_traces
from lab.runs.readings import readings_result
from lab.runs.variables import Dimensions, Variable
from procedures.steps import PROBE_ANGLES, Step, polarization_of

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
        from lab.runs.on_grid import on_grid

        with public_errors(self.folder):
            return on_grid(self, self._dimensions())

    def plot(self) -> Figures:
        """The raw sweeps against whatever varied, and each reading, as pyplot's figures."""
        with public_errors(self.folder):
            result = raw_traces(self, self._dimensions())
            result.add(readings_result(self))
        result.banners = banners_of(self)
        return result.plot()

    def _dimensions(self) -> Dimensions:
        from lab.measurements.kinds import stored_plan

        if plan := stored_plan(self):
            return partial(plan.dimensions, self)
        return self._as_a_planar_scan if self.procedure == "PlanarScan" else self.varied_in

    def _as_a_planar_scan(self, steps: Sequence[Step]) -> list[Variable]:
        """Without a plan it has the dimensions that it would have with one."""
        own = self.variables(("x", "y"), steps)
        if "polarization" in steps[0].pose:
            names = [polarization_of(step, list(PROBE_ANGLES)) for step in steps]
            own.insert(0, Variable("polarization", np.array(names, object)))
        taken = {one.name for one in own}
        return [one for one in self.varied_in(steps) if one.name not in taken] + own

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
        rows = stored_findings(self.folder / RESULTS)
        if rows is None:
            return {"verdict": "No verdict: the run as it stands is not analysed.", "tone": "open"}
        known = {level.value: level for level in Severity}
        findings = [Finding("", known.get(level, Severity.DOUBT), text) for level, text in rows]
        return {
            "verdict": verdict_of(findings),
            "tone": "good" if Result("", findings=findings).trusted else "bad",
            "concerns": remarks_on(findings),
        }


def open_run(folder: PathName) -> Run:
    return Run(folder)
