"""From a run or a job to its tables and report."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analysis.errors import DataError
from analysis.findings import Finding, doubt, warning
from lab.api.corrections import Corrections
from lab.api.provenance import analysed, describe
from lab.api.run_files import refuse_file_of_a_run
from lab.errors import InputError, public_errors
from lab.files.documents import (
    Document,
    PathName,
    Source,
    as_path,
    fingerprint,
    folder_of,
    named_path,
    read_file,
)
from lab.files.key_paths import texts_in
from lab.files.simulated import simulated_files
from lab.measurements.base import each_state
from lab.measurements.base.incidence import doubts_of_incidence
from lab.measurements.base.well_formed import well_formed
from lab.measurements.earlier_runs import read_document
from lab.measurements.kinds import read_job, stored_plan
from lab.reports.folder import LIVE, FolderBusy, claimed, holds_results, is_of_a_run
from lab.reports.result import Result
from lab.reports.verdict import RESULTS, Stamp
from lab.reports.writing import is_link
from lab.runs.kept_plan import keep
from lab.runs.raw_traces import raw_traces
from lab.runs.review_result import DRIFT_UNCHECKED, review_result
from lab.runs.run import SCRIPT, Run
from lab.runs.vouching import Expectations, review_references
from procedures.record import FILE

if TYPE_CHECKING:
    from lab.api.corrected_plan import CorrectedPlan
    from lab.measurements.base.plan import Plan

REFRESH_S = 5  # of the live report
_MOST_PREVIEWED = 50_000  # sweeps that a live report holds in memory, at a kilobyte each
_PATIENCE_S = 3600  # for another analysis into the same folder; ample for the largest scan
_SHORT_PATIENCE_S = 60  # when a run's ending waits


def analyze(
    target: Source,
    out: PathName | None = None,
    *,
    correct: Mapping[str, Any] | None = None,
    plan: Source | None = None,
    as_recorded: bool = False,
) -> Result:
    """Analyse a run or a job, and write the tables and `report.html`.

    A job that is a dictionary writes nothing unless `out` is given. A run's plan is corrected by
    the keys in `correct`, or by a whole `plan`. That holds for its later analyses too, until
    `as_recorded` drops it.
    """
    if not isinstance(correct or {}, Mapping):
        raise InputError('correct must be a dictionary, such as {"distance": "90 mm"}.')
    if not isinstance(plan, Mapping):
        plan = as_path(plan, "plan") if plan else None
    asked = Corrections(dict(correct or {}), plan, as_recorded)
    folder = as_path(out, "out") if out else None
    if not isinstance(target, Mapping):
        return analyze_with(as_path(target, "A run or a job that is no dictionary"), folder, asked)
    if asked:
        raise InputError("Only a run can be corrected. To correct a job, change its dictionary.")
    with public_errors("job"):
        if folder is None:
            return _with_verdict(job_result(Path("job"), read_document(target, "job")))
        _refuse_folder(None, folder)
        return _analyse_job_into(target, folder)


def analyze_with(path: Path, out: Path | None, asked: Corrections) -> Result:
    if path.name == FILE:
        path = path.parent
    folder = out or default_folder(path)
    _refuse_folder(path, folder)
    with public_errors(path):
        if path.is_dir():
            return _analyse_run_into(path, folder, asked)
        if asked:
            raise InputError(f"{path} is no run. To correct a job, edit its file.")
        return _analyse_job_into(path, folder)


def default_folder(target: Path) -> Path:
    if target.name == FILE:
        return target.parent / RESULTS
    return target / RESULTS if target.is_dir() else target.with_name(f"{target.stem}-{RESULTS}")


def preview(folder: Path) -> None:
    """A report of a run that is going on, which reloads itself. It gives way to an analysis."""
    _refuse_folder(folder, folder / RESULTS)
    with suppress(FolderBusy), claimed(folder / RESULTS, patience=0) as results:
        run = Run(folder).newest(_MOST_PREVIEWED)
        plan = stored_plan(run)
        result = each_state.preview(plan, run) if plan else raw_traces(run)
        results.write_live(describe(run, result), REFRESH_S)


def report_failure(folder: Path, reason: str) -> None:
    """The final report of the run in `folder`, which says only why there is no result.

    It reads no sweep and draws nothing, so that it works when memory has run out. It never raises:
    if not even this can be written, nothing is trusted. An analysis that has already said why it
    failed has the last word.
    """
    with suppress(OSError, InputError, MemoryError):
        _refuse_folder(folder, folder / RESULTS)
        with claimed(folder / RESULTS, _SHORT_PATIENCE_S) as results:
            stamp = Stamp.of(folder)
            if not (results.manifest.failed and results.manifest.stamp == stamp):
                results.write_failure(_no_result(folder, reason), stamp)


def _refuse_folder(target: Path | None, folder: Path) -> None:
    """Raises if results in `folder` could harm a run, or would land somewhere else."""
    own, place = target and default_folder(target), folder.resolve()
    if own and is_link(own) and os.path.abspath(folder) == os.path.abspath(own):  # noqa: PTH100
        raise InputError(
            f"{own} is a link, and nothing is written through it. Remove it, or name a folder "
            "with --out."
        )
    refuse_file_of_a_run(folder)
    if (place / FILE).exists():
        raise InputError(f"{folder} is a run, and nothing overwrites a run. Choose another --out.")
    if is_of_a_run(place) and not (target and target.is_dir() and place.parent.samefile(target)):
        raise InputError(f"{folder} is for the results of that run alone. Choose another --out.")


def _analyse_job_into(job: Path | Mapping[str, Any], folder: Path) -> Result:
    path = job if isinstance(job, Path) else Path("job")
    if isinstance(job, Path):
        read_file(job)  # a mistyped name leaves the folder as it is
    stamp, document = Stamp(), None
    try:
        document = read_document(job, "job")
        result = job_result(path, document)
    except Exception as error:
        if holds_results(folder):  # they must not pass for this job's
            with suppress(OSError, InputError), claimed(folder, _PATIENCE_S) as results:
                results.inputs = _inputs(job, document)
                results.write_failure(_no_result(path, _reason(error)), stamp)
        raise
    with claimed(folder, _PATIENCE_S) as results:
        results.inputs = _inputs(job, document)
        results.write(_with_verdict(result), stamp)
    return result


def _inputs(job: Path | Mapping[str, Any], document: Document | None) -> list[Path]:
    """The job, and whatever any of its values may name."""
    names = set(texts_in(document.data)) if document else set()
    named = [named_path(folder_of(job), name) for name in names]
    if isinstance(job, Path):
        named.append(job)
    return [one for one in named if os.path.exists(one)]  # noqa: PTH110  (it never raises)


def job_result(path: Path, document: Document) -> Result:
    """All that a job finds. Nothing is written."""
    job = read_job(document)
    result = well_formed(job.analyse(), type(job).__name__)
    result.title = job.title or result.title
    _add_checks_of_input(result, Result("", findings=document.findings + doubts_of_incidence(job)))
    if names := simulated_files(document):
        result.banners.append(f"Simulated: {', '.join(names)} came from the simulator.")
    result.provenance = {"Job": path.name, "Analysed": analysed()} | {
        name: fingerprint(file) for name, file in document.files.items()
    }
    result.sources = {"The job": document.file.text}
    return result


def _analyse_run_into(path: Path, folder: Path, asked: Corrections) -> Result:
    """The folder is claimed first, so that the last to write there has read the newest sweeps."""
    if not (path / FILE).is_file():
        raise InputError(f"{path} is not a run: it has no {FILE}.")
    with claimed(folder, _PATIENCE_S) as results:
        stamp = Stamp.of(path)
        try:
            result, corrected = _analyse_run(Run(path), asked)
        except Exception as error:
            if not asked:  # a correction that fails changes nothing
                with suppress(OSError, InputError):
                    results.write_failure(_no_result(path, _reason(error), error), stamp)
            raise
        if asked and corrected:
            result.findings += _keep(path, corrected)
            stamp = replace(stamp, corrections=Stamp.of(path).corrections)
        if stamp.is_going_on and is_of_a_run(folder):
            result.banners.append(f"The run goes on, and its live report is now {LIVE}.")
        results.write(_with_verdict(result), stamp)
    return result


def _keep(run: Path, corrected: "CorrectedPlan") -> list[Finding]:
    """A run that lies in an archive can still be analysed with corrections."""
    try:
        keep(run, corrected.document if corrected.is_corrected else None)
    except (OSError, InputError) as error:
        text = (
            f"The run's folder cannot take the corrections ({_reason(error)}). They hold for this "
            "analysis only, so give them each time."
        )
        return [warning("corrections-not-kept", text)]
    return []


def _analyse_run(run: Run, asked: Corrections) -> tuple[Result, "CorrectedPlan | None"]:
    run.verify()
    if stored_plan(run) is None:
        if asked.values or asked.plan is not None:
            raise InputError(f"{run.folder} has no plan that is installed here, and so no keys.")
        result = raw_traces(run)
        if run.procedure == SCRIPT:
            result.findings.append(DRIFT_UNCHECKED)
        else:
            result.add(review_result(review_references(run, Expectations())))
        return describe(run, result), None
    from lab.api.corrected_plan import CorrectedPlan  # a job does not wait for plans to load

    corrected = CorrectedPlan(run, asked)
    plan = corrected.plan
    try:
        result = _by_plan(run, plan)
    except DataError as error:
        if not run.partial:
            raise
        result = each_state.preview(plan, run)
        result.findings.append(doubt("no-result", f"There is no result: {error}"))
    of_plan = corrected.findings() + corrected.document.findings
    _add_checks_of_input(result, Result("", findings=of_plan))
    describe(run, result)
    if corrected.is_corrected:
        result.provenance |= corrected.new_files
        result.sources["The plan, as corrected"] = corrected.text
    return result, corrected


def _by_plan(run: Run, plan: "Plan") -> Result:
    review = plan.review(run)
    if plan.calibration and run.done:
        review.correction = plan.calibration.solved(run.frequencies, run.parameters)
    if run.partial and not review.measured:
        raise DataError("Nothing but the reference has been measured yet.")
    result = each_state.analyse(plan, review)
    inputs = review_result(review)
    if review.correction:
        inputs.add(review.correction.result(run.is_corrected))
    _add_checks_of_input(result, inputs)
    result.title = plan.title or result.title
    return result


def _no_result(target: Path, reason: str, error: Exception | None = None) -> Result:
    """Sweeps that are sound, but give no result, are shown as they are."""
    result = Result(target.resolve().name, provenance={"Analysed": analysed()})
    with suppress(Exception):  # a damaged record must not keep the reason from being told
        run = Run(target)
        if isinstance(error, DataError) and (plan := stored_plan(run)):
            result.plots = each_state.preview(plan, run).plots
        describe(run, result, with_readings=isinstance(error, DataError))
    result.findings.insert(0, doubt("no-result", f"There is no result: {reason}"))
    return result


def _reason(error: Exception) -> str:
    if isinstance(error, InputError | DataError):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _with_verdict(result: Result) -> Result:
    if "summary" in result.tables:
        result.set_column("summary", "trusted", result.trusted)
    return result


def _add_checks_of_input(result: Result, checks: Result) -> None:
    """A doubt about what went into an analysis may touch any row, and so clears all `reliable`."""
    if not checks.trusted:
        for name, rows in list(result.tables.items()):
            for column, value in (("reliable", False), ("reliable_points", 0)):
                if column in rows:
                    result.set_column(name, column, value)
    result.add(checks)
