"""Analysis at size: the transform against its bare FFTs, and the memory for a run of 2 GB.

python -m benchmarks.scale [FREQUENCIES]        (Linux; it needs 6 GB of disk)
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict
from pathlib import Path

import numpy as np

from analysis import FarField, Scan
from analysis.patterns.probes import WAVEGUIDES, IdealProbe, OpenWaveguide
from analysis.planar.fft_grid import natural_grid
from benchmarks.common import best_of, machine
from lab.api.check import check_plan
from lab.files.documents import Document
from procedures.record import Record
from procedures.rows import Sweep
from tests.trials.kit import write_yaml


def transform() -> None:
    axis = (np.arange(256) - 127.5) * 0.0148
    fields = np.random.default_rng(0).standard_normal((2, 256, 512)).view(complex)
    for probe in (IdealProbe(), OpenWaveguide(*WAVEGUIDES["wr90"])):
        far = FarField(Scan(axis, axis, 0.1, 1e10, dict(zip("xy", fields, strict=True))), probe)
        ours, bare = np.min(
            [
                (
                    best_of(5, lambda far=far: natural_grid(far)),
                    best_of(5, lambda: np.fft.fft2(fields)),
                )
                for _ in range(20)
            ],
            axis=0,
        )
        print(
            f"256 × 256, {type(probe).__name__}: {1e3 * ours:.1f} ms, {ours / bare:.1f} times its "
            f"FFTs"
        )


def write_run(folder: Path, frequencies: int) -> None:
    """A Gaussian beam, stored as a bench would store it."""
    side = {"start": "-480 mm", "stop": "480 mm", "points": 201}
    keys = {
        "procedure": "planar-scan",
        "sweep": {"start": "18 GHz", "stop": "26 GHz", "points": frequencies, "power": "0 dBm"},
        **{"x": side, "y": side, "distance": "90 mm", "aperture": "120 mm", "probe": "wr42"},
        "reference": {"every": "2 h"},
        "simulate": {"probe": "ideal"},
    }
    document = Document.read(write_yaml(folder.with_suffix(".yaml"), keys))
    checked, band = check_plan(document, None), np.linspace(18e9, 26e9, frequencies)
    about = {"procedure": "planar-scan", "requested": asdict(checked.procedure.settings)}
    about |= {"software": {}, "simulated": True, "frequencies": band.tolist()}
    k, batch = 2 * np.pi * band / 299_792_458, []
    with Record.create(folder, about, checked.steps, document.contents("plan.yaml")) as record:
        for index, step in enumerate(checked.steps):
            x, y, depth = step.pose["x"], step.pose["y"], 0.09 + 0.5j * k * 0.04**2
            field = np.exp(-1j * k * (0.1 * x + (x**2 + y**2) / (2 * depth))) + 1e-6
            data = field * (0.01 if step.pose["polarization"] else 1)
            batch.append(Sweep(index, step, float(index), step.pose, data.tobytes()))
            if len(batch) == 500 or index + 1 == len(checked.steps):
                record.append(batch)
                batch.clear()
        record.set_state("finished")


def measured(*arguments: object) -> str:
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
        print("lab analyze:", measured("analyze", run), flush=True)
        print(f"report.html: {(run / 'results/report.html').stat().st_size / 1e6:.1f} MB")
        print(
            "lab export, netCDF:",
            measured("export", run, "--format", "netcdf", "--out", run.with_suffix(".nc")),
        )


if __name__ == "__main__":
    print(machine())
    transform()
    large_run(int(sys.argv[1]) if len(sys.argv) > 1 else 1601)
