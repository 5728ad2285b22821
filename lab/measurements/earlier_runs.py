"""A plan or a job may name an earlier run's folder wherever it may name a scan's file."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from analysis.findings import Severity
from analysis.io.scan_table import SURFACE_COLUMN
from analysis.io.text import DataFile
from analysis.tables import Table
from lab.errors import InputError, public_errors
from lab.files.documents import Document, Source, named_path, read_file, read_named
from lab.measurements.kinds import read_plan, stored_plan
from lab.reports.writing import write_csv
from lab.runs.kept_plan import kept
from lab.runs.run import PLAN, Run
from procedures.record import FILE


def read_document(source: Source, role: str = "plan") -> Document:
    is_of_a_run = isinstance(source, str | os.PathLike) and Path(source).name == PLAN
    return Document.read(source, _read_named_or_kept if is_of_a_run else read_named_or_run, role)


def _read_named_or_kept(folder: Path, name: str) -> DataFile:
    """A run's copy of its plan can be run again, with the files that the record has kept."""
    if (folder / FILE).is_file() and not os.path.lexists(named_path(folder, name)):
        with suppress(InputError, KeyError):
            return Run(folder).document(PLAN).fetch(name)
    return read_named_or_run(folder, name)


def read_named_or_run(folder: Path, name: str) -> DataFile:
    """A run becomes a scan file, which a later run keeps in its record as it would any other."""
    path = named_path(folder, name)
    if not os.path.isfile(path / FILE):  # noqa: PTH113  (it never raises)
        return read_named(folder, name)
    with public_errors(path), tempfile.TemporaryDirectory() as scratch:
        write_csv(file := Path(scratch, "scan.csv"), _scan_of(Run(path)))
        return read_file(file, name)


def _scan_of(run: Run) -> Iterator[Table]:
    """Its samples as its own analysis takes them: calibrated, and without drift."""
    # Imported here, so that a job that names no run does not wait for plans to load.
    from lab.measurements.scan.grid import scan_table
    from lab.measurements.scan.plan import GridPlan
    from lab.measurements.turntable.plan import TurntablePlan
    from lab.runs.review_result import review_result

    run.verify()
    plan = stored_plan(run)
    if not isinstance(plan, GridPlan) or len(plan.scenes) > 1:
        raise InputError(
            f"{run.folder} looks like a run, but not of a single scan. Write its sweeps to a file "
            "with `lab export`, and name that."
        )
    if run.partial:
        raise InputError(f"The run {run.folder} is not finished. Finish it with `lab resume`.")
    corrected = read_plan(document) if (document := kept(run.folder)) else plan
    assert isinstance(corrected, GridPlan)
    plan = plan.model_copy(update={"parameter": corrected.parameter})
    review = plan.review(run)
    if corrected.calibration:
        review.correction = corrected.calibration.solved(run.frequencies, run.parameters)
    samples = plan.samples(review, plan.scenes[0])
    for finding in plan.run_findings(review, samples) + review_result(review).findings:
        if finding.level is Severity.DOUBT:
            raise InputError(f"The run {run.folder} is in doubt, and is not used: {finding.text}")
    for rows in scan_table(samples):
        if isinstance(corrected, TurntablePlan):  # the reader holds it against the later radius
            rows["radius_mm"] = np.full(len(rows["re"]), 1000 * corrected.probe_distance)
        rows[SURFACE_COLUMN] = np.full(len(rows["re"]), samples.surface.name)
        yield run.marked(rows, "simulated")
