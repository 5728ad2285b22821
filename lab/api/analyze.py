"""From a run or a job to its tables and report."""

import hashlib
from contextlib import suppress
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from analysis.errors import DataError
from analysis.findings import doubt, note, warning
from analysis.formatting import hertz
from analysis.io.text import DataFile
from lab.errors import InputError, public_errors
from lab.files import quantities
from lab.files.documents import Document, PathName
from lab.measurements.base.well_formed import well_formed
from lab.measurements.kinds import read_job, stored_plan
from lab.reports.html import write_report, write_result
from lab.reports.result import Result
from lab.reports.verdict import RESULTS
from lab.runs.raw_traces import raw_traces
from lab.runs.review import DEFAULT_TOLERANCE_DB, relative_change, review_references
from lab.runs.review_result import review_result
from lab.runs.run import BENCH, PLAN, SCRIPT, Run
from procedures.record import FILE

REFRESH_S = 5  # of the live report


def analyze(target: PathName, out: PathName | None = None) -> Result:
    """Analyse a run's folder or a job file, and write the tables and `report.html`."""
    path = Path(target)
    if path.name == FILE:
        path = path.parent
    folder = Path(out) if out else default_folder(path)
    with public_errors(path):
        result = _analyse_run(Run(path), folder) if path.is_dir() else _analyse_job(path)
        if "summary" in result.tables:
            result.set_column("summary", "trusted", result.trusted)
        write_result(result, folder)
    return result


def default_folder(target: Path) -> Path:
    if target.name == FILE:
        return target.parent / RESULTS
    return target / RESULTS if target.is_dir() else target.with_name(f"{target.stem}-{RESULTS}")


def preview(folder: Path) -> None:
    """A report of a run that is going on, which reloads itself."""
    run = Run(folder)
    plan = stored_plan(run)
    result = plan.preview(run) if plan else raw_traces(run)
    write_report(_describe(run, result), folder / RESULTS, REFRESH_S)


def report_failure(folder: Path, reason: str) -> None:
    """The final report of the run in `folder`, which says only why there is no result.

    It reads no sweep and draws nothing, so that it works when memory has run out. It never raises:
    if not even this can be written, there are no findings, and so nothing is trusted.
    """
    result = Result(folder.resolve().name)
    result.findings.append(doubt("no-result", f"There is no result: {reason}"))
    with suppress(Exception):  # a damaged record must not keep the reason from being told
        _describe(Run(folder), result)
    with suppress(OSError, InputError, MemoryError):
        write_report(result, folder / RESULTS)


def _analyse_job(path: Path) -> Result:
    document = Document.read(path)
    job = read_job(document)
    result = well_formed(job.analyse(), type(job).__name__)
    result.title = job.title or result.title
    _add_checks_of_input(result, Result("", findings=document.findings))
    result.provenance = {"Job": path.name, "Analysed": _analysed()} | {
        name: f"SHA-256 {_digest(file)[:16]}…" for name, file in document.files.items()
    }
    result.sources = {"The job": document.file.text}
    return result


def _analyse_run(run: Run, folder: Path) -> Result:
    run.verify()
    plan = stored_plan(run)
    if plan is None:
        result = raw_traces(run)
        if run.procedure != SCRIPT:  # a session has no reference visits
            review = review_references(run, relative_change(DEFAULT_TOLERANCE_DB))
            result.add(review_result(review, can_redo=False))
        return _describe(run, result)
    try:
        review = plan.review(run)
        if plan.calibration and run.done:
            review.correction = plan.calibration.solved(run.frequencies, run.parameters)
        if run.partial and not review.measured:
            raise DataError("Nothing but the reference has been measured yet.")
        result = well_formed(plan.analyse(review), type(plan).__name__)
    except DataError as error:
        result = plan.preview(run)
        result.findings.append(doubt("no-result", f"There is no result: {error}"))
        if run.partial:
            return _describe(run, result)
        write_report(_describe(run, result), folder)  # it must not go on saying "running"
        raise
    inputs = review_result(review)
    if review.correction:
        was_on = run.settings.get("correction") in ("on", "unverified")
        inputs.add(review.correction.result(was_on))
    _add_checks_of_input(result, inputs)
    result.title = plan.title or result.title
    return _describe(run, result)


def _add_checks_of_input(result: Result, checks: Result) -> None:
    """A doubt about what went into an analysis may touch any row, and so clears all `reliable`."""
    if not checks.trusted:
        for name, rows in list(result.tables.items()):
            for column, value in (("reliable", False), ("reliable_points", 0)):
                if column in rows:
                    result.set_column(name, column, value)
    result.add(checks)


def _describe(run: Run, result: Result) -> Result:
    """Say what kind of run a result comes from, in the report and in every table."""
    if run.simulated:
        result.banners.append("Simulated: these data come from the simulator, not from a bench.")
    if run.state != "finished" or run.partial:
        result.banners.append(
            f"{'Partial: the' if run.partial else 'The'} run is {run.state}, with {run.done} of "
            f"{run.total} sweeps. {run.reason}"
        )
    elif run.reason:
        result.findings.append(warning("ending-unconfirmed", run.reason))
    if run.partial:
        text = "The run is not complete, and its last sweeps have no closing check. Resume it."
        result.findings.append(doubt("run-partial", text))
        for name in list(result.tables):
            result.set_column(name, "partial", 1)
    if run.retries:
        text = f"{run.retries} exchanges failed and were repeated: see the events below."
        result.findings.append(note("exchanges-repeated", text))
    result.provenance = _provenance(run)
    events = "\n".join(f"{_date(event.time)}  {event.text}" for event in run.event_log)
    result.sources = {"Events": events} | {
        f"The {Path(name).stem}": run.document(name).file.text
        for name in (PLAN, BENCH)
        if name in run.files
    }
    return result


def _provenance(run: Run) -> dict[str, str]:
    rows = {"Run": f"{run.folder.resolve().name} ({run.procedure}, format {run.format})"}
    if run.period:
        first, last = run.period
        rows["Measured"] = (
            f"{_date(first)}: {run.done} sweeps in {quantities.duration(last - first)}"
        )
    rows |= {name.capitalize(): identity for name, identity in run.instruments.items()}
    if settings := run.settings:
        power = "power not settable" if settings["power"] is None else f"{settings['power']:g} dBm"
        rows["Settings, as read back"] = (
            f"{', '.join(run.parameters)}; {hertz(settings['start'])} to "
            f"{hertz(settings['stop'])}, "
            f"{settings['points']} points; IF bandwidth {hertz(settings['if_bandwidth'])}; "
            f"{power}; averages {settings['averages']}; "
            f"the instrument's own correction {settings['correction']}"
        )
    rows["Acquired with"] = ", ".join(f"{name} {number}" for name, number in run.software.items())
    return rows | {"Analysed": _analysed()}


def _analysed() -> str:
    return f"{_date(datetime.now().timestamp())} with quietzone {version('quietzone')}"


def _date(time: float) -> str:
    return datetime.fromtimestamp(time).astimezone().strftime("%Y-%m-%d %H:%M:%S %Z")


def _digest(file: DataFile) -> str:
    digest = hashlib.sha256(file.content)
    for member in file.members:
        digest.update(member.content)
    return digest.hexdigest()
