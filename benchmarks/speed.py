"""Timings: the wall model against tmm, an inversion, commands from a cold start, the simulator.

python -m benchmarks.speed
"""

import subprocess
import sys
import tempfile
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
import tmm

import lab
from analysis.materials.measurement import Measurement
from analysis.materials.permittivity import measure
from analysis.materials.specimen import Observable, PortData, Specimen
from analysis.materials.stack import StatedLayer
from analysis.materials.wall import Layer, wall_response
from analysis.units import LIGHT_SPEED
from benchmarks.common import best_of, machine
from lab.examples import FOLDER
from tests.trials.kit import without_reports

FREQUENCY = np.linspace(2e9, 18e9, 1601)


def wall() -> None:
    angles = np.radians(np.arange(90))
    eps = [3.8 - 0.05j, 1.2 - 0.006j, 3.9 - 0.05j, 1.1 - 0.005j, 4.1 - 0.06j]
    thicknesses = [5e-4, 4.2e-3, 1e-3, 4e-3, 6e-4]
    layers = [Layer(d, e) for d, e in zip(thicknesses, eps, strict=True)]
    # tmm takes refractive indices for exp(−iωt), and the air on both sides as layers.
    indices = [1, *np.sqrt(np.conj(eps)), 1]
    depths = [np.inf, *thicknesses, np.inf]

    def ours() -> object:
        response = wall_response(layers, FREQUENCY, angles[:, None])
        return response.insertion, response.reflection

    def theirs() -> None:
        for angle in angles:
            for frequency in FREQUENCY:
                tmm.coh_tmm("s", indices, depths, angle, LIGHT_SPEED / frequency)

    fast, slow = best_of(9, ours), best_of(1, theirs)
    print(
        f"Wall, 1601 × 90 × 5 layers: {1e3 * fast:.1f} ms; tmm {slow:.1f} s; "
        f"{slow / fast:.0f} times"
    )


def inversion() -> None:
    truth = [
        StatedLayer(2e-3, 5 - 1j),
        StatedLayer(3e-3, 6 + 13 / (1 + 1j * FREQUENCY / 7e9)),
        StatedLayer(1.5e-3, 12 - 7j),
    ]
    data = wall_response(truth, FREQUENCY, on_metal=True).reflection
    data = data + 1e-3 * np.random.default_rng(0).standard_normal(2 * len(data)).view(complex)
    specimen = Specimen(FREQUENCY, truth, unknown=1, on_metal=True)
    ripple = 0.015 * np.exp(-2j * np.pi * FREQUENCY * 3e-9)  # then the usual slips are tried too
    for name, trace in (("noise", data), ("ripple", data + ripple)):
        ports = PortData({"S11": trace})
        seconds = best_of(
            3, lambda ports=ports: measure(Measurement(specimen, Observable.REFLECTION, ports))
        )
        print(f"Permittivity with its checks, 1601 points, 3 layers, {name}: {seconds:.2f} s")


def python(*arguments: object) -> None:
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)


def commands(scratch: Path) -> None:
    folders = (scratch / str(number) for number in count())
    for name in ("plate-swap", "planar-scan"):
        command = "-m", "lab", "run", FOLDER / f"{name}.yaml", "--sim", "--out"
        seconds = best_of(3, lambda command=command: python(*command, next(folders)))
        print(f"lab run {name}.yaml --sim: {seconds:.1f} s")
    bare = best_of(20, lambda: python("-c", ""))
    first_scan = scratch / "3"  # after the three plate swaps
    for words in (["--help"], ["status", first_scan]):
        seconds = best_of(20, partial(python, "-m", "lab", *words))
        print(f"lab {words[0]}: {seconds:.2f} s, {seconds / bare:.1f} times bare Python")


def simulator(scratch: Path) -> None:
    plan, runs = FOLDER / "planar-scan.yaml", []
    with without_reports():
        seconds = best_of(
            5, lambda: runs.append(lab.run(plan, out=scratch / f"sim-{len(runs)}", sim=True))
        )
    first, last = runs[0].period
    print(f"The simulator scans in {seconds:.1f} s: {(last - first) / seconds:.0f} times the bench")


if __name__ == "__main__":
    print(machine())
    wall()
    inversion()
    with tempfile.TemporaryDirectory() as folder:
        commands(Path(folder))
        simulator(Path(folder))
