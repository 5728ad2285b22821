"""The keys that a cross-section job and a bistatic scan's plan share."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from analysis.scattering.field import BistaticRange
from analysis.scattering.sphere import PlaneWave
from lab.files.fields import Axis, Model, Number, Size
from lab.measurements.planar.keys import ScanKeys

_LARGEST_COSINE = 0.02  # between two vectors at right angles: about 1°, for rounded components


class Illumination(Model):
    direction: tuple[Number, Number, Number]
    polarization: tuple[Number, Number, Number]

    @model_validator(mode="after")
    def _transverse(self) -> Self:
        if not (any(self.direction) and any(self.polarization)):
            raise ValueError("direction and polarization must not be zero")
        if abs(self.wave.direction @ self.wave.polarization) > _LARGEST_COSINE:
            raise ValueError("polarization must be at right angles to direction")
        return self

    @property
    def wave(self) -> PlaneWave:
        return PlaneWave(
            direction=np.array(self.direction) / np.linalg.norm(self.direction),
            polarization=np.array(self.polarization) / np.linalg.norm(self.polarization),
        )


class ScatterKeys(ScanKeys):
    target_size: Size
    illumination: Illumination
    window: Annotated[Number, Field(ge=0, lt=1)] = 0.35
    """The share of each side that a Tukey window tapers."""
    fit_sources: bool = True
    co_polarization: Axis | None = None

    @property
    def setup(self) -> BistaticRange:
        return BistaticRange(
            self.probe.model, self.illumination.wave, self.window, self.fit_sources
        )
