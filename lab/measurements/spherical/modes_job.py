"""`analysis: spherical` of a .sph file: an antenna's pattern from its modes, without a scan."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from analysis.calls.antenna.mode_files import ModeFiles
from analysis.patterns.cuts import CutAngles
from analysis.patterns.pattern import Pattern
from lab.files.fields import File, Frequencies, Frequency, OneOrMore, Power
from lab.measurements.base.job import Job
from lab.measurements.pattern.keys import DirectionGrid, Exports, PolarizationKeys
from lab.measurements.pattern.results import antenna_result
from lab.measurements.spherical.plots import modes_plot
from lab.reports.result import Plot, Result


class ModesJob(Job, PolarizationKeys):
    file: Annotated[list[File], OneOrMore, Field(min_length=1)]
    frequency: Frequency | None = None
    """Picks one, or stands in for a file's only one."""
    frequencies: Frequencies = ()
    """Those of all sets of modes in turn, in place of the files' own."""
    gain: Literal["direct"] | None = None
    """Says that the file is scaled to gain."""
    power: Power | None = None
    """That offered to the antenna, if the file is absolute."""
    directions: DirectionGrid | None = None
    export: Exports | None = None

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if self.gain and self.power is not None:
            raise ValueError("power is for an absolute file, and gain for any other: give one")
        return self

    def analyse(self) -> Result:
        files = ModeFiles(
            self.file,
            self.frequency,
            self.frequencies,
            is_gain=self.gain is not None,
            power=self.power,
            co_polarization=self.co_polarization,
            directions=CutAngles(*map(np.degrees, self.directions.angles))
            if self.directions
            else None,
        )

        def own_plots(middle: Pattern) -> list[Plot]:
            return [modes_plot(files.modes_at(middle.frequency), middle.frequency)]

        return antenna_result(files.analysed(), own_plots, self.export)
