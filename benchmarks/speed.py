"""Timings: the wall model against tmm, an inversion, and the example plans from a cold start.

python -m benchmarks.speed
"""

import subprocess
import sys
import tempfile

import numpy as np
import tmm

from analysis.branches import physical_branch
from analysis.permittivity import Specimen
from analysis.wall import Layer, wall_response
from benchmarks.common import best_of, machine
from lab.examples import FOLDER

FREQUENCY = np.linspace(2e9, 18e9, 1601)


def wall() -> None:
    angles = np.radians(np.arange(90))
    eps = [3.8 - 0.05j, 1.2 - 0.006j, 3.9 - 0.05j, 1.1 - 0.005j, 4.1 - 0.06j]
    layers = [Layer(d, e) for d, e in zip([5e-4, 4.2e-3, 1e-3, 4e-3, 6e-4], eps, strict=True)]
    indices, depths = (
        [1, *np.sqrt(np.conj(eps)), 1],
        [np.inf, *(x.thickness for x in layers), np.inf],
    )

    def ours() -> object:
        response = wall_response(layers, FREQUENCY, angles[:, None])
        return response.insertion, response.reflection

    def theirs() -> None:
        for angle in angles:
            for frequency in FREQUENCY:
                tmm.coh_tmm("s", indices, depths, angle, 299_792_458 / frequency)

    fast, slow = best_of(9, ours), best_of(1, theirs)
    print(
        f"Wall, 1601 × 90 × 5 layers: {1e3 * fast:.1f} ms; tmm {slow:.1f} s; "
        f"{slow / fast:.0f} times"
    )


def inversion() -> None:
    truth = [
        Layer(2e-3, 5 - 1j),
        Layer(3e-3, 6 + 13 / (1 + 1j * FREQUENCY / 7e9)),
        Layer(1.5e-3, 12 - 7j),
    ]
    data = wall_response(truth, FREQUENCY, on_metal=True).reflection
    data = data + 1e-3 * np.random.default_rng(0).standard_normal(2 * len(data)).view(complex)
    equation = Specimen(FREQUENCY, truth, 1, 0 * FREQUENCY, on_metal=True).equation(
        "reflection", data
    )
    print(
        "Inversion, 1601 points, 3 layers: "
        f"{best_of(3, lambda: physical_branch(equation, from_absorbers=True)):.2f} s"
    )


def plans() -> None:
    for name in ("plate-swap", "planar-scan"):

        def run(name: str = name) -> None:
            with tempfile.TemporaryDirectory() as out:
                command = ["-m", "lab", "run", str(FOLDER / f"{name}.yaml"), "--sim", "--out", out]
                subprocess.run([sys.executable, *command], check=True, capture_output=True)

        print(f"lab run {name}.yaml --sim: {best_of(3, run):.1f} s")


if __name__ == "__main__":
    print(machine())
    wall()
    inversion()
    plans()
