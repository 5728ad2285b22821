"""The keys that a cross-section job and a bistatic scan's plan share."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from analysis.calls.cross_section.call import USUAL_WINDOW, Aspects, cross_section, plane_wave
from analysis.calls.cross_section.results import TargetCrossSection
from analysis.io.samples import Samples
from analysis.scattering.sphere import PlaneWave
from lab.files.fields import Axis, Model, Number, Size
from lab.measurements.planar.keys import ScanKeys


class Illumination(Model):
    direction: tuple[Number, Number, Number]
    polarization: tuple[Number, Number, Number]

    @model_validator(mode="after")
    def _transverse(self) -> Self:
        _ = self.wave
        return self

    @property
    def wave(self) -> PlaneWave:
        return plane_wave(self.direction, self.polarization)


class ScatterKeys(ScanKeys):
    target_size: Size
    illumination: Illumination
    window: Annotated[Number, Field(ge=0, lt=1)] = USUAL_WINDOW
    """The share of each side that a Tukey window tapers."""
    fit_sources: bool = True
    co_polarization: Axis | None = None

    def cross_section_of(
        self, target: Aspects, background: Aspects, sphere: Samples, diameter: float
    ) -> TargetCrossSection:
        return cross_section(
            target=target,
            background=background,
            sphere=sphere,
            sphere_diameter=diameter,
            target_size=self.target_size,
            direction=self.illumination.direction,
            polarization=self.illumination.polarization,
            window=self.window,
            fit_sources=self.fit_sources,
            **self.planar_arguments,
        )
