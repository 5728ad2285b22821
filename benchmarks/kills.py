"""SIGKILL a measuring process at random moments, and resume until the run is whole.

python -m benchmarks.kills [COUNT]        (needs fork, to spare each process its imports)
"""

import sys

from benchmarks.common import machine
from tests.trials.kills import campaign

if __name__ == "__main__":
    wanted = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    print(machine())
    print("{} sweeps in {} runs: none lost, doubled, changed or wrong".format(*campaign(wanted)))
    print(f"after {wanted} kills")
