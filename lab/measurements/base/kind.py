"""A kind of measurement: the names that files call it by, and where its classes are."""

from dataclasses import KW_ONLY, dataclass
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Kind:
    """Classes are named as "module.Class" within `package`, and imported only when needed."""

    package: str
    _: KW_ONLY
    procedure: str | None = None
    """What a plan gives as `procedure`."""
    plan: str | None = None
    scene: str | None = None
    """Without a scene, the plan runs only on a real bench."""
    analysis: str | None = None
    """What a job gives as `analysis`."""
    job: str | None = None

    def __post_init__(self) -> None:
        if bool(self.procedure) != bool(self.plan) or bool(self.analysis) != bool(self.job):
            raise ValueError("a Kind gives procedure with plan, and analysis with job")

    def load(self, path: str) -> Any:
        module, _, name = f"{self.package}.{path}".rpartition(".")
        return getattr(import_module(module), name)
