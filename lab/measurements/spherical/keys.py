"""The keys that a spherical job and a spherical scan's plan share."""

from typing import Annotated, Self

from pydantic import model_validator

from analysis.calls.antenna.results import AntennaPattern
from analysis.calls.antenna.sphere import require_inside_sphere
from analysis.calls.gains import EchoFilterLike, GainStandard
from analysis.io.samples import Samples
from analysis.spherical.echo_filter import EchoFilter
from analysis.surfaces import SPHERE
from lab.files.data_files import ScanFiles
from lab.files.fields import Model, Place, Size
from lab.measurements.pattern.keys import AntennaKeys, Direct, GainSpec
from lab.measurements.scan.samples import read_samples


class FilterSpec(Model):
    """The smallest sphere that holds the antenna, wherever its centre is."""

    centre: Place = (0.0, 0.0, 0.0)
    radius: Size

    @property
    def model(self) -> EchoFilter:
        return EchoFilter(self.centre, self.radius)


class SphereGain(GainSpec):
    """The standard's scan has the antenna's radii and no filter, unless these keys say so."""

    radius: Size | None = None
    antenna_radius: Size | None = None
    filter: FilterSpec | None = None


class SphereKeys(AntennaKeys):
    radius: Size
    antenna_radius: Size
    """That of the smallest sphere about the origin that holds the antenna."""
    filter: FilterSpec | None = None
    gain: Annotated[SphereGain, Direct] | None = None

    @model_validator(mode="after")
    def _antenna_inside(self) -> Self:
        echo_filter = self.filter.model if self.filter else None
        require_inside_sphere(self.radius, self.antenna_radius, echo_filter)
        if gain := self.gain:
            radii = gain.radius or self.radius, gain.antenna_radius or self.antenna_radius
            require_inside_sphere(*radii, gain.filter.model if gain.filter else None, "gain.")
        return self

    def gain_standard(self, files: ScanFiles, frequency: float | None) -> GainStandard:
        assert self.gain
        gain = self.gain
        return GainStandard(
            read_samples(files, SPHERE, frequency, gain.radius or self.radius),
            gain.known,
            loss_db=gain.loss,
            antenna_radius=gain.antenna_radius,
            echo_filter=_pair(gain.filter),
        )

    def pattern_of(self, samples: Samples) -> AntennaPattern:
        return self.far_field_of(
            samples, antenna_radius=self.antenna_radius, echo_filter=_pair(self.filter)
        )


def _pair(spec: FilterSpec | None) -> EchoFilterLike | None:
    return (spec.centre, spec.radius) if spec else None
