"""How well the antenna is matched, which sets its radiation efficiency apart from the total."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.io.sweeps import Sweep, read_sweep
from analysis.units import SAME_FREQUENCY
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
    def _sweep(self) -> Sweep:
        assert self.file
        return read_sweep(self.file.source)

    def accepted(self, frequency: float) -> float:
        """1 − |S11|²."""
        if self.return_loss:
            return float(1 - 10 ** (-self.return_loss / 10))
        name, swept = self._sweep.name, self._sweep.frequency
        if abs(np.clip(frequency, swept.min(), swept.max()) / frequency - 1) > SAME_FREQUENCY:
            raise DataError(f"{name} does not reach {hertz(frequency)}.")
        reflected = float(np.interp(frequency, swept, np.abs(self._sweep.trace("S11")) ** 2))
        if reflected >= 1:
            raise DataError(
                f"By {name}, the antenna reflects all power or more at {hertz(frequency)}. Is that "
                "its calibrated S11?"
            )
        return 1 - reflected

    def try_with(self, frequency: Floats, parameters: Sequence[str]) -> None:
        for one in frequency.tolist():
            self.accepted(one)
