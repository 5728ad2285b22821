"""`analysis: permittivity`: one unknown layer, from its sweeps."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from analysis.arrays import Complexes, Floats
from analysis.calibration.passivity import check_ratio
from analysis.calibration.reflectivity import against_metal, check_against_metal
from analysis.findings import Finding, note
from analysis.io.sweeps import Sweep, common_frequency, read_sweep
from analysis.materials.branches import BranchHint
from analysis.materials.impedance import check_reference, renormalised
from analysis.materials.measurement import Measurement
from analysis.materials.permittivity import measure
from analysis.materials.specimen import Observable, PortData, Specimen, waveguide_angle
from analysis.ripple import LEAST_CALIBRATION_ERROR
from analysis.units import decibels
from analysis.waveguides import WAVEGUIDES
from lab.files.calibration import CalibrationSpec, doubt_if_uncorrected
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
from lab.files.layers import Layers, unknown_layers
from lab.measurements.base.job import Job
from lab.measurements.permittivity.results import S21_AS_INSERTION, S21_AT_FACES, material_result
from lab.measurements.permittivity.specimen import specimen_of
from lab.reports.result import Result

_NEEDED_BESIDE_S21 = {"transmission": (), "nrw": ("S11",), "nist": ("S11", "S12", "S22")}
_TWO_PORT = ("S11", "S21", "S12", "S22")


def _width_if_named(given: object) -> object:
    """A name such as WR-90 stands for that waveguide's broad wall."""
    name = str(given).lower().replace("-", "")
    return WAVEGUIDES[name][0] if name in WAVEGUIDES else given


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
    method: Literal["reflection", "transmission", "nist", "nrw"]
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
    calibration_error: Annotated[Level, Field(lt=0)] = float(decibels(LEAST_CALIBRATION_ERROR))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(unknown_layers(self.layers)) != 1:
            raise ValueError("exactly one layer must be unknown")
        if self.method == "nrw" and (len(self.layers) > 1 or self.angle):
            raise ValueError("nrw takes a single layer, at normal incidence")
        if self.method != "reflection" and (self.metal or self.height or self.backing == "metal"):
            raise ValueError("metal, height and a metal backing go with method: reflection")
        if self.empty and not self.metal and self.method != "transmission":
            raise ValueError("empty goes with metal, or with method: transmission")
        if self.fixture.waveguide and (self.angle or self.polarization != "te"):
            raise ValueError("a waveguide fixes the angle and the polarization")
        if self.start is not None and self.branch is not None:
            raise ValueError("give either start or branch")
        return self

    def analyse(self) -> Result:
        files = {"sample": self.sample, "metal": self.metal, "empty": self.empty}
        sweeps = {role: read_sweep(file.source) for role, file in files.items() if file}
        frequency = common_frequency(list(sweeps.values()))
        findings: list[Finding] = []
        if self.calibration:
            correction = self.calibration.solved_for(list(sweeps.values()))
            sweeps = {role: correction.sweep(sweep) for role, sweep in sweeps.items()}
            findings += correction.terms.findings
        if width := self.fixture.waveguide:
            text = f"TE10 mode of a waveguide {1000 * width:g} mm wide."
            findings.append(note("waveguide", text))
        read = self._reflection if self.method == "reflection" else self._two_port
        data, of_data = read(frequency, sweeps)
        measurement = Measurement(
            self._specimen(frequency), Observable(self.method), data, self._hint
        )
        material = measure(measurement, calibration_error=10 ** (self.calibration_error / 20))
        result = material_result(material.with_findings_on_all_points([*of_data, *findings]))
        result.banners += self._assumptions()
        return result

    @property
    def _hint(self) -> BranchHint:
        if self.start:
            return BranchHint(eps=self.start.eps * (1 - 1j * self.start.tan_delta))
        return BranchHint(order=self.branch)

    @property
    def _is_insertion(self) -> bool:
        return self.empty is not None or self.reference == "insertion"

    def _specimen(self, frequency: Floats) -> Specimen:
        width = self.fixture.waveguide
        angle = waveguide_angle(frequency, width) if width else self.angle
        on_metal = self.method == "reflection" and self.backing != "air"
        specimen = specimen_of(self.layers, frequency, angle, self.polarization, on_metal=on_metal)
        return replace(specimen, is_in_line=bool(width) or isinstance(self.fixture, Coax))

    def _trace(self, sweep: Sweep, parameter: str) -> Complexes:
        trace = sweep.trace(parameter)
        return trace.conj() if self.conjugate else trace

    def _reflection(
        self, frequency: Floats, sweeps: Mapping[str, Sweep]
    ) -> tuple[PortData, list[Finding]]:
        sample = sweeps["sample"]
        measured = list(sample.traces)
        parameter = self.parameter or (measured[0] if len(measured) == 1 else "S11")
        traces = {role: self._trace(sweep, parameter) for role, sweep in sweeps.items()}
        if self.metal:
            three = (traces["sample"], traces["metal"], traces.get("empty", 0.0))
            offsets = (-(self.height or 0.0), 0.0)
            data = PortData(
                {"S11": against_metal(*three)},
                offsets,
                on_plate=self.height is None,
                u_offsets=self.u_offsets,
            )
            return data, check_against_metal(frequency, *three)
        taken = note(
            "no-metal-plate", f"{parameter} is taken as calibrated, since no metal plate is given."
        )
        data, found = self._in_line({"S11": traces["sample"]}, sample)
        return data, [taken, *doubt_if_uncorrected(sample, [parameter]), *found]

    def _two_port(
        self, frequency: Floats, sweeps: Mapping[str, Sweep]
    ) -> tuple[PortData, list[Finding]]:
        sample = sweeps["sample"]
        forward = self.parameter or "S21"
        needed = [*_NEEDED_BESIDE_S21[self.method], forward]
        sample.together(needed)
        s21 = self._trace(sample, forward)
        if self.empty:  # a ratio needs no calibration, and the other traces may have none
            empty = self._trace(sweeps["empty"], forward)
            found = check_ratio(frequency, s21, empty)
            return PortData({"S21": s21 / empty}, is_insertion=True, has_fixed_planes=True), found
        # With another parameter in the place of S21, the file's other traces say nothing of it.
        spare = set(sample.traces) - sample.uncorrected if forward == "S21" else set()
        names = [name for name in _TWO_PORT if name in spare or name in needed]
        data, found = self._in_line(
            {n: self._trace(sample, n) for n in names} | {"S21": s21}, sample
        )
        return data, [*doubt_if_uncorrected(sample, needed), *found]

    def _in_line(
        self, traces: dict[str, Complexes], sweep: Sweep
    ) -> tuple[PortData, list[Finding]]:
        """Calibrated traces, referred to the impedance of the empty line."""
        ohms = next(iter(sweep.reference_ohms.values()), None)
        data = PortData(traces, self.offsets, self._is_insertion, u_offsets=self.u_offsets)
        if not ohms:
            return data, []
        if self.line_ohms:
            return replace(data, traces=renormalised(traces, ohms, self.line_ohms)), []
        return replace(data, ohms=ohms), check_reference(sweep.name, ohms, self.method == "nrw")

    def _assumptions(self) -> list[str]:
        """What a reader must check first, because a mix-up can triple ε′ unnoticed."""
        if self.method == "reflection":
            return []
        assumptions = [S21_AS_INSERTION if self._is_insertion else S21_AT_FACES]
        if "fixture" not in self.model_fields_set:
            assumptions.append("No `fixture` is given, so it is taken as free space or coax.")
        return assumptions
