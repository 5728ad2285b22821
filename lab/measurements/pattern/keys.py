"""The keys of an antenna's pattern and gain, whatever the surface of its scan."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from analysis.arrays import Floats
from analysis.calls.antenna.call import far_field
from analysis.calls.antenna.results import AntennaPattern
from analysis.calls.antenna.set_up import MOST_ROWS, check_gain
from analysis.calls.gains import GainStandard, KnownGain
from analysis.io.samples import Samples
from analysis.patterns.polarization import CIRCULAR, linear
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
from lab.measurements.pattern.exports import try_exports
from lab.measurements.pattern.match import Match
from lab.measurements.scan.keys import ProbeKeys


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
    def known(self) -> KnownGain:
        if self.gain_table:
            return KnownGain.read(self.gain_table)
        return KnownGain.of("gain", self.gain or 0.0)

    def try_with(self, frequency: Floats, parameters: Sequence[str]) -> None:
        self.known.at(frequency.min())
        self.known.at(frequency.max())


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

    @property
    def angles(self) -> tuple[Floats, Floats]:
        return np.array(self.theta), np.array(self.phi)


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


class AntennaKeys(PolarizationKeys, ProbeKeys):
    gain: Annotated[GainSpec, Direct] | None = None
    gain_uncertainty: Annotated[Level, Field(ge=0)] = USUAL_GAIN_UNCERTAINTY_DB
    match: Match | None = None
    directions: DirectionGrid | None = None
    export: Exports | None = None

    @model_validator(mode="after")
    def _gain_is_known(self) -> Self:
        is_direct = self.gain is not None and not self.gain.standard
        check_gain(self.probe.stated, bool(self.gain), is_direct, bool(self.match))
        return self

    def far_field_of(self, samples: Samples, **own: Any) -> AntennaPattern:
        """`own` are the arguments of this surface. Made-up samples only try the keys."""
        gain: GainStandard | Literal["direct"] | None = "direct" if self.gain else None
        if self.gain and self.gain.standard:
            # If the antenna has one frequency, the standard is read at it, and need state none.
            only = samples.frequencies[0] if len(samples.frequencies) == 1 else None
            gain = self.gain_standard(self.gain.standard, only)
        found = far_field(
            samples,
            probe=self.probe.stated,
            conjugate=self.conjugate,
            co_polarization=self.co_polarization,
            gain=gain,
            gain_uncertainty_db=self.gain_uncertainty,
            match=self.match.stated if self.match else None,
            directions=self.directions.angles if self.directions else None,
            **own,
        )
        if samples.is_made_up:
            try_exports(found.patterns, self.export or ())
        return found

    @abstractmethod
    def gain_standard(self, files: ScanFiles, frequency: float | None) -> GainStandard:
        """The standard that `gain` names, read at that frequency or at all."""
