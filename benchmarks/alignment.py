"""How well `lab align` finds random simulated antennas, and how well it foresees their scans.

python -m benchmarks.alignment [SET-UPS [SCANS]]
"""

import math
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.common import machine
from drivers.errors import BenchError
from lab.api.align import align
from lab.api.align_result import Alignment, bandwidth_for
from lab.api.setting_up import Access
from tests.trials.alignment import random_plan, scanned_levels

FIRST_SEED = 5000


def against_a_scan(plan: dict, found: Alignment) -> dict[str, float]:
    """The scan takes the keys and the IF bandwidth that were advised."""
    outlook = found.outlook
    bandwidth = bandwidth_for(outlook.sweep, outlook.least_db)
    taken = bandwidth or outlook.sweep.if_bandwidth
    gained_db = 10 * math.log10(outlook.sweep.if_bandwidth / taken)
    keys = plan | {
        "sweep": plan["sweep"] | {"if_bandwidth": f"{taken:g} Hz"},
        "origin": dict(zip("xy", found.origin, strict=True)),
        "reference": {"x": found.cross.at_x, "y": found.cross.at_y},
    }
    with tempfile.TemporaryDirectory() as scratch:
        levels = scanned_levels(keys, Path(scratch, "run"))
    point, pattern = levels["signal_to_noise_db"], levels["pattern_to_noise_db"]
    errors = {
        "Signal over noise, dB": outlook.signal_to_noise_db + gained_db - point,
        "The same in the pattern, dB": outlook.pattern_to_noise_db + gained_db - pattern,
        "Edge level, dB": outlook.edge_db - levels["edge_db"],
    }
    return errors | ({"Reached with that bandwidth, dB": min(point, pattern)} if bandwidth else {})


def main(count: int = 30, scans: int = 12) -> None:
    print(machine())
    figures = defaultdict(list)
    for number in range(count):
        plan, truth = random_plan(FIRST_SEED + number)
        try:
            found = align(plan, Access(None, sim=True), lambda line: None)
        except BenchError as error:
            print(f"Seed {FIRST_SEED + number}: {error}")
            continue
        miss = math.dist(found.origin, (truth["x"], truth["y"]))
        turn = math.remainder(found.angle - math.radians(truth["tilt"]), math.pi)
        own = {
            "Aperture's centre, wavelengths": miss / truth["wavelength"],
            "Polarisation, degrees": math.degrees(turn),
            "The same, in its uncertainties": turn / found.u_angle,
            "Beam's θ, degrees": math.degrees(found.cross.direction.theta) - truth["theta"],
        }
        for name, value in (own | (against_a_scan(plan, found) if number < scans else {})).items():
            figures[name].append(value)
    for name, values in figures.items():
        print(
            f"{name}: {len(values)} from {min(values):.3f} to {max(values):.3f}, "
            f"rms {np.sqrt(np.mean(np.square(values))):.3f}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
