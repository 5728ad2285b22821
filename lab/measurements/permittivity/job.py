"""`analysis: permittivity`: one unknown layer, from its sweeps."""

from collections.abc import Callable, Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from analysis.arrays import Complexes
from analysis.io.sweeps import Sweep, common_frequency, read_sweep
from analysis.materials import permittivity
from analysis.materials.permittivity import Specimen
from analysis.patterns.probes import WAVEGUIDES
from lab.files.calibration import CalibrationSpec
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
from lab.files.layers import Layers
from lab.measurements.base.job import Job
from lab.measurements.permittivity.results import Solved, material_result
from lab.measurements.permittivity.solve import MEANINGS, Problem
from lab.reports.result import Result


def _width(given: object) -> object:
    return WAVEGUIDES.get(str(given).lower().replace("-", ""), [given])[0]


class Fixture(Model):
    waveguide: Annotated[Size, BeforeValidator(_width)] | None = None


class Start(Model):
    eps: Annotated[Number, Positive]
    tan_delta: Number = 0.0


def _fixture(given: object) -> object:
    """Free space and coax both carry a TEM wave, and need no further word."""
    if isinstance(given, str) and given.lower().replace("-", " ").replace("_", " ") not in (
        "coax",
        "free space",
    ):
        raise ValueError("it must be free-space, coax or {waveguide: WIDTH}")
    return {} if isinstance(given, str) else given


