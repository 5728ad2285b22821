"""`analysis: radome`: a curved wall in two dimensions, by up to three methods."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from analysis.calls.radomes.predicted import USUAL_MEMORY, predict_radome, require_solvable
from lab.files import quantities
from lab.files.fields import Angles, Frequency, Incident, OneOrMore, Positive
from lab.files.layers import KnownLayers, stack
from lab.measurements.base.job import Job
from lab.measurements.base.presenting import presented
from lab.measurements.radome.keys import LineAntennaSpec, Shape
from lab.measurements.radome.plots import radome_plots
from lab.reports.result import Result

Methods = Annotated[tuple[Literal["mom", "aisi", "rt"], ...], OneOrMore, Field(min_length=1)]


class RadomeJob(Job):
    frequency: Frequency
    shape: Shape
    wall: Annotated[KnownLayers, Field(min_length=1)]
    antenna: LineAntennaSpec
    scan: Angles = (0.0,)
    polarization: Incident = "te"
    methods: Methods = ("aisi", "rt")
    memory: Annotated[float, PlainValidator(quantities.BYTES.parse), Positive] = USUAL_MEMORY

    @model_validator(mode="after")
    def _solvable(self) -> Self:
        require_solvable(self.shape.stated, len(self.scan), self.methods, self.polarization)
        return self

    def analyse(self) -> Result:
        found = predict_radome(
            stack(self.wall, np.array([self.frequency])),
            frequency=self.frequency,
            shape=self.shape.stated,
            antenna_width=self.antenna.width,
            pivot=self.antenna.pivot,
            arm=self.antenna.arm,
            taper=self.antenna.taper,
            scan=self.scan,
            polarization=self.polarization,
            methods=self.methods,
            memory=self.memory,
        )
        return presented(found, radome_plots(found.lowest))
