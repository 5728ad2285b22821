from abc import abstractmethod

from lab.fields import Model, Name
from lab.result import Result


class Job(Model):
    analysis: str
    title: Name | None = None

    @abstractmethod
    def analyse(self) -> Result: ...
