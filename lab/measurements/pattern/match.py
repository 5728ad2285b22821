"""How well the antenna is matched, which sets its radiation efficiency apart from the total."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from analysis.arrays import Floats
from analysis.calls.gains import AntennaMatch
from analysis.io.sweeps import Sweep, read_sweep
from lab.files.data_files import SweepFile
from lab.files.fields import Level, Model


class Match(Model):
    return_loss: Annotated[Level, Field(gt=0)] | None = None
    file: SweepFile | None = None
    """The antenna's S11, calibrated at its port."""

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if (self.return_loss is None) == (self.file is None):
            raise ValueError("give either return_loss, or the file of the antenna's S11")
        return self

    @cached_property
    def stated(self) -> float | Sweep:
        return read_sweep(self.file.source) if self.file else self.return_loss or 0.0

    def try_with(self, frequency: Floats, parameters: Sequence[str]) -> None:
        for one in frequency.tolist():
            AntennaMatch(self.stated).accepted(one)
