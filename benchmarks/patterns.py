"""The example scan, stepped, against the same scan flown and the same scan with drift.

python -m benchmarks.patterns
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import lab
from benchmarks.common import machine
from lab.examples import FOLDER
from tests.trials.kit import served, without_reports, write_yaml

DRIFT = {"phase_drift": {"size": "20 deg"}, "gain_drift": {"size": "0.5 dB"}}


def scan(mode: str, **simulate: Any) -> tuple[float, np.ndarray]:
    """The scan's bench time, and its co- and cross-polar cuts where they are valid."""
    keys = yaml.safe_load((FOLDER / "planar-scan.yaml").read_text("utf-8")) | {"mode": mode}
    keys["simulate"] |= simulate
    with tempfile.TemporaryDirectory() as scratch:
        plan = write_yaml(Path(scratch, "plan.yaml"), keys)
        with served(plan) as bench, without_reports():
            run = lab.run(plan, bench, Path(scratch, "run"))
        cuts = lab.analyze(run.folder).tables["cuts"]
        co, cross = (
            10 ** (cuts[f"{part}_db"] / 20) * np.exp(1j * np.radians(cuts[f"{part}_deg"]))
            for part in ("co", "cross")
        )
        began, ended = run.period
        return ended - began, np.array([co, cross])[:, cuts["valid"]]


def main() -> None:
    print(machine())
    stepped_seconds, stepped = scan("step")
    print(f"Stepped: {stepped_seconds:.0f} s of bench time")
    for name, mode, simulate in (
        ("Stepped, other noise", "step", {"seed": 2}),
        ("Stepped, with 20° and 0.5 dB of drift", "step", {"faults": DRIFT}),
        ("Flown by the clock, Grbl", "fly", {}),
        ("Flown by the clock, Grbl, in real time", "fly", {"speed": 1}),
        ("Flown by pulses, Zaber", "fly", {"controller": "zaber"}),
    ):
        seconds, pattern = scan(mode, **simulate)
        faster = stepped_seconds / seconds
        worst = 20 * np.log10(np.abs(pattern - stepped).max())
        print(f"{name}: {faster:.1f} times as fast, within {worst:.1f} dB", flush=True)


if __name__ == "__main__":
    main()
