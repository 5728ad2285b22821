"""The keys of a time gate."""

from typing import Annotated

from lab.files.fields import Model, Positive, Time


class Gate(Model):
    span: Annotated[Time, Positive]
