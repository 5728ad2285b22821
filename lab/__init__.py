"""quietzone's scripting interface: run plans, write your own sequences, and open runs."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any


def _refuse_shadows() -> None:
    """Our packages have common names, and a user's file of the same name would be found first."""
    ours = Path(__file__).resolve().parent.parent
    for name in ("analysis", "drivers", "procedures", "sim"):
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != ours / name:
            raise ImportError(
                f"{spec.origin} shadows quietzone's own package '{name}'. Rename your file or "
                "folder, or start Python somewhere else."
            )


_refuse_shadows()

if TYPE_CHECKING:
    from drivers.errors import BenchError, Stopped
    from lab.api.analyze import analyze
    from lab.api.check import Estimate, check
    from lab.api.open_run import Run, open_run
    from lab.api.run import resume, run
    from lab.api.script import Session
    from lab.api.session import session
    from lab.errors import InputError
    from lab.reports.result import Result
    from lab.simulator.serve import Simulation, simulate

__all__ = [
    "BenchError",
    "Estimate",
    "InputError",
    "Result",
    "Run",
    "Session",
    "Simulation",
    "Stopped",
    "analyze",
    "check",
    "open_run",
    "resume",
    "run",
    "session",
    "simulate",
]

# Imported on first use, so that `lab --help` and `lab status` start at once.
_NAMES_BY_MODULE = {
    "drivers.errors": ("BenchError", "Stopped"),
    "lab.api.analyze": ("analyze",),
    "lab.api.check": ("Estimate", "check"),
    "lab.errors": ("InputError",),
    "lab.reports.result": ("Result",),
    "lab.api.run": ("resume", "run"),
    "lab.api.open_run": ("Run", "open_run"),
    "lab.api.script": ("Session",),
    "lab.api.session": ("session",),
    "lab.simulator.serve": ("Simulation", "simulate"),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
