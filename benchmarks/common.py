import contextlib
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import yaml

from lab.api import run as runner


def write_yaml(path: Path, keys: dict[str, Any]) -> Path:
    path.write_text(yaml.safe_dump(keys, allow_unicode=True), encoding="utf-8")
    return path


@contextlib.contextmanager
def without_reports() -> Iterator[None]:
    """Drawing a report takes longer than a small run."""
    with mock.patch.object(runner, "_conclude", runner.Outcome):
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


def best_of(repeats: int, work: Callable[[], object]) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def machine() -> str:
    return f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}"
