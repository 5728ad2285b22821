"""One seed's night, and what the judge makes of it."""

import os
import tempfile
import traceback
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache
from pathlib import Path
from unittest import mock

import lab
from lab.reports import html
from lab.reports.result import Result
from lab.simulator.serve import on_one_core
from procedures.record import FILE
from sim.analysers.receiver import Receiver
from sim.world.world import SceneModel
from tests.trials.campaign.draws import STOP_REQUEST, Draw, Drawn
from tests.trials.campaign.judge import Judgement, Tables, judge, spoilt_by_redo
from tests.trials.campaign.night import Night, Operator, Watch
from tests.trials.campaign.plans import CASES, Keys
from tests.trials.campaign.unseen import rule_for
from tests.trials.kit import without_reports, write_yaml

_TIMEOUT_S = 0.3  # of the instruments: each silence costs this much real time
_TRUTHS_NOISE = 1e-2  # of the usual. With none, a driver would take repeats for a stale trace.


class Outcome(StrEnum):
    RIGHT = "trusted and right"
    AGAIN = "measured again and right"
    DOUBTED = "doubted"
    RESUMED = "stopped early, then right"
    WRONG = "trusted and wrong"
    NONE = "no ending"


@dataclass(frozen=True)
class Trial:
    draw: Draw
    outcome: Outcome
    struck: tuple[Drawn, ...] = ()
    unseen: tuple[str, ...] = ()
    """The rules that leave this night's result out of the count."""
    judgement: Judgement = field(default_factory=Judgement)
    """Of the result that was trusted, if one was."""
    ended_early: bool = False
    doubts: tuple[str, ...] = ()
    """The codes of all that were raised, also those that a redo has settled."""
    flagged: bool = False
    """Whether any sweep has a flag, or was measured again."""
    began_anew: bool = False
    """Whether the run could not be resumed on a mended bench, so that a new one was started."""
    problems: tuple[str, ...] = ()
    """The other promises that were broken."""
    story: tuple[str, ...] = field(default=(), repr=False)

    @property
    def alarmed(self) -> bool:
        return self.ended_early or bool(self.doubts) or self.outcome is Outcome.NONE

    @property
    def noticed(self) -> bool:
        return self.alarmed or self.flagged

    @property
    def failed(self) -> bool:
        return bool(self.problems) or (self.outcome is Outcome.WRONG and not self.unseen)


@dataclass(frozen=True)
class Truth:
    tables: Tables
    sweeps: int
    visits: list[int]
    minutes: float


@contextmanager
def _quickly(scratch: Path) -> Iterator[None]:
    """Nothing is drawn, a run is analysed only when asked, and stops are remembered in here."""
    with (
        without_reports(),
        on_one_core(),
        mock.patch.object(html, "png", lambda plot: b""),
        mock.patch.dict(os.environ, XDG_STATE_HOME=str(scratch / "state")),
    ):
        yield


@cache
def truth_of(plan: str) -> Truth:
    """The same plan on the usual bench, with no fault, no drift and next to no noise."""
    noise = Receiver._noise
    with (
        tempfile.TemporaryDirectory() as name,
        _quickly(scratch := Path(name)),
        mock.patch.object(Receiver, "_noise", lambda *given: _TRUTHS_NOISE * noise(*given)),
    ):
        path = write_yaml(scratch / "plan.yaml", CASES[plan].keys)
        with lab.simulate(path) as bench:
            run = lab.run(path, bench, scratch / "run", home=True)
        visits = [entry.index + 1 for entry in run.entries if entry.step.reference]
        minutes = (run.period[1] - run.period[0]) / 60
        return Truth(lab.analyze(run.folder).tables, run.total, visits, minutes)


def trial(drawn: Draw, keep: Path | None = None) -> Trial:
    """With `keep`, the plan and its runs stay in that folder."""
    try:
        truth = truth_of(drawn.plan)
        with tempfile.TemporaryDirectory() as scratch, _quickly(Path(scratch)):
            return _trial(drawn, truth, keep or Path(scratch))
    except Exception:  # the user would have got this traceback
        return Trial(drawn, Outcome.NONE, problems=(traceback.format_exc(limit=-4),))


