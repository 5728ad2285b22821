"""The keys that a radome scan's job and plan share."""

from typing import Annotated, Self

from pydantic import model_validator

from lab.files.fields import Length, NotNegative
from lab.measurements.antenna.keys import BeamKeys


class WallKeys(BeamKeys):
    wall_distance: Annotated[Length, NotNegative]
    """From the aperture to the plane in which the wall is mapped."""

    @model_validator(mode="after")
    def _before_the_probe(self) -> Self:
        if self.wall_distance >= self.distance:
            raise ValueError("wall_distance must be less than distance, or the probe hits the wall")
        return self
