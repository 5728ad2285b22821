"""SIGKILL a measuring process at random moments, and resume until the run is whole."""

import multiprocessing
import os
import signal
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import lab
from drivers.events import EventKind
from procedures.record import Record
from tests.trials.kit import PLANS, served, without_reports, write_yaml


def _measure(plan: Path, bench: Path, folder: Path, committed: Any) -> None:
    append = Record.append

    def counted(record: Record, *sweep: Any) -> None:
        append(record, *sweep)
        committed.value = record.done

    Record.append = counted  # type: ignore[method-assign, assignment]
    with without_reports():
        if (folder / "run.sqlite").exists():
            lab.resume(folder, bench)
        else:
            lab.run(plan, bench, folder)


def campaign(count: int, seed: int = 0) -> tuple[int, int]:
    """Returns the sweeps and the runs that it took. Any loss is an AssertionError."""
    random, fork = np.random.default_rng(seed), multiprocessing.get_context("fork")
    kills = sweeps = runs = 0
    with tempfile.TemporaryDirectory() as scratch:
        plan = write_yaml(Path(scratch, "plan.yaml"), PLANS["scan"])
        with without_reports():
            clean = lab.run(plan, out=Path(scratch, "clean"), sim=True)
        truth = clean.values(clean.entries, "S21")
        with served(plan) as bench:
            while kills < count:
                folder, stored = Path(scratch, f"run-{runs}"), truth[:0]
                while len(stored) < clean.total or lab.open_run(folder).state != "finished":
                    committed = fork.RawValue("i", 0)
                    process = fork.Process(target=_measure, args=(plan, bench, folder, committed))
                    process.start()
                    process.join(random.uniform(0, 0.7) if kills < count else 120)
                    if process.is_alive():
                        os.kill(process.pid, signal.SIGKILL)
                        process.join(10)
                        kills += 1
                    assert process.exitcode in (0, -signal.SIGKILL)
                    if (folder / "run.sqlite").exists():
                        stored = _verify(lab.open_run(folder), committed.value, stored, truth)
                sweeps, runs = sweeps + lab.open_run(folder).done, runs + 1
    return sweeps, runs


def _verify(run: lab.Run, committed: int, before: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Returns every stored sweep. Homing after a kill has some of them measured again."""
    assert run.state in ("interrupted", "finished")
    assert run.done >= committed, "a committed sweep is lost"
    planned = [entry.index for entry in run.all_entries if entry.index is not None]
    assert planned[: run.done] == list(range(run.done)), "a sweep is doubled or missing"
    has_redo = any(event.kind is EventKind.REDO for event in run.event_log)
    assert has_redo or len(planned) == run.done, "a sweep is doubled"
    if not run.done:
        return before
    stored = run.values(run.all_entries, "S21")
    assert np.array_equal(stored[: len(before)], before), "a stored sweep has changed"
    in_use = run.values(run.entries, "S21")
    assert np.allclose(in_use, truth[: run.done], rtol=0, atol=2e-3 * np.abs(truth).max())
    return stored
