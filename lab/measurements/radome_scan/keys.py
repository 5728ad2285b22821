"""The keys that a radome scan's job and plan share."""

from typing import Annotated, Self

from pydantic import model_validator

from analysis.calls.radomes.measured import require_before_probe
from lab.files.fields import Length, NotNegative
from lab.measurements.antenna.keys import BeamKeys


class WallKeys(BeamKeys):
    wall_distance: Annotated[Length, NotNegative]
    """From the aperture to the plane in which the wall is mapped."""

    @model_validator(mode="after")
    def _before_the_probe(self) -> Self:
        require_before_probe(self.wall_distance, self.distance)
        return self
