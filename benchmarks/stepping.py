"""Bench time: scans in real time against their physical limit, and the cost of storing a sweep.

python -m benchmarks.stepping
"""

import math
import sqlite3
import tempfile
import time
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

import lab
from benchmarks.common import machine
from benchmarks.plain_loop import plain_loop
from procedures.record import Record
from procedures.rows import TakenSweep
from procedures.steps import Step
from tests.trials.kit import served, without_reports, write_yaml

# The default bench, restated: speed and acceleration in m or rad and s.
AXES = {"x": (0.2, 0.5), "y": (0.2, 0.5), "polarization": (math.pi, 4 * math.pi)}
SETTLE_S, IF_BANDWIDTH, BAND_HZ = 0.1, 1e3, (9e9, 11e9)
SCAN: dict[str, Any] = {
    "procedure": "planar-scan",
    "x": {"start": "-72 mm", "stop": "72 mm", "points": 13},
    "y": {"start": "-60 mm", "stop": "60 mm", "points": 11},
    "distance": "60 mm",
    "aperture": "60 mm",
    "simulate": {"speed": 1},
}


def move_seconds(distance: float, speed: float, acceleration: float) -> float:
    if distance < speed**2 / acceleration:
        return 2 * math.sqrt(distance / acceleration)
    return distance / speed + speed / acceleration


def physical_limit(poses: list[dict[str, float]], points: int) -> float:
    """From first sweep to last: every axis flat out, settling, and one IF period a point."""
    seconds = 0.0
    for here, there in pairwise(poses):
        moves = [move_seconds(abs(there[role] - here[role]), *AXES[role]) for role in here]
        seconds += max(moves) + SETTLE_S * any(moves) + points / IF_BANDWIDTH
    return seconds


def step_scan(folder: Path, points: int) -> None:
    start, stop = BAND_HZ
    sweep = {"start": f"{start} Hz", "stop": f"{stop} Hz", "points": points, "power": "0 dBm"}
    plan = write_yaml(folder / "plan.yaml", SCAN | {"sweep": sweep})
    with served(plan) as bench, without_reports():
        estimate, run = lab.check(plan, bench), lab.run(plan, bench, folder / "run")
        poses = [dict(entry.step.pose) for entry in run.entries]
        plain = plain_loop(
            bench, poses, BAND_HZ, points, IF_BANDWIDTH, SETTLE_S, folder / "plain.csv"
        )
    ours, limit = run.period[1] - run.period[0], physical_limit(poses, points)
    assert min(ours, plain) > limit, "A scan beat its physical limit, so it did not do the work."
    print(
        f"{len(poses)} sweeps of {points} points: limit {limit:.1f} s; quietzone "
        f"{ours / limit:.3f} times, a plain loop {plain / limit:.3f} times; lab check is off by "
        f"{100 * (estimate.seconds / ours - 1):+.1f} %",
        flush=True,
    )


def storing(folder: Path) -> None:
    """In turn, so that both see the same disk."""
    data, pose, times = np.ones(201, complex).tobytes(), {"x": 0.012, "y": -0.024}, []
    bare = sqlite3.connect(folder / "bare.sqlite", isolation_level=None)
    with closing(bare), Record.create(folder / "stored", {}) as record:
        bare.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE sweeps (data BLOB)"
        )
        for number in range(3000):
            began = time.perf_counter()
            record.append(
                [TakenSweep(number, Step(pose, "x", number // 41), time.time(), pose, data)]
            )
            between = time.perf_counter()
            bare.execute("INSERT INTO sweeps VALUES (?)", (data,))
            times.append((between - began, time.perf_counter() - between))
    ours, theirs = 1e3 * np.mean(times, axis=0)
    print(f"Storing 201 points: {ours:.2f} ms, {ours / theirs:.2f} times a bare durable commit")


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        storing(Path(scratch))
    for count in (3, 201):
        with tempfile.TemporaryDirectory() as scratch:
            step_scan(Path(scratch), count)
