"""One random fault in each of many small runs, judged against the same run without it.

python -m benchmarks.faults [COUNT [FIRST_SEED]]
"""

import logging
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.common import machine
from tests.trials.faults import KINDS, on_any_bench


def main(count: int = 1000, first_seed: int = 40_000) -> None:
    logging.disable(logging.WARNING)
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(on_any_bench, range(first_seed, first_seed + count), chunksize=4))
    print(machine())
    outcomes = ("recovered", "measured again", "flagged", "resumed", "not struck")
    print(
        f"| Fault | {' | '.join(outcomes)} | good sweeps flagged | runs with a wrong sweep "
        "unflagged |"
    )
    for kind in KINDS:
        own = [t for t in trials if t.kind == kind]
        seen = Counter(t.outcome for t in own)
        tail = sum(t.good_flagged for t in own), sum(t.wrong_unflagged > 0 for t in own)
        print(f"| {kind} | {' | '.join(str(n) for n in (*(seen[o] for o in outcomes), *tail))} |")
    good = sum(t.good for t in trials)
    print(
        f"Of {good} good sweeps, {sum(t.good_flagged for t in trials)} stay flagged and "
        f"{sum(t.good_repeated for t in trials)} were measured again."
    )
    for broken in (t for t in trials if t.problem or t.wrong_unflagged):
        print(broken)


if __name__ == "__main__":
    main(*(int(word) for word in sys.argv[1:]))
