"""How the readers grow with their input, and how soon they refuse what is past a limit.

python -m benchmarks.readers
"""

import tempfile
import tracemalloc
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np

import lab
from analysis.io.sweeps import read_sweep
from benchmarks.common import best_of, machine
from lab.files.documents import Document
from lab.measurements.kinds import read_job


def sweep_job(points: int) -> Callable[[], object]:
    rows = np.random.default_rng(0).uniform(-1, 1, (points, 9))
    rows[:, 0] = np.linspace(1e9, 2e9, points)
    np.savetxt("a.s2p", rows, "%.12g", header="Hz S RI R 50")
    Path("job.yaml").write_text(
        "{analysis: permittivity, method: nrw, sample: a.s2p, "
        "layers: [{unknown: true, thickness: 1 mm}]}"
    )
    return lambda: read_sweep(read_job(Document.read("job.yaml")).sample.source)


def scan_job(frequencies: int) -> Callable[[], object]:
    grid = np.meshgrid(*[np.arange(101)] * 2, 1e10 + 1e6 * np.arange(frequencies))
    values = np.random.default_rng(0).uniform(-1, 1, (2, grid[0].size))
    rows = np.column_stack([*(axis.ravel() for axis in grid), *values])
    header = "x_mm,y_mm,frequency_hz,re,im,polarization"
    np.savetxt("a.csv", rows, "%g,%g,%.12g,%.9g,%.9g,x", header=header, comments="")
    Path("job.yaml").write_text("{analysis: farfield, file: a.csv, distance: 9 cm, aperture: 3 cm}")

    def read() -> object:
        job = read_job(Document.read("job.yaml"))
        return job.read(job.file, None)

    return read


def wall_job(layers: int) -> Callable[[], object]:
    listed = "".join(f"  - {{eps: {2 + n / layers}, thickness: 1 mm}}\n" for n in range(layers))
    Path("job.yaml").write_text(f"analysis: wall\nfrequency: 10 GHz\nlayers:\n{listed}")
    return lambda: read_job(Document.read("job.yaml"))


def cost(work: Callable[[], object]) -> tuple[float, float]:
    """Return the seconds, and the megabytes at the peak."""
    seconds = best_of(3, work)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def require_refusal(job: str) -> None:
    Path("job.yaml").write_text(job)
    try:
        lab.analyze("job.yaml")
    except lab.InputError:
        return
    raise AssertionError("It was not refused.")


def refusals() -> None:
    with Path("huge.csv").open("wb") as file:
        file.truncate(10**10)
    Path("tall.csv").write_text("1\n" * 11_000_000)
    Path("wide.csv").write_text("1," * 10_000_000)
    scan = "{analysis: farfield, distance: 9 cm, aperture: 3 cm, file: %s}"
    aliases = (f"k{n}: &k{n} [{', '.join([f'*k{n - 1}' if n else 'x'] * 9)}]" for n in range(12))
    for name, job in {
        "a file of 10 GB": scan % "huge.csv",
        "11 million lines": scan % "tall.csv",
        "10 million columns": scan % "wide.csv",
        "10¹² points": "{analysis: wall, layers: [], "
        "frequency: {start: 1 Hz, stop: 1 THz, step: 1 Hz}}",
        "100,000 levels": "a: " + "[" * 100_000,
        "9¹² aliased values": "\n".join(aliases),
    }.items():
        seconds, megabytes = cost(partial(require_refusal, job))
        print(f"Refusing {name}: {seconds:.2f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for name, make, usual in (
            ("Touchstone, {} points", sweep_job, 20_001),
            ("Scan table, 101 × 101 × {} frequencies", scan_job, 11),
            ("Job, {} layers", wall_job, 100),
        ):
            seconds, megabytes = cost(make(usual))
            more_seconds, more_megabytes = cost(make(10 * usual))
            print(
                f"{name.format(usual)}: {seconds:.2f} s, {megabytes:.1f} MB; ten times that takes "
                f"{more_seconds / seconds:.1f} times the time, "
                f"{more_megabytes / megabytes:.1f} the memory",
                flush=True,
            )
        refusals()
