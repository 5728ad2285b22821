"""The keys that a far-field job and a scan plan share."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.io.table import read_table
from lab.files.data_files import ScanFiles
from lab.files.fields import (
    Angles,
    File,
    Incidences,
    Lengths,
    Level,
    LowerCase,
    Model,
    OneOrMore,
    Size,
)
from lab.measurements.planar.keys import ScanKeys

_MOST_DIRECTIONS = 5_000_000


class GainSpec(Model):
    """With no standard, the direct method."""

    standard: ScanFiles | None = None
    gain: Level | None = None
    gain_table: File | None = None
    distance: Size | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if bool(self.standard) != ((self.gain is None) != (self.gain_table is None)):
            raise ValueError("a comparison needs standard, and its gain or gain_table")
        return self

    def known_db(self, frequency: float) -> float:
        if not self.gain_table:
            return self.gain or 0.0
        rows = read_table(self.gain_table)
        frequencies, gains = rows.numbers("frequency_hz"), rows.numbers("gain_dbi")
        if not frequencies.min() <= frequency <= frequencies.max():
            raise DataError(f"{rows.name} does not reach {hertz(frequency)}.")
        return float(np.interp(frequency, np.sort(frequencies), gains[frequencies.argsort()]))


def _direct(given: object) -> object:
    if isinstance(given, str) and given != "direct":
        raise ValueError("it must be direct, or {standard: FILE, gain: ...}")
    return {} if given == "direct" else given


class Directions(Model):
    theta: Incidences
    phi: Angles

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        if len(self.theta) * len(self.phi) > _MOST_DIRECTIONS:
            raise ValueError(f"that is more than the limit of {_MOST_DIRECTIONS} directions")
        return self


class BeamKeys(ScanKeys):
    aperture: Size
    co_polarization: Annotated[Literal["x", "y", "rhcp", "lhcp"], LowerCase] | None = None

    def co_polar(self, scanned: tuple[str, ...]) -> str:
        co = self.co_polarization or min(scanned)
        if len(scanned) == 1 and co != scanned[0]:
            raise DataError(f"co_polarization is {co}, but only {scanned[0]} is scanned.")
        return co


class PatternKeys(BeamKeys):
    gain: Annotated[GainSpec, BeforeValidator(_direct)] | None = None
    directions: Directions | None = None
    natural_grid: bool = False
    planes: Lengths | None = None
    export: Annotated[list[Literal["cut", "ffs", "ffd", "netcdf"]], OneOrMore] | None = None

    @model_validator(mode="after")
    def _probe_gain_known(self) -> Self:
        if self.gain and not (
            self.gain.standard or self.probe.pattern or self.probe.gain is not None
        ):
            raise ValueError(
                "gain: direct needs the probe's gain: give probe.pattern or probe.gain"
            )
        return self
