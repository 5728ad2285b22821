"""Does the inversion find the right root, and is its uncertainty honest? Data come from tmm.

python -m benchmarks.roots [STACKS]
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.trials.roots import one_stack, percentages


def main(count: int) -> None:
    with ProcessPoolExecutor() as pool:
        stacks = list(pool.map(one_stack, range(count), chunksize=5))
    total = sum(stacks, Counter())
    print(f"{count} stacks; noise moves ε by under 1 % at {total['fair']:.0f} points")
    for name, share in percentages(total).items():
        print(f"{name}: {share:.2f} %")
    missed = [seed for seed, counts in enumerate(stacks) if counts["ours"] < counts["fair"]]
    print("Seeds with a miss:", missed)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
