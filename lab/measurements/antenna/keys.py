"""The keys that a far-field job and a scan plan share."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import model_validator

from analysis.band import middle_frequency
from analysis.errors import DataError
from analysis.io.samples import Samples
from analysis.patterns.own_polarization import own_polarization
from analysis.planar.antenna import antenna_far_field
from analysis.planar.scan import Scan
from analysis.planar.transform import FarField
from lab.files.fields import (
    Incidences,
    Lengths,
    Size,
)
from lab.measurements.pattern.keys import (
    AntennaKeys,
    Direct,
    DirectionGrid,
    GainSpec,
    PolarizationKeys,
)
from lab.measurements.planar.keys import ScanKeys


class PlanarGain(GainSpec):
    distance: Size | None = None
    aperture: Size | None = None

    def size(self, frequency: float) -> float:
        """The standard's size: as given, or else that of a horn with its gain."""
        return self.aperture or self.horn_size(frequency)


class DirectionsAhead(DirectionGrid):
    theta: Incidences


class BeamKeys(PolarizationKeys, ScanKeys):
    """The keys of every scan of an antenna, with a radome or without."""

    aperture: Size

    def co_polar(self, scanned: Sequence[str]) -> str:
        """The co-polarisation before anything is measured: as given, or the first scanned."""
        co = self.co_polarization or min(scanned)
        if len(scanned) == 1 and co != scanned[0]:
            raise DataError(f"co_polarization is {co}, but only {scanned[0]} is scanned.")
        return co

    def co_polar_of(self, samples: Samples) -> str:
        """The co-polarisation of a whole band: as given, or the antenna's own in its middle."""
        if self.co_polarization or len(samples.polarizations) == 1:
            return self.co_polar(samples.polarizations)
        middle = self.scan(samples, middle_frequency(samples.frequencies))
        return own_polarization(self.far_field(middle))

    def far_field(self, scan: Scan, second_plane: Scan | None = None) -> FarField:
        return antenna_far_field(scan, self.probe.model, self.aperture, second_plane)


class PatternKeys(BeamKeys, AntennaKeys):
    gain: Annotated[PlanarGain, Direct] | None = None
    directions: DirectionsAhead | None = None
    natural_grid: bool = False
    planes: Lengths | None = None

    @model_validator(mode="after")
    def _no_modes(self) -> Self:
        if "sph" in (self.export or ()):
            raise ValueError(
                "export: sph needs the whole sphere, and a plane sees nothing behind. Export cut, "
                "ffs, ffd or netcdf"
            )
        return self
