from abc import abstractmethod

from lab.files.fields import Model, Name
from lab.reports.result import Result


class Job(Model):
    analysis: str
    title: Name | None = None

    @abstractmethod
    def analyse(self) -> Result: ...
