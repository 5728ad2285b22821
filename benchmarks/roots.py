"""Does the inversion find the right root, and is its uncertainty honest? Data come from tmm.

python -m benchmarks.roots [STACKS]
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.trials.roots import one_stack, percentages

if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        stacks = list(
            pool.map(one_stack, range(int(sys.argv[1]) if len(sys.argv) > 1 else 1000), chunksize=5)
        )
    total = sum(stacks, Counter())
    print(f"{len(stacks)} stacks; noise moves ε by under 1 % at {total['fair']:.0f} points")
    for name, share in percentages(total).items():
        print(f"{name}: {share:.2f} %")
    print("Seeds with a miss:", [seed for seed, c in enumerate(stacks) if c["ours"] < c["fair"]])
