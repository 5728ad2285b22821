"""How a job names sweeps of a run in place of a file, and what it gets for them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator

from analysis.io.text import DataFile
from lab.files.fields import Model, OneOrMore
from lab.files.quantities import any_quantity, is_angle

RUN_KEYS = frozenset(("run", "label", "at", "sweeps"))
"""Of a data file's keys, those that take the place of `path`."""
_SAME = 1e-6  # a share: a user writes a position with fewer digits than a plan derives it with


def is_at(place: Mapping[str, float], wanted: Mapping[str, float]) -> bool:
    """Whether the place has those values of axes and settings."""
    return all(
        math.isclose(place.get(name, math.nan), value, rel_tol=_SAME, abs_tol=_SAME**2)
        for name, value in wanted.items()
    )


def _with_unit(value: Any) -> Any:
    any_quantity(value)  # only the run knows which unit it must be
    return value


class RunChoice(Model):
    """Sweeps of a run, or one state of its scan."""

    run: str
    label: str | None = None
    at: dict[str, Annotated[Any, PlainValidator(_with_unit)]] = Field(default_factory=dict)
    sweeps: Annotated[tuple[int, ...], OneOrMore] = ()

    incidence: float | None = None
    """The job's `angle`. It picks among sweeps that differ in the turntable's."""
    may_be_file: bool = False
    """Whether the label is a file's name, if the run has no such label."""

    @classmethod
    def of(cls, given: Any, job: Mapping[str, Any]) -> Self | None:
        """From what stands for a data file in that job. None if that can only be a file."""
        angle = job.get("angle")
        is_stated = is_angle(angle) or isinstance(angle, int | float)
        shared: dict[str, Any] = {"incidence": any_quantity(angle)[0] if is_stated else None}
        if job.get("run") is not None:
            shared["run"] = job["run"]
        if not isinstance(given, dict):
            if "run" not in shared or not isinstance(given, str | int):
                return None
            return cls.model_validate(shared | {"label": given, "may_be_file": True})
        own = {key: value for key, value in given.items() if key in RUN_KEYS}
        if own and "path" in given:
            if "run" in own:
                raise ValueError("give either path or run")
            own["run"] = given["path"]
        return cls.model_validate(shared | own) if own else None

    def __str__(self) -> str:
        """The name that messages, the report and a record give it."""
        if self.may_be_file:
            return str(self.label)
        parts = [f"{name} = {value}" for name, value in self.at.items()]
        parts += [f"sweep {number}" for number in self.sweeps]
        return ", ".join([self.run, *([self.label] if self.label else []), *parts])


@dataclass(frozen=True)
class RunSweeps(DataFile):
    """The mean of sweeps of one thing at one place, as a file."""

    label: str = ""
    turntable: float | None = None
    """Its angle, if the run has one."""
    repeats: tuple["RunSweeps", ...] = ()
    """Each of the sweeps alone."""
