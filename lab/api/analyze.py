"""From a run or a job to its tables and report."""

import hashlib
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.io.text import DataFile
from lab.errors import public_errors
from lab.files import quantities
from lab.files.documents import Document, PathName
from lab.measurements.kinds import read_job, stored_plan
from lab.reports.html import write_report, write_result
from lab.reports.large_table import Spool
from lab.reports.result import Result
from lab.runs.raw_traces import raw_traces
from lab.runs.run import BENCH, PLAN, RESULTS, Run
from procedures.record import FILE

REFRESH_S = 5


def analyze(target: PathName, out: PathName | None = None) -> Result:
    """Analyse a run's folder or a job file, and write the tables and `report.html`."""
    path = Path(target)
    if path.name == FILE:
        path = path.parent
    folder = Path(out) if out else default_folder(path)
    with public_errors(path):
        result = _analyse_run(Run(path), folder) if path.is_dir() else _analyse_job(path)
        write_result(result, folder)
    return result


def default_folder(target: Path) -> Path:
    if target.name == FILE:
        return target.parent / RESULTS
    return target / RESULTS if target.is_dir() else target.with_name(f"{target.stem}-{RESULTS}")


def preview(folder: Path) -> None:
    """A report of a run that is going on, which reloads itself."""
    run = Run(folder)
    result = plan.preview(run) if (plan := stored_plan(run)) else raw_traces(run)
    write_report(_describe(run, result), folder / RESULTS, REFRESH_S)


def _analyse_job(path: Path) -> Result:
    document = Document.read(path)
    job = read_job(document)
    result = job.analyse()
    result.title = job.title or result.title
    result.old_warnings[:0] = document.warnings
    result.provenance = {"Job": path.name, "Analysed": _analysed()} | {
        name: f"SHA-256 {_digest(file)[:16]}…" for name, file in document.files.items()
    }
    result.sources = {"The job": document.file.text}
    return result


def _analyse_run(run: Run, folder: Path) -> Result:
    run.verify()
    if (plan := stored_plan(run)) is None:
        return _describe(run, raw_traces(run))
    try:
        review = plan.review(run)
        if plan.calibration and run.done:
            review.correction = plan.calibration.solved(run.frequencies, run.parameters)
        result = plan.analyse(review)
    except DataError as error:
        result = plan.preview(run)
        result.old_warnings.append(f"There is no result: {error}")
        if run.partial:
            return _describe(run, result)
        write_report(_describe(run, result), folder)  # it must not go on saying "running"
        raise
    result.add(review.result())
    if review.correction:
        was_on = run.settings.get("correction") in ("on", "unverified")
        result.add(review.correction.result(was_on))
    result.title = plan.title or result.title
    return _describe(run, result)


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
        result.old_warnings.append(run.reason)
    if run.partial:
        for name, rows in result.tables.items():
            if isinstance(rows, Spool):
                rows.constants["partial"] = 1
            else:
                result.tables[name] = run.marked(dict(rows), "partial")
    if recovered := run.retries:
        result.old_notes.append(
            f"{recovered} exchanges failed and were repeated: see the events below."
        )
    result.provenance = _provenance(run)
    events = "\n".join(f"{_date(time)}  {text}" for time, text in run.events)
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
