"""What a report says of where its result comes from."""

from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from analysis.findings import doubt, note, warning
from analysis.formatting import hertz
from drivers.events import EventKind
from lab.files import quantities
from lab.reports.result import Result
from lab.runs.readings import readings_result
from lab.runs.run import BENCH, PLAN, Run


def describe(run: Run, result: Result, with_readings: bool = True) -> Result:
    """Add what the run has logged, and say in the report and the tables what kind of run it is."""
    if with_readings:
        logged = readings_result(run)
        result.tables = result.tables | logged.tables | result.tables  # a kind's own table stays
        result.plots += logged.plots
        result.findings += logged.findings
    for event in run.event_log:
        if event.kind is EventKind.SETUP_CHANGED:
            text = f"{event.text} The run's parts may not agree."
            result.findings.append(warning("setup-changed", text))
    result.banners += banners_of(run)
    if run.state == "finished" and not run.partial and run.reason:
        result.findings.append(warning("ending-unconfirmed", run.reason))
    if run.partial:
        text = "The run is not complete, and its last sweeps have no closing check. Resume it."
        result.findings.append(doubt("run-partial", text))
        for name in list(result.tables):
            result.set_column(name, "partial", 1)
    if run.retries:
        text = f"{run.retries} exchanges failed and were repeated: see the events below."
        result.findings.append(note("exchanges-repeated", text))
    result.provenance = facts_of(run) | {"Analysed": analysed()}
    events = "\n".join(f"{_date(event.time)}  {event.text}" for event in run.event_log)
    result.sources = {"Events": events} | {
        f"The {Path(name).stem}": run.document(name).file.text
        for name in (PLAN, BENCH)
        if name in run.files
    }
    return result


def banners_of(run: Run) -> list[str]:
    banners = []
    if run.simulated:
        banners.append("Simulated: these data come from the simulator, not from a bench.")
    if run.state != "finished" or run.partial:
        banners.append(
            f"{'Partial: the' if run.partial else 'The'} run is {run.state}, with {run.done} of "
            f"{run.total} sweeps. {run.reason}"
        )
    return banners


def facts_of(run: Run) -> dict[str, str]:
    rows = {"Run": f"{run.folder.resolve().name} ({run.procedure}, format {run.format})"}
    if run.period:
        first, last = run.period
        rows["Measured"] = (
            f"{_date(first)}: {run.done} sweeps in {quantities.duration(last - first)}"
        )
    rows |= {name.capitalize(): identity for name, identity in run.instruments.items()}
    if settings := run.settings:
        power = "power not settable" if settings["power"] is None else f"{settings['power']:g} dBm"
        band = hertz(settings["start"])
        if settings["points"] > 1:
            band += f" to {hertz(settings['stop'])}, {settings['points']} points"
        rows["Settings, as read back"] = (
            f"{', '.join(run.parameters)}; {band}; "
            f"IF bandwidth {hertz(settings['if_bandwidth'])}; "
            f"{power}; averages {settings['averages']}; "
            f"the instrument's own correction {settings['correction']}"
        )
    rows["Acquired with"] = ", ".join(f"{name} {number}" for name, number in run.software.items())
    return rows


def analysed() -> str:
    return f"{_date(datetime.now().timestamp())} with quietzone {version('quietzone')}"


def _date(time: float) -> str:
    return datetime.fromtimestamp(time).astimezone().strftime("%Y-%m-%d %H:%M:%S %Z")
