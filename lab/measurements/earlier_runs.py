"""A plan or a job may name an earlier run's folder wherever it may name a data file."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from analysis.findings import Finding, Severity
from analysis.io.scan_table import SURFACE_COLUMN
from analysis.io.text import DataFile
from analysis.tables import Table
from lab.errors import InputError, public_errors
from lab.files.documents import Document, Named, Source, is_run, named_path, read_file, read_named
from lab.files.run_choice import RunChoice, is_at
from lab.measurements.kinds import read_plan, stored_plan
from lab.reports.writing import write_csv
from lab.runs.kept_plan import kept
from lab.runs.run import PLAN, Run
from procedures.states import State, state_name

# Whatever needs plans is imported where it is used, so that a job that names no run does not wait.
if TYPE_CHECKING:
    from lab.measurements.run_sweeps import SweepsOfRun
    from lab.measurements.scan.plan import GridPlan


def read_document(source: Source, role: str = "plan") -> Document:
    files = NamedFiles(refuses_doubts=role != "job")
    is_of_a_run = isinstance(source, str | os.PathLike) and Path(source).name == PLAN
    return Document.read(source, partial(_or_kept, files) if is_of_a_run else files.read, role)


def _or_kept(files: "NamedFiles", folder: Path, named: Named) -> DataFile:
    """A run's copy of its plan can be run again, with the files that the record has kept."""
    if is_run(folder) and not os.path.lexists(named_path(folder, str(named))):
        with suppress(InputError, KeyError):
            return Run(folder).document(PLAN).fetch(named)
    return files.read(folder, named)


class NamedFiles:
    """Reads what a document names. A run becomes a file, which a later run keeps like any other."""

    def __init__(self, refuses_doubts: bool) -> None:
        """A plan `refuses_doubts`, since its record keeps the file and not the findings."""
        self._refuses_doubts = refuses_doubts
        self._runs: dict[Path, SweepsOfRun] = {}

    def read(self, folder: Path, named: Named) -> DataFile:
        if isinstance(named, str) and not is_run(named_path(folder, named)):
            return read_named(folder, named)
        choice = RunChoice(run=named) if isinstance(named, str) else named
        sweeps = self._opened(folder, choice.run)
        if choice.may_be_file and not sweeps.has(choice.label):
            if os.path.lexists(named_path(folder, str(choice))):
                return self.read(folder, str(choice))
            raise InputError(
                f"{choice} is no file, and no label of the run {choice.run}. {sweeps.contents()}"
            )
        with public_errors(sweeps.run.folder):
            if plan := _plan_of_scan(sweeps.run, choice):
                return _scan_file(sweeps, plan, choice)
            file = sweeps.as_file(choice)
        if self._refuses_doubts:
            _refuse_doubts(sweeps.run, file.findings)
        return file

    def _opened(self, folder: Path, name: str) -> "SweepsOfRun":
        from lab.measurements.run_sweeps import SweepsOfRun

        if (path := named_path(folder, name)) not in self._runs:
            self._runs[path] = SweepsOfRun(Run(path), name)
        return self._runs[path]


def _refuse_doubts(run: Run, findings: list[Finding]) -> None:
    for finding in findings:
        if finding.level is Severity.DOUBT:
            raise InputError(f"The run {run.folder} is in doubt, and is not used: {finding.text}")


def _plan_of_scan(run: Run, choice: RunChoice) -> "GridPlan | None":
    """None if single sweeps are meant."""
    from lab.measurements.scan.plan import GridPlan

    varied = run.states[0].keys() if run.states else set()
    if choice.label is not None or choice.sweeps or choice.at.keys() - varied:
        return None
    plan = stored_plan(run)
    if not isinstance(plan, GridPlan):
        return None
    if len(plan.scenes) > 1:
        raise InputError(
            f"{run.folder} looks like a run, but not of a single scan. Write its sweeps to a file "
            "with `lab export`, and name that."
        )
    return plan


def _scan_file(sweeps: "SweepsOfRun", plan: "GridPlan", choice: RunChoice) -> DataFile:
    with tempfile.TemporaryDirectory() as scratch:
        rows = _scan_of(sweeps.run, plan, _state(sweeps, choice))
        write_csv(file := Path(scratch, "scan.csv"), rows)
        return read_file(file, str(choice))


def _state(sweeps: "SweepsOfRun", choice: RunChoice) -> State | None:
    """Of a scan that was repeated, the one that `at` chooses."""
    run = sweeps.run
    if not run.states:
        return None
    wanted = sweeps.values_of(choice)
    found = [state for state in run.states if is_at(state, wanted)]
    if len(found) != 1:
        units = {name: run.unit_of(name) for name in run.states[0]}
        names = [state_name(state, units) for state in run.states]
        raise InputError(
            f"The run {choice.run} has a scan at each of {'; '.join(names)}. Choose one, as in "
            f"{{run: {choice.run}, at: {{{names[0].replace(' = ', ': ')}}}}}."
        )
    return found[0]


def _scan_of(run: Run, plan: "GridPlan", state: State | None) -> Iterator[Table]:
    """Its samples as its own analysis takes them: calibrated, and without drift."""
    from lab.measurements.scan.grid import scan_table
    from lab.measurements.scan.plan import GridPlan
    from lab.measurements.turntable.plan import TurntablePlan
    from lab.runs.review_result import review_result

    run.verify()
    if run.partial:
        raise InputError(f"The run {run.folder} is not finished. Finish it with `lab resume`.")
    corrected = read_plan(document) if (document := kept(run.folder)) else plan
    assert isinstance(corrected, GridPlan)
    plan = plan.model_copy(update={"parameter": corrected.parameter})
    review = plan.review(run)
    if corrected.calibration:
        review.correction = corrected.calibration.solved(run.frequencies, run.parameters)
    of_scan = review.at(state) if state else review
    samples = plan.samples(of_scan, plan.scenes[0])
    _refuse_doubts(run, plan.run_findings(of_scan, samples) + review_result(review).findings)
    for rows in scan_table(samples):
        if isinstance(corrected, TurntablePlan):  # the reader holds it against the later radius
            rows["radius_mm"] = np.full(len(rows["re"]), 1000 * corrected.probe_distance)
        rows[SURFACE_COLUMN] = np.full(len(rows["re"]), samples.surface.name)
        yield run.marked(rows, "simulated")
