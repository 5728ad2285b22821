"""The keys that a far-field job and a scan plan share."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import model_validator

from analysis.calls.antenna.results import AntennaPattern
from analysis.calls.co_polarization import among_scanned
from analysis.calls.gains import GainStandard
from analysis.io.samples import Samples
from lab.files.data_files import ScanFiles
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


class DirectionsAhead(DirectionGrid):
    theta: Incidences


class BeamKeys(PolarizationKeys, ScanKeys):
    """The keys of every scan of an antenna, with a radome or without."""

    aperture: Size

    def co_polar(self, scanned: Sequence[str]) -> str:
        """The co-polarisation before anything is measured: as given, or the first scanned."""
        return among_scanned(self.co_polarization, scanned)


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

    def gain_standard(self, files: ScanFiles, frequency: float | None) -> GainStandard:
        assert self.gain
        gain, samples = self.gain, self.read(files, frequency, self.gain.distance)
        return GainStandard(samples, gain.known, loss_db=gain.loss, aperture=gain.aperture)

    def pattern_of(self, samples: Samples, second_plane: Samples | None = None) -> AntennaPattern:
        return self.far_field_of(
            samples,
            aperture=self.aperture,
            origin=self.stated_origin,
            second_plane=second_plane,
            position_errors=self.survey,
            natural_grid=self.natural_grid,
            planes=self.planes,
        )
