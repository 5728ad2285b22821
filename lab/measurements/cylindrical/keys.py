"""The keys that a cylindrical job and a cylindrical scan's plan share."""

from typing import Annotated, Self

from pydantic import model_validator

from analysis.arrays import Floats
from analysis.calls.antenna.cylinder import require_inside_cylinder
from analysis.calls.antenna.results import AntennaPattern
from analysis.calls.gains import GainStandard
from analysis.calls.scanner import halfway
from analysis.io.samples import Samples
from analysis.surfaces import CYLINDER
from lab.files.data_files import ScanFiles
from lab.files.fields import Length, Model, Size
from lab.measurements.pattern.keys import AntennaKeys, Direct, GainSpec
from lab.measurements.scan.samples import read_samples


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
        require_inside_cylinder(self.radius, self.antenna_radius)
        if gain := self.gain:
            radii = gain.radius or self.radius, gain.antenna_radius or self.antenna_radius
            require_inside_cylinder(*radii)
        return self

    @property
    def stated_height(self) -> float | None:
        return self.origin.y if self.origin else None

    def centre(self, y: Floats) -> float:
        """The height of the antenna's middle, on the scanner."""
        return halfway(y) if self.stated_height is None else self.stated_height

    def gain_standard(self, files: ScanFiles, frequency: float | None) -> GainStandard:
        assert self.gain
        gain = self.gain
        return GainStandard(
            read_samples(files, CYLINDER, frequency, gain.radius or self.radius),
            gain.known,
            loss_db=gain.loss,
            aperture=gain.aperture,
            antenna_radius=gain.antenna_radius,
            origin=gain.origin.y if gain.origin else None,
        )

    def pattern_of(self, samples: Samples) -> AntennaPattern:
        return self.far_field_of(
            samples,
            aperture=self.aperture,
            antenna_radius=self.antenna_radius,
            origin=self.stated_height,
        )
