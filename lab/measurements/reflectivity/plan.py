"""`procedure: reflectivity`: the empty bench, a metal plate, and samples that lie on metal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from analysis.arrays import Complexes
from analysis.errors import DataError
from lab.files.fields import Incidence, Incident
from lab.measurements.changer.plan import ChangerPlan
from lab.measurements.changer.repeats import grouped, repeats_of
from lab.measurements.reflectivity.keys import ReflectingPlate
from lab.measurements.reflectivity.results import reflectivity_result
from lab.measurements.transmission.keys import MOST_INCIDENCE
from lab.reports.result import Result
from lab.runs.review import Review

if TYPE_CHECKING:
    from procedures.plate_swap import PlateSwap


class ReflectivityPlan(ChangerPlan):
    plates: Annotated[Sequence[ReflectingPlate], Field(min_length=3, max_length=100)]
    angle: Incidence = 0.0
    polarization: Incident = "te"

    @model_validator(mode="after")
    def _has_both_standards(self) -> Self:
        empties = [plate for plate in self.plates if plate.empty]
        metals = [plate for plate in self.plates if plate.metal]
        if len(empties) != 1 or len(metals) != 1:
            raise ValueError("plates needs one with empty: true and one with metal: true")
        return self

    def make_procedure(self) -> "PlateSwap":
        return self.swap(next(plate.name for plate in self.plates if plate.metal))

    @property
    def sample_names(self) -> list[str]:
        return [plate.name for plate in self.plates if plate.is_sample]

    def known_reading(self, name: str) -> Complexes | None:
        plate = next(plate for plate in self.plates if plate.name == name)
        return None if plate.is_sample else np.full(1, plate.metal, complex)

    def advise(self) -> Result:
        if abs(self.angle) > MOST_INCIDENCE:
            raise DataError("angle must lie within ±89 deg: edge on, a plate is not in the beam.")
        return Result("")

    def analyse(self, review: Review) -> Result:
        run = review.run
        parameter = run.parameters[0]
        measured = {
            name: repeats_of(review, entries, parameter)
            for (name, _), entries in grouped(run).items()
        }
        return reflectivity_result(
            self.plates, measured, parameter, run.frequencies, self.angle, self.polarization
        )
