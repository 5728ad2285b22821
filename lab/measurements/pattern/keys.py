"""The keys of an antenna's pattern and gain, whatever the surface of its scan."""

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
from analysis.patterns.gain import horn_size
from analysis.patterns.polarization import CIRCULAR, in_words, linear
from analysis.scans.levels import USUAL_GAIN_UNCERTAINTY_DB
from lab.files.data_files import ScanFiles
from lab.files.fields import (
    Angles,
    File,
    Level,
    Model,
    OneOrMore,
)
from lab.files.quantities import ANGLE, is_angle
from lab.measurements.pattern.match import Match
from lab.measurements.scan.keys import ProbeKeys

MOST_ROWS = 5_000_000  # a judgement: such a table is about a gigabyte for each frequency
_ROUNDING = 1 + 1e-6  # programs round frequencies to six or seven digits


class GainSpec(Model):
    """Gain by comparison with a standard, or by the direct method if there is none."""

    standard: ScanFiles | None = None
    gain: Level | None = None
    gain_table: File | None = None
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

    def horn_size(self, frequency: float) -> float:
        """The longer side of a horn with the standard's gain."""
        return horn_size(self.known_db(frequency) + self.loss, frequency)

    def try_with(self, frequency: Floats, parameters: Sequence[str]) -> None:
        self.known_db(frequency.min())
        self.known_db(frequency.max())


def _direct(given: object) -> object:
    """`gain: direct` stands for a `GainSpec` without a standard."""
    if isinstance(given, str) and given != "direct":
        raise ValueError("it must be direct, or {standard: FILE, gain: ...}")
    return {} if given == "direct" else given


Direct = BeforeValidator(_direct)


class DirectionGrid(Model):
    theta: Angles
    phi: Angles

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        if len(self.theta) * len(self.phi) > MOST_ROWS:
            raise ValueError(f"that is more than the limit of {MOST_ROWS} directions")
        return self


def _polarization(given: object) -> str:
    """An angle becomes the name of that linear polarisation."""
    if isinstance(given, int | float):
        return linear(ANGLE.parse(given))
    name = str(given).strip().lower()
    if name in ("x", "y", *CIRCULAR):
        return name
    if not is_angle(name):
        raise ValueError("it must be x, y, rhcp, lhcp, or an angle from x such as 45 deg")
    return linear(ANGLE.parse(name))


Polarization = Annotated[str, PlainValidator(_polarization)]
Exports = Annotated[list[Literal["cut", "ffs", "ffd", "netcdf", "sph"]], OneOrMore]


class PolarizationKeys(Model):
    co_polarization: Polarization | None = None

    def co_polar_note(self, co_polarization: str, scanned: Sequence[str]) -> Finding:
        if self.co_polarization:
            why = "as co_polarization says"
        elif len(scanned) == 1:
            why = "the only polarisation that is scanned"
        else:
            why = "the antenna's own polarisation. The key co_polarization chooses another"
        return note("co-polarization", f"Co-polar is {in_words(co_polarization)}, {why}.")


class AntennaKeys(PolarizationKeys, ProbeKeys):
    gain: Annotated[GainSpec, Direct] | None = None
    gain_uncertainty: Annotated[Level, Field(ge=0)] = USUAL_GAIN_UNCERTAINTY_DB
    match: Match | None = None
    directions: DirectionGrid | None = None
    export: Exports | None = None

    @model_validator(mode="after")
    def _gain_is_known(self) -> Self:
        if self.match and not self.gain:
            raise ValueError("match serves only the radiation efficiency, which needs gain")
        is_direct = self.gain is not None and not self.gain.standard
        if is_direct and not self.probe.pattern and self.probe.gain is None:
            raise ValueError(
                "gain: direct needs the probe's gain: give probe.pattern or probe.gain, as in "
                "`probe: {gain: 1.76 dBi}`"
            )
        return self
