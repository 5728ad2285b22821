"""Analysis at size: the transform against its bare FFTs, and the memory for a run of 2 GB.

python -m benchmarks.scale [FREQUENCIES]        (Linux; it needs 6 GB of disk)
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict
from pathlib import Path

import numpy as np

from analysis import FarField, Scan
from analysis.patterns.probes import IdealProbe, OpenWaveguide
from analysis.units import LIGHT_SPEED
from analysis.waveguides import WAVEGUIDES
from benchmarks.common import best_of, machine
from lab.api.check import check_plan
from lab.files.documents import Document
from procedures.record import Record
from procedures.rows import TakenSweep
from tests.trials.kit import write_yaml

DISTANCE = 0.09  # m
WAIST = 0.04  # m
STEERING = 0.1  # the direction cosine u
CROSS_POLAR = 0.01
FLOOR = 1e-6
SWEEPS_AT_ONCE = 500


def transform() -> None:
    axis = (np.arange(256) - 127.5) * 0.0148
    fields = np.random.default_rng(0).standard_normal((2, 256, 512)).view(complex)
    for probe in (IdealProbe(), OpenWaveguide(*WAVEGUIDES["wr90"])):
        far = FarField(
            Scan(axis, axis, 0.1, 1e10, dict(zip("xy", fields, strict=True)), axes=("x", "y")),
            probe,
        )
        ours = bare = math.inf
        for _ in range(20):  # in turns, so that a busy spell slows both
            ours = min(ours, best_of(5, far.natural_grid))
            bare = min(bare, best_of(5, lambda: np.fft.fft2(fields)))
        print(
            f"256 × 256, {type(probe).__name__}: {1e3 * ours:.1f} ms, {ours / bare:.1f} times its "
            f"FFTs"
        )


def gaussian_beam(k: np.ndarray, x: float, y: float) -> np.ndarray:
    """exp(−jk·(u·x + ρ²/2q)), with the complex beam parameter q = d + j·k·w₀²/2."""
    q = DISTANCE + 0.5j * k * WAIST**2
    return np.exp(-1j * k * (STEERING * x + (x**2 + y**2) / (2 * q))) + FLOOR


def write_run(folder: Path, frequencies: int) -> None:
    """A Gaussian beam, stored as a bench would store it."""
    side = {"start": "-480 mm", "stop": "480 mm", "points": 201}
    keys = {
        "procedure": "planar-scan",
        "sweep": {"start": "18 GHz", "stop": "26 GHz", "points": frequencies, "power": "0 dBm"},
        "x": side,
        "y": side,
        "distance": f"{DISTANCE} m",
        "aperture": "120 mm",
        "probe": "wr42",
        "reference": {"every": "2 h"},
        "simulate": {"probe": "ideal"},
    }
    document = Document.read(write_yaml(folder.with_suffix(".yaml"), keys))
    checked = check_plan(document, None)
    band = np.linspace(18e9, 26e9, frequencies)
    about = {"procedure": "planar-scan", "requested": asdict(checked.procedure.settings)}
    about |= {"software": {}, "simulated": True, "frequencies": band.tolist()}
    k = 2 * np.pi * band / LIGHT_SPEED
    batch = []
    with Record.create(folder, about, checked.steps, document.contents("plan.yaml")) as record:
        for index, step in enumerate(checked.steps):
            field = gaussian_beam(k, step.pose["x"], step.pose["y"])
            data = CROSS_POLAR * field if step.pose["polarization"] else field
            batch.append(TakenSweep(index, step, float(index), step.pose, data.tobytes()))
            if len(batch) == SWEEPS_AT_ONCE or index + 1 == len(checked.steps):
                record.append(batch)
                batch.clear()
        record.set_state("finished")


def time_and_memory(*arguments: object) -> str:
    """What a `lab` command takes, in a process of its own."""
    began = time.monotonic()
    process = subprocess.Popen(
        [sys.executable, "-m", "lab", *map(str, arguments)], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0
    return f"{time.monotonic() - began:.0f} s, {usage.ru_maxrss / 1e3:.0f} MB of memory"


def large_run(frequencies: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        run = Path(scratch, "run")
        write_run(run, frequencies)
        print(f"201 × 201 × 2 × {frequencies}: {(run / 'run.sqlite').stat().st_size / 1e9:.2f} GB")
        print("lab analyze:", time_and_memory("analyze", run), flush=True)
        print(f"report.html: {(run / 'results/report.html').stat().st_size / 1e6:.1f} MB")
        print(
            "lab export, netCDF:",
            time_and_memory("export", run, "--format", "netcdf", "--out", run.with_suffix(".nc")),
        )


if __name__ == "__main__":
    print(machine())
    transform()
    large_run(int(sys.argv[1]) if len(sys.argv) > 1 else 1601)
