"""The real clock, on a computer whose own clocks tick coarsely, step, or sleep."""

import re
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import lab
from lab.benches import clocks
from lab.benches.clocks import RealClock
from tests import kit
from tests.trials.tick import ticking

pytestmark = pytest.mark.usefixtures("unanalysed")

FLY = kit.SCAN | {"mode": "fly", "polarizations": ["x"]}


def test_it_tells_unix_time_and_keeps_on_when_the_date_is_corrected(monkeypatch):
    clock, date = RealClock(), time.time()
    before = clock.now()
    monkeypatch.setattr(clocks.time, "time", lambda: date - 86_400)
    assert before <= clock.now() == pytest.approx(date, abs=3600)


def test_it_counts_the_time_that_linux_sleeps(monkeypatch):
    counters = {"with sleep": 50.0, "without": 50.0}
    linux = SimpleNamespace(
        time=lambda: 1e9,
        CLOCK_BOOTTIME="with sleep",
        CLOCK_MONOTONIC="without",
        clock_gettime=counters.get,
    )
    monkeypatch.setattr(clocks, "time", linux)
    clock = RealClock()
    counters["with sleep"] += 7200
    assert clock.now() == 1e9 + 7200


def test_a_fly_scan_is_the_same_with_the_tick_of_windows(simulated_bench, monkeypatch):
    """The computer's clocks follow the simulator's virtual time, so nothing here is timed."""
    fine = lab.run(kit.plan(FLY), out="fine", sim=True)
    bench = simulated_bench("plan.yaml")
    windows = SimpleNamespace(
        time=ticking(bench.clock.now),
        monotonic=ticking(lambda: bench.clock.elapsed),
        perf_counter=lambda: bench.clock.elapsed,
        sleep=bench.clock.sleep,
    )
    monkeypatch.setattr(clocks, "time", windows)
    Path("bench.yaml").write_text(re.sub(r"(?m)^clock: .*$", "", bench.bench_file), "utf-8")
    ticked = lab.run("plan.yaml", "bench.yaml", "ticked")

    def flown(run):
        return np.array([(e.step.speed, e.reported["x"]) for e in run.entries if e.step.row >= 0])

    assert ticked.retries == 0
    assert flown(ticked) == pytest.approx(flown(fine), abs=1e-4)
