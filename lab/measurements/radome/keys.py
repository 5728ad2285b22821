"""The keys that describe a radome's shape and its antenna."""

from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from analysis.calls.radomes.shape import SIZES_OF_KIND, RadomeShape, WallBump
from analysis.io.table import read_table
from lab.files.fields import Angle, File, Length, Model, Size, Sizes

_KEYS_OF_KIND = SIZES_OF_KIND | {"contour": {"file"}}


class Bump(Model):
    chord: Size
    radius: Sizes
    at: Angle = 0.0
    """The scan angle at which the beam's axis meets the bump's middle."""

    @model_validator(mode="after")
    def _spans_its_chord(self) -> Self:
        _ = self.stated
        return self

    @property
    def stated(self) -> WallBump:
        return WallBump(self.chord, self.radius, self.at)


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
        _ = self.stated
        return self

    @cached_property
    def stated(self) -> RadomeShape:
        points = None
        if self.file:
            rows = read_table(self.file)
            points = np.asarray(rows.numbers("x_mm") + 1j * rows.numbers("y_mm"), complex) / 1000
        return RadomeShape(
            self.kind,
            self.radius,
            self.base,
            self.length,
            self.tip_radius,
            points,
            self.bump.stated if self.bump else None,
        )


class LineAntennaSpec(Model):
    width: Size
    pivot: Length = 0.0
    arm: Length = 0.0
    taper: Literal["cosine", "uniform"] = "cosine"
