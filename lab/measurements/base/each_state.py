"""A run that varies something: each state is analysed by its kind, and the results are joined."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from analysis.arrays import Complexes
from analysis.errors import DataError
from analysis.findings import Finding, Severity, doubt, warning
from analysis.large_table import Spool
from analysis.suspects import read_alike
from analysis.tables import Rows, Table, joined
from lab.files.quantities import column_of, plotted_unit
from lab.measurements.base.comparisons import comparisons
from lab.measurements.base.plots import Words
from lab.measurements.base.well_formed import well_formed
from lab.reports.result import Plot, Result
from lab.reports.writing import file_name
from lab.runs.review import Review
from lab.runs.run import Run
from lab.runs.vouching import LEAST_CONTRAST
from procedures.states import State, state_name

if TYPE_CHECKING:  # a job does not wait for plans to load
    from lab.measurements.base.plan import Plan

_MOST_DRAWN = 5  # states whose own plots are in the report; each takes seconds to draw
_MOST_COMPARED = 200  # sweeps of each state, to tell whether a setting changes anything


class _Analysed(NamedTuple):
    name: str
    columns: dict[str, float]
    result: Result


def analyse(plan: "Plan", review: Review) -> Result:
    """One state that gives no result does not cost the others theirs."""
    run = review.stored
    if not run.states:
        return well_formed(plan.analyse(review), type(plan).__name__)
    analysed, failures = [], []
    for state in run.states:
        own, name = review.at(state), _name(run, state)
        if not own.run.done:
            continue
        try:
            result = well_formed(_at(plan, run, state).analyse(own), type(plan).__name__)
            analysed.append(_Analysed(name, _columns(run, state), result))
        except DataError as error:
            failures.append(f"At {name}: {error}")
    if not analysed:
        raise DataError(failures[0] if failures else "No state has been measured yet.")
    result = _joined(analysed)
    if len(analysed) > 1:
        result.plots[:0] = comparisons(result.tables, _words(run))
    result.findings += [doubt("no-result", f"There is no result. {text}") for text in failures]
    result.findings += _without_effect(review)
    return result


def preview(plan: "Plan", run: Run) -> Result:
    """Of the state in hand."""
    if not (run.repetition.scenes and run.entries):
        return plan.preview(run)
    newest = next((e for e in reversed(run.entries) if not e.step.reference), run.entries[-1])
    state = next(s for s in run.states if tuple(s.values()) == run.repetition.of(newest.step))
    result = _at(plan, run, state).preview(run.at(state))
    result.headlines = [(f"{run.done} of {run.total}", "sweeps measured")]
    result.plots = _captioned(result.plots, _name(run, state))
    return result


def _at(plan: "Plan", run: Run, state: State) -> "Plan":
    """An axis that is varied stands as if it were under `pose`."""
    axes = {name: at for name, at in state.items() if name not in run.units}
    return plan.model_copy(update={"pose": plan.pose | axes}) if axes else plan


def _name(run: Run, state: State) -> str:
    return state_name(state, {name: run.unit_of(name) for name in state})


def _columns(run: Run, state: State) -> dict[str, float]:
    columns = {name: column_of(name, run.unit_of(name)) for name in state}
    return {column: scale * state[name] for name, (column, scale) in columns.items()}


def _words(run: Run) -> dict[str, Words]:
    """For each column that gives the state."""
    units = {name: run.unit_of(name) for name in run.states[0]}
    return {
        column_of(name, unit)[0]: Words(name, plotted_unit(unit)) for name, unit in units.items()
    }


def _captioned(plots: Sequence[Plot], name: str) -> list[Plot]:
    return [replace(plot, caption=f"At {name}. {plot.caption}") for plot in plots]


def _joined(analysed: Sequence[_Analysed]) -> Result:
    first = analysed[0].result
    result = Result(first.title, findings=_findings(analysed), banners=first.banners)
    for name in dict.fromkeys(name for one in analysed for name in one.result.tables):
        having = [one for one in analysed if name in one.result.tables]
        result.tables[name] = _table([(one.columns, one.result.tables[name]) for one in having])
    for one in analysed:
        for name, write in one.result.exports.items():
            path = PurePath(name)
            state = file_name(one.name.replace(" ", "").replace("=", "-").replace(",", "_"))
            result.exports[str(path.with_stem(f"{path.stem}_{state}"))] = write
    picked = np.unique(np.linspace(0, len(analysed) - 1, _MOST_DRAWN).round().astype(int))
    shown = [analysed[number] for number in picked]
    if len(shown) < len(analysed):
        result.headlines.append(
            (f"{len(shown)} of {len(analysed)}", "states shown; the tables have all")
        )
    # Like figures stand together, since the terminal shows only the first few.
    for alike in zip_longest(*(one.result.headlines for one in shown)):
        for one, headline in zip(shown, alike, strict=True):
            if headline:
                figure, meaning = headline
                result.headlines.append((figure, f"{meaning}, with {one.name}"))
    for one in shown:
        result.shown += [(f"At {one.name}. {caption}", rows) for caption, rows in one.result.shown]
        result.plots += _captioned(one.result.plots, one.name)
    return result


def _table(states: Sequence[tuple[Mapping[str, float], Rows]]) -> Rows:
    """The rows of all states, behind columns that say which. A column that one lacks is blank."""
    blanks: dict[str, Any] = {}
    for _, rows in states:
        for name, column in next(_parts(rows)).items():
            blanks.setdefault(name, {"U": "", "b": False}.get(column.dtype.kind, np.nan))

    def filled(columns: Mapping[str, float], part: Rows) -> Table:
        count = len(next(iter(part.values())))
        front = {f"varied_{n}" if n in blanks else n: np.full(count, v) for n, v in columns.items()}
        return front | {n: part[n] if n in part else np.full(count, b) for n, b in blanks.items()}

    parts = (filled(columns, part) for columns, rows in states for part in _parts(rows))
    if not any(isinstance(rows, Spool) for _, rows in states):
        return joined(parts)
    spool = Spool()
    for part in parts:
        spool.append(part)
    return spool.finished()


def _parts(rows: Rows) -> Iterator[Rows]:
    return rows.parts() if isinstance(rows, Spool) else iter([rows])


def _findings(analysed: Sequence[_Analysed]) -> list[Finding]:
    """What all states share is said once, and so is what differs only in its figures.

    Every doubt keeps its own words.
    """
    alike: defaultdict[object, list[tuple[str, Finding]]] = defaultdict(list)
    for one in analysed:
        seen: Counter[str] = Counter()
        for finding in one.result.findings:
            seen[finding.code] += 1
            key = finding if finding.level is Severity.DOUBT else (finding.code, seen[finding.code])
            alike[key].append((one.name, finding))
    found = []
    for (name, first), *others in alike.values():
        is_everywhere = len(others) + 1 == len(analysed)
        text = f"At {name}: {first.text}"
        if is_everywhere and all(other == first for _, other in others):
            text = first.text
        elif others:
            where = "every other state" if is_everywhere else "; ".join(n for n, _ in others)
            text += f" Likewise at {where}."
        found.append(replace(first, text=text))
    return found


def _without_effect(review: Review) -> list[Finding]:
    """Each state that differs from the first in one value alone is held against that."""
    run = review.stored
    if run.partial:
        return []
    first, *others = run.states
    baseline = _some_readings(review.at(first))
    found = []
    for name in first:
        states = [s for s in others if all(s[n] == first[n] for n in first if n != name)]
        if all(
            read_alike(baseline, _some_readings(review.at(s)), LEAST_CONTRAST, review.noise)
            for s in states
        ):
            found.append(changes_nothing(name))
    return found


def changes_nothing(name: str) -> Finding:
    text = (
        f"The sweeps are the same at every value of {name}. If they should differ, check that its "
        "instrument is connected to the device, and that its output is on."
    )
    return warning("state-without-effect", text)


def _some_readings(review: Review) -> Complexes:
    entries = review.measured[:: len(review.measured) // _MOST_COMPARED + 1]
    return np.hstack([review.values(entries, name) for name in review.run.parameters])
