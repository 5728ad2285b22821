"""One random fault in a small run, judged against the same run without it."""

import math
import re
import tempfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

import lab
from lab.measurements.kinds import read_plan
from lab.runs.review import Review
from lab.simulator.serve import on_one_core
from sim.world import faults
from sim.world.buttons import STOPS
from tests.trials.kit import PLANS, without_reports, write_yaml

# A sweep is wrong if it is off by this share of the strongest: 0.05 dB or 0.35° on a plate.
WRONG = {"scan": 0.01, "plates": 0.006}
_WALK_TO_THE_BENCH_S = 10
# What may stop a run, and the words that its reason must then hold.
MAY_STOP = {
    "soft_limit": "soft limits",
    "hard_limit": "hard limit",
    "failed_homing": "Homing failed",
    "disk_full": "Cannot write the record",
    "damaged_command": "limit|the command was damaged",
    **dict.fromkeys(STOPS, "stopped by|is held"),
}
# A controller that runs away, or an axis without a switch, leaves no run to resume.
# The silent faults need an operator who mends them, whom only the campaign has.
_NOT_TRIED = ("ignored_stop", "partial_homing", *faults.SILENT)
KINDS = [kind for kind in faults.KINDS if kind not in _NOT_TRIED]
NEEDS_HOMING = ("reboot", "unplug", "reboot_on_open", "failed_homing")


@dataclass(frozen=True)
class Trial:
    seed: int
    kind: str
    plan: str
    outcome: str
    """recovered, measured again, flagged, resumed, or not struck."""
    problem: str = ""
    """What broke a promise, if anything did."""
    good: int = 0
    good_flagged: int = 0
    good_repeated: int = 0
    wrong_unflagged: int = 0


def _review(folder: Path) -> tuple[Review, np.ndarray]:
    run = lab.open_run(folder)
    review = read_plan(run.document("plan.yaml")).review(run)
    return review, review.values([e for e in run.entries if not e.step.reference], "S21")


@cache
def _truth(name: str) -> np.ndarray:
    with tempfile.TemporaryDirectory() as scratch, without_reports():
        lab.run(
            write_yaml(Path(scratch, "p.yaml"), PLANS[name]), out=Path(scratch, "run"), sim=True
        )
        run = lab.open_run(Path(scratch, "run"))
        return run.values([e for e in run.entries if not e.step.reference], "S21")


def trial(seed: int, kind: str | None = None, name: str | None = None, **instruments: str) -> Trial:
    random = np.random.default_rng([seed, 7])
    kind = kind or KINDS[seed % len(KINDS)]
    drawn = "plates" if kind == "unseated_plate" else str(random.choice(list(PLANS)))
    name = name or drawn
    may_home = kind == "failed_homing" or random.random() < 0.75
    listed = {kind: "random"}
    if kind in ("reboot_on_open", "failed_homing"):  # these need a reason to reconnect or to home
        listed = {kind: 0} if random.random() < 0.3 else {kind: 1, "unplug": "random"}
    simulate = PLANS[name]["simulate"] | instruments | {"seed": seed, "faults": listed}
    keys = PLANS[name] | {"simulate": simulate}
    with tempfile.TemporaryDirectory() as scratch, without_reports(), on_one_core():
        plan, folder = write_yaml(Path(scratch, "p.yaml"), keys), Path(scratch, "run")
        with lab.simulate(plan, allow_homing=may_home, timeout=0.3) as bench:
            outcome, problem = "recovered", ""
            try:
                lab.run(plan, bench, folder, home=True)
            except lab.BenchError:
                outcome, problem = "resumed", _check_stop(kind, may_home, folder, bench)
                for controller in bench._controllers:
                    controller.buttons.release()
                bench._world.clock.sleep(_WALK_TO_THE_BENCH_S)
                lab.resume(folder, bench, home=True)
            if _unsafe(bench) or lab.open_run(folder).state != "finished":
                problem = "It did not end finished and safe."
            struck = kind in bench.struck
            if struck and kind in STOPS and outcome != "resumed":
                problem = "It went on after a stop."
            slips = [f.sweep for f in bench._world.faults.struck if f.kind == "lost_steps"]
        found = Trial(seed, kind, name, outcome if struck else "not struck", problem)
        return _judge(found, folder, slips[0] if slips and not may_home else math.inf)


def _unsafe(bench: lab.Simulation) -> bool:
    """A NanoVNA cannot turn RF off, and its runs say so."""
    return bench.moving or (bench.rf_on and "driver: nanovna" not in bench.bench_file)


def _check_stop(kind: str, may_home: bool, folder: Path, bench: lab.Simulation) -> str:
    run = lab.open_run(folder)
    expected = "--home" if kind in NEEDS_HOMING and not may_home else MAY_STOP.get(kind)
    if _unsafe(bench):
        return "It stopped with the bench unsafe."
    if run.state != "failed" or not expected or not re.search(expected, run.reason):
        return f"It is {run.state}: {run.reason}"
    return ""


def _judge(found: Trial, folder: Path, slipped: float) -> Trial:
    """Sweeps after `slipped` are at the wrong place: not good, even if their field is weak."""
    review, values = _review(folder)
    run, truth = review.run, _truth(found.plan)
    entries = [entry for entry in run.entries if not entry.step.reference]
    # A gain that is the same for all sweeps cancels in every result but an absolute gain.
    flagged = np.array([entry.index in review.flags for entry in entries])
    common = (
        np.vdot(truth[~flagged], values[~flagged]) / np.vdot(truth[~flagged], truth[~flagged])
        if not flagged.all()
        else 1
    )
    limit = WRONG[found.plan] * np.abs(truth).max()
    wrong = np.abs(values / common - truth).max(axis=1) > limit
    good = ~wrong & np.array([entry.id <= slipped for entry in entries])
    first = {e.index: e for e in reversed(run.all_entries)}
    repeated = np.array([first[entry.index].id != entry.id for entry in entries])
    was_good = (
        np.abs(run.values([first[e.index] for e in entries], "S21") - truth).max(axis=1) <= limit
    )
    outcome = "flagged" if flagged.any() else "measured again" if repeated.any() else found.outcome
    return Trial(
        *(found.seed, found.kind, found.plan, outcome, found.problem),
        good=int(good.sum()),
        good_flagged=int((good & flagged).sum()),
        good_repeated=int((was_good & repeated).sum()),
        wrong_unflagged=int((wrong & ~flagged).sum()),
    )


def on_any_bench(seed: int) -> Trial:
    """A third of the trials on the default bench, and the rest on instruments drawn at random."""
    random, kind = np.random.default_rng([seed, 8]), KINDS[seed % len(KINDS)]
    if random.random() < 1 / 3:
        return trial(seed)
    vna = str(random.choice(["pna", "ena", "cmt", "znb", "librevna", "nanovna"]))
    low_band = vna in ("librevna", "nanovna") or kind == "unseated_plate"
    controller = str(random.choice(["grbl", "grblhal", "fluidnc", "velmex", "esp", "zaber"]))
    found = trial(seed, name="plates" if low_band else None, vna=vna, controller=controller)
    return replace(found, plan=f"{found.plan} on {vna} and {controller}")
