"""`analysis: permittivity`: one unknown layer, from its sweeps."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from analysis.arrays import Floats
from analysis.calibration.reflectivity import against_metal
from analysis.findings import Finding, note
from analysis.io.sweeps import Sweep, common_frequency, read_sweep
from analysis.materials import permittivity
from analysis.materials.measured import MeasuredMaterial
from analysis.materials.permittivity import BranchHint
from analysis.materials.specimen import PortData, Specimen, waveguide_angle
from analysis.patterns.probes import WAVEGUIDES
from lab.files.calibration import CalibrationSpec, doubt_if_uncorrected
from lab.files.data_files import SweepFile
from lab.files.fields import (
    Incidence,
    Incident,
    Length,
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


def _width_if_named(given: object) -> object:
    """A name such as WR-90 stands for that waveguide's broad wall."""
    name = str(given).lower().replace("-", "")
    return WAVEGUIDES[name][0] if name in WAVEGUIDES else given


def _fixture_if_named(given: object) -> object:
    """Free space and coax both carry a TEM wave, and need no further key."""
    if not isinstance(given, str):
        return given
    if given.lower().replace("-", " ").replace("_", " ") not in ("coax", "free space"):
        raise ValueError("it must be free-space, coax or {waveguide: WIDTH}")
    return {}


def _start_if_bare_number(given: object) -> object:
    return {"eps": given} if isinstance(given, str) else given


class Fixture(Model):
    waveguide: Annotated[Size, BeforeValidator(_width_if_named)] | None = None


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
    reference: Literal["faces", "insertion"] = "faces"
    angle: Incidence = 0.0
    polarization: Incident = "te"
    parameter: SParameter | None = None
    calibration: CalibrationSpec | None = None
    start: Annotated[Start, BeforeValidator(_start_if_bare_number)] | None = None
    branch: int | None = Field(None, ge=0)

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
        if self.method == "reflection":
            material = self._from_reflection(self._specimen(frequency), sweeps)
        else:
            material = self._from_two_port(self._specimen(frequency), sweeps)
        result = material_result(material.with_findings_on_all_points(findings))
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
        return specimen_of(self.layers, frequency, angle, self.polarization, on_metal=on_metal)

    def _from_reflection(self, specimen: Specimen, sweeps: Mapping[str, Sweep]) -> MeasuredMaterial:
        sample = sweeps["sample"]
        measured = list(sample.traces)
        parameter = self.parameter or (measured[0] if len(measured) == 1 else "S11")
        traces = {role: sweep.trace(parameter) for role, sweep in sweeps.items()}
        if self.metal:
            reflectivity = against_metal(traces["sample"], traces["metal"], traces.get("empty", 0))
            return permittivity.from_reflectivity(specimen, reflectivity, self.height, self._hint)
        material = permittivity.from_reflection(
            specimen, traces["sample"], self.offsets[0], self._hint
        )
        taken = note(
            "no-metal-plate", f"{parameter} is taken as calibrated, since no metal plate is given."
        )
        return material.with_findings_on_all_points(
            [taken, *doubt_if_uncorrected(sample, [parameter])]
        )

    def _from_two_port(self, specimen: Specimen, sweeps: Mapping[str, Sweep]) -> MeasuredMaterial:
        sample = sweeps["sample"]
        forward = self.parameter or "S21"
        needed = [*_NEEDED_BESIDE_S21[self.method], forward]
        traces = sample.traces | sample.together(needed)
        traces["S21"] = sample.trace(forward)
        if self.empty:
            traces["S21"] = traces["S21"] / sweeps["empty"].trace(forward)
        data = PortData(traces, self.offsets, self._is_insertion)
        if self.method == "nrw":
            material = permittivity.by_nrw(specimen, data, self._hint)
        elif self.method == "nist":
            material = permittivity.by_nist(specimen, data, self._hint)
        else:
            material = permittivity.from_transmission(specimen, data, self._hint)
        if self.empty:  # a ratio needs no calibration
            return material
        return material.with_findings_on_all_points(doubt_if_uncorrected(sample, needed))

    def _assumptions(self) -> list[str]:
        """What a reader must check first, because a mix-up can triple ε′ unnoticed."""
        if self.method == "reflection":
            return []
        assumptions = [S21_AS_INSERTION if self._is_insertion else S21_AT_FACES]
        if "fixture" not in self.model_fields_set:
            assumptions.append("No `fixture` is given, so it is taken as free space or coax.")
        return assumptions
