"""The keys that a cylindrical job and a cylindrical scan's plan share."""

from typing import Annotated, Self

from pydantic import model_validator

from analysis.arrays import Floats
from lab.files.fields import Length, Model, Size
from lab.measurements.pattern.keys import AntennaKeys, Direct, GainSpec


class Height(Model):
    y: Length


class CylinderGain(GainSpec):
    """The standard's scan has the antenna's sizes, except for those that are given here."""

    radius: Size | None = None
    antenna_radius: Size | None = None
    aperture: Size | None = None
    origin: Height | None = None


class CylinderKeys(AntennaKeys):
    radius: Size
    antenna_radius: Size
    """That of the smallest cylinder about the y axis that holds the antenna."""
    aperture: Size
    """The antenna's length along y."""
    origin: Height | None = None
    gain: Annotated[CylinderGain, Direct] | None = None

    @model_validator(mode="after")
    def _antenna_inside(self) -> Self:
        for keys in (self, self.of_standard()):
            if keys.antenna_radius >= keys.radius:
                raise ValueError(
                    f"antenna_radius is {1000 * keys.antenna_radius:g} mm, and must be less than "
                    f"radius, {1000 * keys.radius:g} mm. Both count from the turntable's axis"
                )
        return self

    def centre(self, y: Floats) -> float:
        """The height of the antenna's middle, on the scanner."""
        return self.origin.y if self.origin else float(y.min() + y.max()) / 2

    def of_standard(self) -> Self:
        """The keys of the gain standard's scan."""
        names = CylinderGain.model_fields.keys() - GainSpec.model_fields.keys()
        own = {name: value for name in names if (value := getattr(self.gain, name, None))}
        return self.model_copy(update=own)
