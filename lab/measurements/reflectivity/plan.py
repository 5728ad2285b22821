"""`procedure: reflectivity`: the empty bench, a metal plate, and samples that lie on metal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from analysis.calibration.repeats import Repeats
from analysis.errors import DataError
from lab.files.fields import Incidence, Incident
from lab.measurements.changer.plan import ChangerPlan, best_repeats, grouped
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

    def advise(self) -> Result:
        if abs(self.angle) > MOST_INCIDENCE:
            raise DataError("angle must lie within ±89 deg: edge on, a plate is not in the beam.")
        return Result("")

    def analyse(self, review: Review) -> Result:
        run = review.run
        parameter = run.parameters[0]
        measured = {
            name: Repeats(name, best_repeats(review, entries, parameter))
            for (name, _), entries in grouped(run).items()
        }
        return reflectivity_result(
            self.plates, measured, parameter, run.frequencies, self.angle, self.polarization
        )
