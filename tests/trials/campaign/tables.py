"""Many trials, as Markdown."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from sim.world.faults import SILENT
from tests.trials.campaign.draws import GRADED, KINDS, SPAN, least_size
from tests.trials.campaign.plans import CASES
from tests.trials.campaign.trial import Outcome, Trial
from tests.trials.campaign.unseen import RULES

_BINS = 4  # of half a decade each
_SPOIL_DATA = {*GRADED, *SILENT, "gain_drift", "phase_drift"}
_OUTCOME_HEADINGS = (*Outcome, "trusted, beyond the tolerance", "worst trusted (dB)")
_WORST_SHOWN = 10


def report(trials: Sequence[Trial]) -> Iterator[str]:
    fault_free = [trial for trial in trials if not trial.draw.faults]
    judged = [trial for trial in trials if trial.struck and not trial.unseen]
    yield from _totals(trials, judged, fault_free)

    yield "\n## Outcome by kind\n\nA run counts once for each kind that struck it.\n"
    by_kind = {kind: [t for t in judged if any(f.kind == kind for f in t.struck)] for kind in KINDS}
    yield from _outcomes("Fault", by_kind | {"all": judged})
    yield "\n## Outcome by plan\n"
    by_plan = {name: [trial for trial in judged if trial.draw.plan == name] for name in CASES}
    yield from _outcomes("Plan", by_plan | {"fault-free, any plan": fault_free})

    yield "\n## Left out: faults that no measurement can show\n"
    yield from (f"- **{name}.** {text}" for name, text in RULES.items())
    yield ""
    yield from _outcomes("Rule", {rule: [t for t in trials if rule in t.unseen] for rule in RULES})

    yield "\n## Detection against size\n"
    yield "Runs in which no other fault spoilt data, with those that are left out above. A fault"
    yield "is noticed if the run stopped, flagged, measured again or doubted.\n"
    yield from _detection(trials)

    off = sorted((t for t in judged if t.judgement.off), key=lambda t: -t.judgement.error)
    yield from _listed("The worst trusted results", off[:_WORST_SHOWN])
    covered = (t for t in judged if t.judgement.wrong_strictly and not t.judgement.wrong)
    yield from _listed("Within 3 u only by the budget's truncation or aliasing", covered)
    yield from _listed("Runs that could not be resumed", (t for t in trials if t.began_anew))
    yield from _listed("Fault-free runs that were doubted", (t for t in fault_free if t.alarmed))
    yield from _listed("Failures", (trial for trial in trials if trial.failed))


def _totals(
    trials: Sequence[Trial], judged: Sequence[Trial], fault_free: Sequence[Trial]
) -> Iterator[str]:
    left_out = [trial for trial in trials if trial.unseen]
    counted = [trial for trial in trials if not trial.unseen]
    doubted = sum(trial.alarmed for trial in fault_free)
    rows = {
        "Faults that struck, in runs that are judged": sum(len(t.struck) for t in judged),
        "Those runs": len(judged),
        "Runs that are left out": len(left_out),
        "Runs in which no fault came to strike": sum(
            bool(t.draw.faults) and not t.struck for t in trials
        ),
        "Trusted, and wrong by more than the tolerance and 3 u": sum(
            t.judgement.wrong for t in counted
        ),
        "The same, with no truncation or aliasing in u": sum(
            t.judgement.wrong_strictly for t in counted
        ),
        "Trusted, and off by more than the tolerance alone": sum(t.judgement.off for t in counted),
        "The worst trusted result (dB)": _worst(counted),
        "Runs with a hang, an unsafe ending, a move after a stop or a harmful redo": sum(
            bool(t.problems) for t in trials
        ),
        "Fault-free runs doubted or ended early": f"{doubted} of {len(fault_free)}",
    }
    yield from _table(("", "Count"), rows.items())


def _outcomes(heading: str, groups: dict[str, list[Trial]]) -> Iterator[str]:
    rows = []
    for name, trials in groups.items():
        if trials:
            seen = Counter(trial.outcome for trial in trials)
            off = sum(trial.judgement.off for trial in trials)
            rows.append((name, *(seen[outcome] for outcome in Outcome), off, _worst(trials)))
    return _table((heading, *_OUTCOME_HEADINGS), rows)


def _detection(trials: Sequence[Trial]) -> Iterator[str]:
    groups = defaultdict(list)
    for trial in trials:
        spoiling = [fault for fault in trial.struck if fault.kind in _SPOIL_DATA]
        is_alone = len(spoiling) == 1 and (len(trial.struck) == 1 or not trial.ended_early)
        if is_alone and (fault := spoiling[0]).kind in GRADED and not fault.lasts:
            case = trial.draw.case
            least, unit = least_size(fault.kind, case.is_scan, fault.axis)
            number = int(_BINS * math.log(abs(fault.size) / least, SPAN))
            low = least * SPAN ** (number / _BINS)
            groups[GRADED.index(fault.kind), case.family, unit, low].append(trial)
    rows = [
        (
            GRADED[kind],
            family,
            f"{_rounded(low)} to {_rounded(low * SPAN ** (1 / _BINS))} {unit}",
            len(group),
            sum(trial.noticed for trial in group),
            sum(trial.judgement.off for trial in group),
            sum(trial.judgement.wrong for trial in group),
            _worst(group),
        )
        for (kind, family, unit, low), group in sorted(groups.items())
    ]
    headings = "Fault", "In", "Size", "runs", "noticed", "trusted, beyond the tolerance"
    return _table((*headings, Outcome.WRONG, "worst trusted (dB)"), rows)


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def _worst(trials: Iterable[Trial]) -> str:
    error = max((trial.judgement.error for trial in trials), default=0)
    return f"{20 * math.log10(error):.0f}" if error else ""


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    yield f"| {' | '.join(headings)} |"
    yield "|---" * len(headings) + "|"
    for row in rows:
        yield f"| {' | '.join(map(str, row))} |"


def _listed(title: str, trials: Iterable[Trial]) -> Iterator[str]:
    if lines := [f"- {in_a_line(trial)}" for trial in trials]:
        yield f"\n## {title}\n"
        yield from lines


def in_a_line(trial: Trial) -> str:
    drawn, judgement = trial.draw, trial.judgement
    controllers = drawn.instruments["controller"]
    driver = controllers.get("turntable", controllers["scanner"])
    bench = [drawn.instruments["vna"], driver]
    if not drawn.allow_homing:
        bench.append("no homing")
    faults = [
        " ".join(filter(None, (f.kind, f.axis, f.size and f"{f.size:.3g} {f.unit}")))
        + f" ({f.during}{', passing' if f.lasts else ''})"
        for f in trial.struck or drawn.faults
    ]
    parts = [
        f"Seed {drawn.seed}, {drawn.plan} ({', '.join(bench)}): {', '.join(faults) or 'none'}."
    ]
    parts.append(f"{trial.outcome.capitalize()}.")
    if judgement.error:
        parts.append(f"Off by {_worst([trial])} dB in {judgement.figure}.")
    if trial.doubts:
        parts.append(f"Doubts: {', '.join(trial.doubts)}.")
    if trial.unseen:
        parts.append(f"Left out: {'; '.join(trial.unseen)}.")
    return " ".join([*parts, *trial.problems])
