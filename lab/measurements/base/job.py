"""What all jobs share."""

from abc import abstractmethod

from lab.files.fields import Model, Name
from lab.reports.result import Result


class Job(Model):
    """The keys of a job file. A kind of measurement adds its own, and the analysis."""

    analysis: str
    title: Name | None = None

    @abstractmethod
    def analyse(self) -> Result: ...
