"""What all jobs share."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

from lab.files.fields import Model, Name
from lab.reports.result import Result


class Job(Model):
    """The keys of a job file. A kind of measurement adds its own, and the analysis."""

    analysis: str
    title: Name | None = None
    run: str | None = None
    """A run whose labels may stand for the job's files."""

    @classmethod
    def for_keys(cls, data: Mapping[str, Any]) -> "type[Job]":
        """The model of a job with these keys, where one analysis takes several sorts of file."""
        return cls

    @abstractmethod
    def analyse(self) -> Result: ...
