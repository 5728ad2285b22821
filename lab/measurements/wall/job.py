"""`analysis: wall`: a flat stack over frequency and angle."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from analysis.findings import note
from analysis.materials.wall import POLARIZATIONS
from analysis.materials.wall_design import BestThicknesses, FreeThickness, optimise, survey
from lab.files.fields import (
    Frequencies,
    Frequency,
    Incidences,
    Incident,
    Model,
    OneOrMore,
    Share,
    Size,
)
from lab.files.layers import KnownLayers, describe, stack
from lab.measurements.base.job import Job
from lab.measurements.wall.results import survey_result, thicknesses_result
from lab.reports.result import Result

_MOST_ROWS = 20_000_000
_USUAL_TRANSMITTED = 0.7  # the share of power by which the published walls are judged
_USUAL_ABSORBED = 0.9  # a return loss of 10 dB
_POINTS_IN_OPTIMISED_BAND = 41  # a judgement


class Vary(Model):
    layers: Annotated[tuple[int, ...], OneOrMore, Field(min_length=1)]
    """Counted from 1."""
    between: tuple[Size, Size]

    @property
    def free_thickness(self) -> FreeThickness:
        indices = tuple(number - 1 for number in self.layers)
        return FreeThickness(indices, (min(self.between), max(self.between)))


class Optimize(Model):
    band: tuple[Frequency, Frequency]
    angle: Incidences | None = None
    polarizations: Annotated[tuple[Incident, ...], OneOrMore, Field(min_length=1)] = POLARIZATIONS
    vary: Annotated[list[Vary], Field(min_length=1, max_length=12)]


class WallJob(Job):
    layers: KnownLayers
    backing: Literal["air", "metal"] = "air"
    frequency: Frequencies
    angle: Incidences = (0.0,)
    threshold: Annotated[Share, Field(gt=0, le=1)] | None = None
    optimize: Optimize | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.frequency) * len(self.angle) * len(POLARIZATIONS) > _MOST_ROWS:
            raise ValueError(f"frequency and angle make more than {_MOST_ROWS} rows")
        groups = self.optimize.vary if self.optimize else []
        varied = [number for group in groups for number in group.layers]
        all_exist = all(1 <= number <= len(self.layers) for number in varied)
        if not all_exist or len(set(varied)) < len(varied):
            raise ValueError(
                f"optimize.vary must name layers from 1 to {len(self.layers)}, once each"
            )
        return self

    def analyse(self) -> Result:
        result, specs = Result("Wall"), self.layers
        if self.optimize:
            best = self._optimised(self.optimize)
            given = [spec.thickness for spec in specs]
            result.add(thicknesses_result(given, best, self.optimize.band))
            specs = [
                spec.model_copy(update={"thickness": thickness})
                for spec, thickness in zip(specs, best.thicknesses, strict=True)
            ]
        text = f"From the illuminated side: {describe(specs)}; then {self.backing}."
        result.findings.append(note("wall-layers", text))
        frequency, angle = np.array(self.frequency), np.array(self.angle)
        threshold = self.threshold or (_USUAL_ABSORBED if self._on_metal else _USUAL_TRANSMITTED)
        found = survey(stack(specs, frequency), frequency, angle, self._on_metal, threshold)
        result.add(survey_result(found))
        return result

    @property
    def _on_metal(self) -> bool:
        return self.backing == "metal"

    def _optimised(self, goal: Optimize) -> BestThicknesses:
        frequency = np.linspace(*goal.band, _POINTS_IN_OPTIMISED_BAND)
        return optimise(
            stack(self.layers, frequency),
            [group.free_thickness for group in goal.vary],
            frequency,
            np.array(goal.angle or self.angle),
            goal.polarizations,
            self._on_metal,
        )
