"""A fly scan in real time, with and without the 15.6 ms clock tick of Windows.

python -m benchmarks.clock_tick

It takes about five minutes, and needs a quiet machine. tests/trials/tick.py says what is emulated.
"""

import os
import re
import tempfile
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, chdir, nullcontext
from itertools import count
from pathlib import Path
from unittest import mock

import numpy as np

import lab
from benchmarks.common import machine
from lab.benches.clocks import RealClock
from tests.kit import complex_of, plan
from tests.trials.kit import PLANS, served, without_reports
from tests.trials.tick import coarse_clock

SCAN = PLANS["scan"] | {
    "x": {"start": "-120 mm", "stop": "120 mm", "points": 21},
    "y": {"start": "-52 mm", "stop": "52 mm", "points": 9},
    "polarizations": ["x"],
    "reference": None,
}
Computer = Callable[[], AbstractContextManager[None]]
folders = (f"run-{number}" for number in count())


def on_a_bench(flown: Path, computer: Computer) -> lab.Run:
    """The simulator stands for hardware: it has its own process, no tick, and lends no clock."""
    with served(flown) as bench:
        bench.write_text(re.sub(r"(?m)^clock: .*$", "", bench.read_text("utf-8")), "utf-8")
        try:
            with computer():
                return lab.run(flown, bench, next(folders))
        finally:
            bench.unlink()


def with_sim(flown: Path, computer: Computer) -> lab.Run:
    """As with --sim: the simulator shares the process, and so the tick."""
    with computer():
        return lab.run(flown, out=next(folders), sim=True)


def cut(run: lab.Run) -> np.ndarray:
    rows = lab.analyze(run.folder).tables["cuts"]
    return complex_of(rows, "co")[rows["valid"]]


def show(title: str, run: lab.Run, stepped: np.ndarray) -> None:
    points = [entry for entry in run.entries if entry.step.row >= 0]
    speeds = [abs(entry.step.speed) for entry in points if entry.step.speed]
    error_db = 20 * np.log10(np.abs(cut(run) - stepped).max())
    print(
        f"{title:44} {run.entries[-1].time - run.entries[0].time:5.1f} s, "
        f"{1000 * np.mean(speeds):3.0f} mm/s, {run.retries} rows again, "
        f"{len(points) - len(speeds)} of {len(points)} points at rest, "
        f"{error_db:.1f} dB from the stepped scan",
        flush=True,
    )


def main() -> None:
    stepped = cut(lab.run(plan(SCAN), out=next(folders), sim=True))
    for title, measure, controller in [
        ("Bench, by the clock", on_a_bench, "grbl"),
        ("Bench, at pulses", on_a_bench, "zaber"),
        ("--sim, by the clock", with_sim, "grbl"),
    ]:
        flown = plan(SCAN, mode="fly", simulate={"speed": 1, "controller": controller})
        show(f"{title}, no tick", measure(flown, nullcontext), stepped)
        show(f"{title}, tick", measure(flown, coarse_clock), stepped)
    # The control, which shows that the emulated tick does harm where it can.
    with mock.patch.object(RealClock, "now", lambda self: time.time()):
        show("Bench, tick, stamped by time.time()", on_a_bench(flown, coarse_clock), stepped)


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), without_reports():
        os.environ["XDG_STATE_HOME"] = scratch  # where a real bench's stops are noted
        main()
