"""The plans and the simulator that trials run on."""

import contextlib
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import yaml

from lab.api import run as runner


def _ptfe(millimetres: float) -> list[dict[str, Any]]:
    return [{"eps": 2.1, "tan_delta": 0.0002, "thickness": f"{millimetres} mm"}]


PLANS: dict[str, dict[str, Any]] = {
    "scan": {
        "procedure": "planar-scan",
        "sweep": {"start": "9 GHz", "stop": "10 GHz", "points": 2, "power": "0 dBm"},
        "x": {"start": "-56 mm", "stop": "56 mm", "points": 9},
        "y": {"start": "-49 mm", "stop": "49 mm", "points": 8},
        "distance": "35 mm",
        "aperture": "60 mm",
        "reference": {"every": "10 s"},
        "simulate": {
            "antenna": {"size": ["60 mm", "60 mm"], "steer": {"theta": "10 deg", "phi": "30 deg"}}
        },
    },
    "plates": {
        "procedure": "plate-swap",
        "sweep": {
            "start": "300 MHz",
            "stop": "1 GHz",
            "points": 71,
            "if_bandwidth": "100 Hz",
            "power": "0 dBm",
        },
        "repeats": 5,
        "plates": [
            {"name": "thru", "slot": 1, "layers": []},
            {"name": "ptfe-5", "slot": 2, "layers": _ptfe(5)},
            {"name": "ptfe-10", "slot": 3, "layers": _ptfe(10)},
            {"name": "sample", "slot": 4},
        ],
        "simulate": {"plates": {"sample": _ptfe(8.8)}},
    },
}


def write_yaml(path: Path, keys: dict[str, Any]) -> Path:
    path.write_text(yaml.safe_dump(keys, allow_unicode=True), encoding="utf-8")
    return path


@contextlib.contextmanager
def without_reports() -> Iterator[None]:
    """Drawing a report takes longer than a small run."""

    def unanalysed(folder: Path, error: Exception | None, *_: Any, **__: Any) -> runner.Outcome:
        return runner.Outcome(folder, error)

    with mock.patch.object(runner, "conclude", unanalysed):
        yield


@contextlib.contextmanager
def served(plan: Path) -> Iterator[Path]:
    """`lab sim` in a process of its own; gives its bench file."""
    bench = plan.with_name("simulated.yaml")
    command = [sys.executable, "-m", "lab", "sim", str(plan), "--bench-out", str(bench)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + 90
            while not bench.exists():
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.05)
            yield bench
        finally:
            process.terminate()
