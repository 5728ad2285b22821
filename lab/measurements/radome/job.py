"""`analysis: radome`: a curved wall in two dimensions, by up to three methods."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from analysis.findings import note
from analysis.formatting import hertz
from analysis.radomes.two_d.prediction import RadomeMethod
from analysis.radomes.two_d.radome import Radome
from analysis.radomes.two_d.study import study
from analysis.units import LIGHT_SPEED
from lab.files import quantities
from lab.files.fields import Angles, Frequency, Incident, OneOrMore, Positive
from lab.files.layers import KnownLayers, describe, stack
from lab.measurements.base.job import Job
from lab.measurements.radome.keys import LineAntennaSpec, Shape
from lab.measurements.radome.results import radome_result
from lab.reports.result import Result

_MOST_CASES = 5000  # scan angles times radii; each adds a whole pattern to pattern.csv
_USUAL_MEMORY = 3.5e9  # bytes

Methods = Annotated[tuple[Literal["mom", "aisi", "rt"], ...], OneOrMore, Field(min_length=1)]


class RadomeJob(Job):
    frequency: Frequency
    shape: Shape
    wall: Annotated[KnownLayers, Field(min_length=1)]
    antenna: LineAntennaSpec
    scan: Angles = (0.0,)
    polarization: Incident = "te"
    methods: Methods = ("aisi", "rt")
    memory: Annotated[float, PlainValidator(quantities.BYTES.parse), Positive] = _USUAL_MEMORY

    @model_validator(mode="after")
    def _solvable(self) -> Self:
        if self.polarization == "tm" and "mom" in self.methods:
            raise ValueError("the method mom has E along the axis, which is polarization: te")
        radii = self.shape.radius_range
        shapes = len(radii.millimetres) if radii else 1
        if shapes * len(self.scan) > _MOST_CASES:
            raise ValueError(f"scan and the radii make more than {_MOST_CASES} cases")
        return self

    def analyse(self) -> Result:
        wall = stack(self.wall, np.array([self.frequency]))
        antenna = self.antenna.build()
        radomes = [
            Radome(self.frequency, contour, wall, antenna, self.polarization)
            for contour in self.shape.variants(antenna.pivot, LIGHT_SPEED / self.frequency)
        ]
        methods = [RadomeMethod(name) for name in dict.fromkeys(self.methods)]
        found = study(radomes, methods, np.array(self.scan), self.memory)
        result = radome_result(found, self.shape.radius_range)
        along_axis = "E" if self.polarization == "te" else "H"
        result.findings.append(
            note(
                "radome-wall",
                f"At {hertz(self.frequency)}, with {along_axis} along the axis. The wall, from the "
                f"antenna's side: {describe(self.wall)}.",
            )
        )
        return result
