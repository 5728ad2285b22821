"""Memory and time per sweep over 100,000 sweeps, with the live report on.

python -m benchmarks.long_run        (Linux: it reads /proc)
"""

import os
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from benchmarks.common import machine
from lab.api import run as runner
from tests.trials.kit import PLANS, without_reports, write_yaml


def main() -> None:
    side = {"start": "-474 mm", "stop": "474 mm", "points": 317}
    keys = PLANS["scan"] | {"x": side, "y": side, "polarizations": ["x"], "reference": {}}
    marks: list[tuple[float, float, float]] = []

    def progress(percent: float) -> None:
        if percent >= 10 * len(marks):
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            marks.append((percent, time.perf_counter(), pages * os.sysconf("SC_PAGE_SIZE") / 1e6))

    with tempfile.TemporaryDirectory() as scratch, without_reports():
        plan = write_yaml(Path(scratch, "plan.yaml"), keys)
        [outcome] = runner.run_all(
            [plan], None, Path(scratch, "run"), True, False, None, lambda _: progress
        )
        total = outcome.run().done
    print(f"{machine()}\n{total} sweeps")
    for (was, then, _), (percent, now, megabytes) in pairwise(marks):
        each = 1e5 * (now - then) / (total * (percent - was))
        print(f"to {percent:3.0f} %: {each:.2f} ms a sweep, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
