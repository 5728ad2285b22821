"""`analysis: permittivity`: one unknown layer, from its sweeps."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from analysis.calls.permittivity import USUAL_CALIBRATION_ERROR_DB, branch_hint, permittivity
from analysis.calls.ports import Choices, Method
from analysis.io.sweeps import common_frequency, read_sweep
from analysis.waveguides import walls_of
from lab.files.calibration import CalibrationSpec
from lab.files.data_files import SweepFile
from lab.files.fields import (
    Incidence,
    Incident,
    Length,
    Level,
    Model,
    NotNegative,
    Number,
    Positive,
    Size,
    SParameter,
)
from lab.files.layers import Layers, stack
from lab.measurements.base.job import Job
from lab.measurements.permittivity.results import material_result
from lab.reports.result import Result

_NO_FIXTURE = "No `fixture` is given, so it is taken as free space or coax."


def _width_if_named(given: object) -> object:
    """A name such as WR-90 stands for that waveguide's broad wall."""
    walls = walls_of(str(given))
    return walls[0] if walls else given


def _fixture_if_named(given: object) -> object:
    """Free space and coax both carry a TEM wave, and need no further key."""
    if not isinstance(given, str):
        return given
    name = given.lower().replace("-", " ").replace("_", " ")
    if name not in ("coax", "free space"):
        raise ValueError("it must be free-space, coax or {waveguide: WIDTH}")
    return Coax() if name == "coax" else Fixture()


def _start_if_bare_number(given: object) -> object:
    return {"eps": given} if isinstance(given, str | int | float) else given


class Fixture(Model):
    waveguide: Annotated[Size, BeforeValidator(_width_if_named)] | None = None


class Coax(Fixture):
    """As free space, but that no angle can have been forgotten."""


class Start(Model):
    eps: Annotated[Number, Positive]
    tan_delta: Number = 0.0


class PermittivityJob(Job):
    method: Method
    sample: SweepFile
    metal: SweepFile | None = None
    empty: SweepFile | None = None
    layers: Layers
    backing: Literal["air", "metal"] | None = None
    height: Length | None = None
    fixture: Annotated[Fixture, BeforeValidator(_fixture_if_named)] = Fixture()
    offsets: tuple[Annotated[Length, NotNegative], Annotated[Length, NotNegative]] = (0.0, 0.0)
    u_offsets: Annotated[Length, NotNegative] = 0.0
    reference: Literal["faces", "insertion"] = "faces"
    angle: Incidence = 0.0
    polarization: Incident = "te"
    parameter: SParameter | None = None
    calibration: CalibrationSpec | None = None
    start: Annotated[Start, BeforeValidator(_start_if_bare_number)] | None = None
    branch: int | None = Field(None, ge=0)
    conjugate: bool = False
    line_ohms: Annotated[Number, Positive] | None = None
    calibration_error: Annotated[Level, Field(lt=0)] = USUAL_CALIBRATION_ERROR_DB

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        Choices(
            method=self.method,
            unknown=[layer.unknown for layer in self.layers],
            has_metal=bool(self.metal),
            has_empty=bool(self.empty),
            backing=self.backing,
            height=self.height,
            is_waveguide=bool(self.fixture.waveguide),
            angle=self.angle,
            polarization=self.polarization,
            hint=branch_hint(self._start, self.branch),
        )
        return self

    @property
    def _start(self) -> complex | None:
        return self.start.eps * (1 - 1j * self.start.tan_delta) if self.start else None

    @property
    def _fixture(self) -> str | float:
        return self.fixture.waveguide or (
            "coax" if isinstance(self.fixture, Coax) else "free-space"
        )

    def analyse(self) -> Result:
        files = {"sample": self.sample, "metal": self.metal, "empty": self.empty}
        sweeps = {role: read_sweep(file.source) for role, file in files.items() if file}
        frequency = common_frequency(list(sweeps.values()))
        if self.calibration:
            correction = self.calibration.solved_for(list(sweeps.values()))
            sweeps = {role: correction.sweep(sweep) for role, sweep in sweeps.items()}
        found = permittivity(
            sweeps["sample"],
            method=self.method,
            layers=stack(self.layers, frequency),
            fixture=self._fixture,
            offsets=self.offsets,
            u_offsets=self.u_offsets,
            reference=self.reference,
            empty=sweeps.get("empty"),
            metal=sweeps.get("metal"),
            backing=self.backing,
            height=self.height,
            angle=self.angle,
            polarization=self.polarization,
            parameter=self.parameter,
            start=self._start,
            branch=self.branch,
            conjugate=self.conjugate,
            line_ohms=self.line_ohms,
            calibration_error_db=self.calibration_error,
        )
        if "fixture" not in self.model_fields_set and self.method != "reflection":
            found = replace(found, assumptions=[*found.assumptions, _NO_FIXTURE])
        return material_result(found)