def _trial(drawn: Draw, truth: Truth, folder: Path) -> Trial:
    placed = {(f.kind, f.sweep(truth.sweeps, truth.visits)): f for f in drawn.faults}
    written = [(fault.kind, fault.keys(truth.sweeps, truth.visits)) for fault in placed.values()]
    plan = write_yaml(folder / "plan.yaml", _plan_keys(drawn, truth, written))
    with lab.simulate(plan, allow_homing=drawn.allow_homing, timeout=_TIMEOUT_S) as bench:
        watch = Watch(bench, [sweep for kind, sweep in placed if kind == STOP_REQUEST])
        night = Operator(drawn, plan, bench, watch).see_it_through()
    runs = [lab.open_run(folder) for folder in night.folders if (folder / FILE).exists()]
    sweeps = [entry for run in runs for entry in run.all_entries]
    strikes = [s for s in watch.strikes if (s.fault.kind, s.fault.sweep) in placed]
    rules = {rule_for(strike, drawn.case, sweeps, watch.trigger_times) for strike in strikes}
    unseen = tuple(sorted(rules - {""}))

    result = night.results[-1] if night.results else None
    trusted = result is not None and result.trusted
    judgement = judge(result.tables, truth.tables, drawn.case.tolerance) if trusted else Judgement()
    if result and not unseen:
        night.problems += _redo_problems(runs[-1], bench._world.scene, drawn.case.tolerance)
    indices = [entry.index for entry in sweeps if not entry.step.reference]
    was_redone = len(set(indices)) < len(indices)
    has_flags = result is not None and len(result.tables.get("flags", {}).get("sweep", ())) > 0
    return Trial(
        drawn,
        _outcome(night, trusted, judgement, was_redone),
        tuple(placed[strike.fault.kind, strike.fault.sweep] for strike in strikes),
        unseen,
        judgement,
        night.ended_early,
        tuple(dict.fromkeys(code for result in night.results for code in _doubts(result))),
        flagged=has_flags or was_redone,
        began_anew=len(night.folders) > 1,
        problems=tuple(dict.fromkeys(night.problems)),
        story=(f"{truth.sweeps} sweeps; faults {written}", *night.story),
    )


def _plan_keys(drawn: Draw, truth: Truth, written: list[tuple[str, Keys]]) -> Keys:
    faults = defaultdict(list)
    for kind, keys in written:
        if kind != STOP_REQUEST:
            faults[kind].append(keys)
    degrees, decibels = drawn.drift
    if degrees:
        faults["phase_drift"].append({"size": f"{degrees * truth.minutes:.4g} deg"})
        faults["gain_drift"].append({"size": f"{decibels * truth.minutes:.4g} dB"})
    if drawn.loss_db:
        faults["gain_step"].append({"size": f"{-drawn.loss_db:.3g} dB"})
    keys = drawn.case.keys
    simulate = keys["simulate"] | drawn.instruments | {"seed": drawn.seed, "faults": dict(faults)}
    return keys | {"simulate": simulate}


def _doubts(result: Result | None) -> list[str]:
    if result is None:
        return ["no-result"]
    return [finding.code for finding in result.findings if finding.level == "doubt"]


def _redo_problems(run: lab.Run, scene: SceneModel, tolerance: float) -> list[str]:
    spoilt = spoilt_by_redo(run, scene, tolerance)
    return [f"A redo replaced {spoilt} good sweeps by bad ones, unflagged."] if spoilt else []


def _outcome(night: Night, trusted: bool, judgement: Judgement, was_redone: bool) -> Outcome:
    if not night.results:
        return Outcome.NONE
    if not trusted:
        return Outcome.DOUBTED
    if judgement.wrong:
        return Outcome.WRONG
    if night.ended_early:
        return Outcome.RESUMED
    return Outcome.AGAIN if was_redone else Outcome.RIGHT