class PermittivityJob(Job):
    method: Literal["reflection", "transmission", "nist", "nrw"]
    sample: SweepFile
    metal: SweepFile | None = None
    empty: SweepFile | None = None
    layers: Layers
    backing: Literal["air", "metal"] | None = None
    height: Length | None = None
    fixture: Annotated[Fixture, BeforeValidator(_fixture)] = Fixture()
    offsets: tuple[Annotated[Length, NotNegative], Annotated[Length, NotNegative]] = (0.0, 0.0)
    reference: Literal["faces", "insertion"] = "faces"
    angle: Incidence = 0.0
    polarization: Incident = "te"
    parameter: SParameter | None = None
    calibration: CalibrationSpec | None = None
    start: (
        Annotated[Start, BeforeValidator(lambda v: {"eps": v} if isinstance(v, str) else v)] | None
    ) = None
    branch: int | None = Field(None, ge=0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        reflects = self.method == "reflection"
        rules = {
            "exactly one layer must be unknown": sum(layer.unknown for layer in self.layers) == 1,
            "nrw takes a single layer, at normal incidence": (
                self.method != "nrw" or (len(self.layers) == 1 and not self.angle)
            ),
            "metal, height and a metal backing go with method: reflection": (
                reflects or not (self.metal or self.height or self.backing == "metal")
            ),
            "empty goes with metal, or with method: transmission": (
                not self.empty or bool(self.metal) or self.method == "transmission"
            ),
            "a waveguide fixes the angle and the polarization": (
                not self.fixture.waveguide or (not self.angle and self.polarization == "te")
            ),
            "give either start or branch": self.start is None or self.branch is None,
        }
        if broken := [rule for rule, kept in rules.items() if not kept]:
            raise ValueError(broken[0])
        return self

    def analyse(self) -> Result:
        files = {"sample": self.sample, "metal": self.metal, "empty": self.empty}
        sweeps = {role: read_sweep(file.source) for role, file in files.items() if file}
        frequency = common_frequency(list(sweeps.values()))
        notes = Result("")
        if self.calibration:
            sweeps = dict(
                zip(sweeps, self.calibration.applied([*sweeps.values()], notes), strict=True)
            )
        width = self.fixture.waveguide
        angle = permittivity.waveguide_angle(frequency, width) if width else self.angle
        on_metal = self.method == "reflection" and self.backing != "air"
        problem = Problem.of(self.layers, frequency, angle, self.polarization, on_metal)
        if self.method == "reflection":
            result = self._reflection(problem, sweeps)
        else:
            result = self._two_port(problem, sweeps)
        result.add(notes)
        if width:
            result.old_notes.append(f"TE10 mode of a waveguide {1000 * width:g} mm wide.")
        elif "fixture" not in self.model_fields_set and self.method != "reflection":
            result.banners.append("No `fixture` is given, so it is taken as free space or coax.")
        return result

    def _start(self, specimen: Specimen) -> complex | None:
        if self.branch is None:
            return self.start.eps * (1 - 1j * self.start.tan_delta) if self.start else None
        # In the middle of that many whole wavelengths (half, on metal) at the first frequency.
        turn = np.pi if self.method == "reflection" else 2 * np.pi
        equation = specimen.equation("reflection", specimen.air(0))
        return complex(equation.eps(np.array([(self.branch + 0.5) * turn + 0j]), np.array([0]))[0])

    def _reflection(self, problem: Problem, sweeps: Mapping[str, Sweep]) -> Result:
        measured = list(sweeps["sample"].traces)
        parameter = self.parameter or (measured[0] if len(measured) == 1 else "S11")
        traces = {role: sweep.trace(parameter) for role, sweep in sweeps.items()}
        start = self._start(problem.specimen)
        if "metal" not in traces:
            at_face = traces["sample"] / problem.specimen.air(2 * self.offsets[0])
            result = problem.solve("reflection", lambda _: at_face, start=start)
            result.old_notes.append(
                f"{parameter} is taken as calibrated, since no metal plate is given."
            )
            result.old_warnings += sweeps["sample"].calibration_warnings([parameter])
            return result
        return problem.on_plate(permittivity.reflectivity(**traces), self.height, start=start)

    def _two_port(self, problem: Problem, sweeps: Mapping[str, Sweep]) -> Result:
        sample, through = sweeps["sample"], self.parameter or "S21"
        needed = {"transmission": (), "nrw": ("S11",), "nist": ("S11", "S12", "S22")}[self.method]
        traces = (
            sample.traces | sample.together([*needed, through]) | {"S21": sample.trace(through)}
        )
        reference = "insertion" if self.empty else self.reference
        if self.empty:
            traces["S21"] = traces["S21"] / sweeps["empty"].trace(through)

        def faces(specimen: Specimen) -> dict[str, Complexes]:
            return permittivity.at_faces(specimen, traces, self.offsets, reference == "insertion")

        def determinant(specimen: Specimen) -> Complexes:
            s = faces(specimen)
            return s["S21"] * s["S12"] - s["S11"] * s["S22"]

        start = self._start(problem.specimen)
        if self.method == "nist":
            result = problem.solve("nist", determinant, start=start)
        elif self.method == "transmission":
            result = problem.solve(
                "transmission", lambda specimen: faces(specimen)["S21"], start=start
            )
        else:
            result = self._nrw(problem, faces, start)
        result.banners.append(MEANINGS[reference])
        if not self.empty:
            result.old_warnings += sample.calibration_warnings([*needed, through])
        return result

    def _nrw(
        self,
        problem: Problem,
        faces: Callable[[Specimen], dict[str, Complexes]],
        start: complex | None,
    ) -> Result:
        def solve(specimen: Specimen, order: int | None) -> permittivity.TwoPortMaterial:
            return permittivity.nicolson_ross_weir(
                specimen, *permittivity.symmetrised(faces(specimen)), order
            )

        specimen, order = problem.specimen, self.branch
        if self.start and start:  # taken as ε·μ
            phase = specimen.equation("nist", specimen.air(0)).phase(
                np.array([start]), np.array([0])
            )
            order = int(phase[0].real / (2 * np.pi))
        found = solve(specimen, order)
        others = [solve(changed, order) for changed in problem.neighbours()]
        return material_result(
            specimen.frequency,
            Solved(found.eps, [other.eps.eps - found.eps.eps for other in others]),
            Solved(found.mu, [other.mu.eps - found.mu.eps for other in others]),
            notes=problem.notes("Nicolson-Ross-Weir, from the mean of both directions."),
        )
