"""The keys that a far-field job and a scan plan share."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from analysis.arrays import Floats
from analysis.errors import DataError
from analysis.findings import Finding, note
from analysis.formatting import hertz
from analysis.io.table import read_table
from analysis.patterns.own_polarization import own_polarization
from analysis.patterns.polarization import CIRCULAR, in_words, linear
from analysis.planar.antenna import antenna_far_field
from analysis.planar.levels import USUAL_GAIN_UNCERTAINTY_DB
from analysis.planar.scan import Scan
from analysis.planar.transform import FarField
from analysis.units import LIGHT_SPEED
from lab.files.data_files import ScanFiles
from lab.files.fields import (
    Angles,
    File,
    Incidences,
    Lengths,
    Level,
    Model,
    OneOrMore,
    Size,
)
from lab.files.quantities import ANGLE, is_angle
from lab.measurements.pattern.band import middle_frequency
from lab.measurements.planar.keys import Samples, ScanKeys

MOST_ROWS = 5_000_000  # a judgement: such a table is about a gigabyte for each frequency
_HORN_EFFICIENCY = 0.38  # of the square on its longer side: 0.51 of an aperture of 4 by 3
_ROUNDING = 1 + 1e-6  # programs round frequencies to six or seven digits


class GainSpec(Model):
    """Gain by comparison with a standard, or by the direct method if there is none."""

    standard: ScanFiles | None = None
    gain: Level | None = None
    gain_table: File | None = None
    distance: Size | None = None
    aperture: Size | None = None
    loss: Annotated[Level, Field(ge=0)] = 0.0
    """How far the standard's gain lies below its directivity. Only its check uses this."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        has_one_gain = (self.gain is None) != (self.gain_table is None)
        if bool(self.standard) != has_one_gain:
            raise ValueError("a comparison needs standard, and its gain or gain_table")
        return self

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Frequencies and gains, rising."""
        assert self.gain_table
        rows = read_table(self.gain_table)
        frequencies = rows.numbers("frequency_hz")
        rising = frequencies.argsort()
        return frequencies[rising], rows.numbers("gain_dbi")[rising]

    def known_db(self, frequency: float) -> float:
        """The standard's gain in dBi."""
        if not self.gain_table:
            return self.gain or 0.0
        frequencies, gains = self._table
        if not frequencies[0] / _ROUNDING <= frequency <= frequencies[-1] * _ROUNDING:
            raise DataError(
                f"{self.gain_table.name} does not reach {hertz(frequency)}: it covers "
                f"{hertz(frequencies[0])} to {hertz(frequencies[-1])}."
            )
        return float(np.interp(frequency, frequencies, gains))

    def size(self, frequency: float) -> float:
        """The standard's size: as given, or else that of a horn with its gain."""
        area = 10 ** ((self.known_db(frequency) + self.loss) / 10) / (4 * np.pi * _HORN_EFFICIENCY)
        return self.aperture or math.sqrt(area) * LIGHT_SPEED / frequency

    def try_with(self, frequency: Floats, parameters: Sequence[str]) -> None:
        self.known_db(frequency.min())
        self.known_db(frequency.max())


def _direct(given: object) -> object:
    """`gain: direct` stands for a `GainSpec` without a standard."""
    if isinstance(given, str) and given != "direct":
        raise ValueError("it must be direct, or {standard: FILE, gain: ...}")
    return {} if given == "direct" else given


class DirectionGrid(Model):
    theta: Incidences
    phi: Angles

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        if len(self.theta) * len(self.phi) > MOST_ROWS:
            raise ValueError(f"that is more than the limit of {MOST_ROWS} directions")
        return self


def _polarization(given: object) -> str:
    """An angle becomes the name of that linear polarisation."""
    name = str(given).strip().lower()
    if name in ("x", "y", *CIRCULAR):
        return name
    if not is_angle(name):
        raise ValueError("it must be x, y, rhcp, lhcp, or an angle from x such as 45 deg")
    return linear(ANGLE.parse(name))


Polarization = Annotated[str, PlainValidator(_polarization)]


class BeamKeys(ScanKeys):
    """The keys of every scan of an antenna, with a radome or without."""

    aperture: Size
    co_polarization: Polarization | None = None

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

    def co_polar_note(self, co_polarization: str, scanned: Sequence[str]) -> Finding:
        if self.co_polarization:
            why = "as co_polarization says"
        elif len(scanned) == 1:
            why = "the only polarisation that is scanned"
        else:
            why = "the antenna's own polarisation. The key co_polarization chooses another"
        return note("co-polarization", f"Co-polar is {in_words(co_polarization)}, {why}.")

    def far_field(self, scan: Scan, second_plane: Scan | None = None) -> FarField:
        return antenna_far_field(scan, self.probe.model, self.aperture, second_plane)


class PatternKeys(BeamKeys):
    gain: Annotated[GainSpec, BeforeValidator(_direct)] | None = None
    gain_uncertainty: Annotated[Level, Field(ge=0)] = USUAL_GAIN_UNCERTAINTY_DB
    directions: DirectionGrid | None = None
    natural_grid: bool = False
    planes: Lengths | None = None
    export: Annotated[list[Literal["cut", "ffs", "ffd", "netcdf"]], OneOrMore] | None = None

    @model_validator(mode="after")
    def _probe_gain_known(self) -> Self:
        is_direct = self.gain is not None and not self.gain.standard
        if is_direct and not self.probe.pattern and self.probe.gain is None:
            raise ValueError(
                "gain: direct needs the probe's gain: give probe.pattern or probe.gain"
            )
        return self
