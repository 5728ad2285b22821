"""The keys that describe a radome's shape and its antenna."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from analysis.arrays import Complexes
from analysis.io.table import read_table
from analysis.radomes.two_d import contours
from analysis.radomes.two_d.contours import Contour
from analysis.radomes.two_d.line_sources import LineAntenna
from lab.files.fields import Angle, File, Length, Model, Size, Sizes

_KEYS_OF_KIND = {
    "circle": {"radius"},
    "ogive": {"base", "length", "tip_radius"},
    "wedge": {"base", "length", "tip_radius"},
    "contour": {"file"},
}
_ROUNDING = 1e-9  # so that a bump may be exactly half a circle


@dataclass(frozen=True)
class RadiusRange:
    """The one radius of a shape that takes several values."""

    column: str
    label: str
    """For a plot's axis."""
    millimetres: list[float]


class Bump(Model):
    chord: Size
    radius: Sizes
    at: Angle = 0.0
    """The scan angle at which the beam's axis meets the bump's middle."""

    @model_validator(mode="after")
    def _spans_its_chord(self) -> Self:
        if min(self.radius) < self.chord / 2 * (1 - _ROUNDING):
            raise ValueError("radius must be at least half the chord")
        return self


class Shape(Model):
    kind: Literal["circle", "ogive", "wedge", "contour"]
    radius: Size | None = None
    base: Size | None = None
    length: Size | None = None
    tip_radius: Sizes | None = None
    file: File | None = None
    bump: Bump | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        needed = _KEYS_OF_KIND[self.kind]
        given = self.model_fields_set - {"kind", "bump"}
        if given != needed or not all(getattr(self, key) for key in needed):
            raise ValueError(f"kind: {self.kind} takes {', '.join(sorted(needed))}")
        if self.base and self.length and self.tip_radius:
            if self.kind == "ogive" and self.length < self.base / 2:
                raise ValueError("an ogive's length must be at least half its base")
            if max(self.tip_radius) >= min(self.base / 2, self.length):
                raise ValueError("tip_radius must be below half the base, and below the length")
            if len(self.tip_radius) > 1 and self.bump and len(self.bump.radius) > 1:
                raise ValueError("only one of tip_radius and bump.radius can be a range")
        return self

    @property
    def radius_range(self) -> RadiusRange | None:
        if self.tip_radius and len(self.tip_radius) > 1:
            radii = [1000 * radius for radius in self.tip_radius]
            return RadiusRange("tip_radius_mm", "Tip radius (mm)", radii)
        if self.bump and len(self.bump.radius) > 1:
            radii = [1000 * radius for radius in self.bump.radius]
            return RadiusRange("bump_radius_mm", "Bump radius (mm)", radii)
        return None

    def variants(self, pivot: float, wavelength: float) -> list[Contour]:
        """One contour for each value of `radius_range`, or else the only one."""
        tips = self.tip_radius or (0.0,)
        smooth = [Contour.through(self._corners(tip), wavelength) for tip in tips]
        if not (bump := self.bump):
            return smooth
        return [
            Contour.through(contour.bumped(pivot, bump.at, bump.chord, radius), wavelength)
            for contour in smooth
            for radius in bump.radius
        ]

    def _corners(self, tip_radius: float) -> Complexes:
        if self.file:
            rows = read_table(self.file)
            return np.asarray((rows.numbers("x_mm") + 1j * rows.numbers("y_mm")) / 1000)
        if self.base and self.length:
            pointed = contours.ogive if self.kind == "ogive" else contours.wedge
            return pointed(self.base, self.length, tip_radius)
        return contours.circle(self.radius or 0)


class LineAntennaSpec(Model):
    width: Size
    pivot: Length = 0.0
    arm: Length = 0.0
    taper: Literal["cosine", "uniform"] = "cosine"

    def build(self) -> LineAntenna:
        return LineAntenna(self.width, self.pivot, self.arm, tapered=self.taper == "cosine")
