import contextlib
import os
import platform
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import yaml

from lab import runner


def write_yaml(path: Path, keys: dict[str, Any]) -> Path:
    path.write_text(yaml.safe_dump(keys, allow_unicode=True), encoding="utf-8")
    return path


@contextlib.contextmanager
def without_reports() -> Iterator[None]:
    """Drawing a report takes longer than a small run."""
    with mock.patch.object(runner, "_conclude", runner.Outcome):
        yield


def best_of(repeats: int, work: Callable[[], object]) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def machine() -> str:
    return f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}"
