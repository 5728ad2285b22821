"""End real processes at random moments, in every way, and judge the bench, record and report.

python -m benchmarks.endings [COUNT [FIRST_SEED]]        (needs Linux)
"""

import multiprocessing
import os
import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks.common import machine
from tests.trials import endings
from tests.trials.kit import PLANS

_DEFAULT_COUNT = 75
_LATEST = 1.3  # see `endings.trial`: about one in four comes after the last sweep
# Of the simulator's clock. A flight on a fast clock that runs would feel the computer's load.
_SPEEDS = {"step": 30, "fly": "max"}


class Case(NamedTuple):
    seed: int
    ending: str
    front_end: str
    mode: str
    moment: float


def drawn(seed: int) -> Case:
    """The endings take turns, so that a short campaign has them all."""
    random = np.random.default_rng([seed, 14])
    ending = list(endings.ENDINGS)[seed % len(endings.ENDINGS)]
    front_ends = [name for name in endings.FRONT_ENDS if endings.applies(ending, name)]
    front_end = str(random.choice(front_ends))
    mode = "step" if front_end == "session" else str(random.choice(list(_SPEEDS)))
    return Case(seed, ending, front_end, mode, round(random.uniform(0, _LATEST), 2))


def tried(case: Case) -> list[str]:
    simulate = PLANS["scan"]["simulate"] | {"seed": case.seed, "speed": _SPEEDS[case.mode]}
    keys = PLANS["scan"] | {"mode": case.mode, "polarizations": ["x"], "simulate": simulate}
    try:
        return endings.trial(case.ending, case.front_end, case.moment, keys)
    except Exception:
        return [traceback.format_exc()]


def main(count: int = _DEFAULT_COUNT, first: int = 0) -> int:
    print(machine())
    cases = [drawn(seed) for seed in range(first, first + count)]
    broken: Counter[str] = Counter()
    with ProcessPoolExecutor(os.cpu_count(), multiprocessing.get_context("spawn")) as pool:
        for case, problems in zip(cases, pool.map(tried, cases), strict=True):
            if problems:
                broken[case.ending] += 1
                print(case, *problems, sep="\n  ", flush=True)
    print("| Ending | Trials | With a broken promise |\n|---|---|---|")
    for name, trials in Counter(case.ending for case in cases).items():
        print(f"| {name} | {trials} | {broken[name]} |")
    for field in ("front_end", "mode"):
        counts = Counter(getattr(case, field) for case in cases)
        print(", ".join(f"{name}: {trials}" for name, trials in sorted(counts.items())))
    print(f"{count} endings, {broken.total()} with a broken promise")
    return int(bool(broken))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
