"""The S-parameters that a method of `permittivity` takes, and the choices that it allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from analysis.arrays import Complexes, Floats
from analysis.calibration.error_terms import is_reflection
from analysis.calibration.passivity import check_ratio
from analysis.calibration.reflectivity import against_metal, check_against_metal
from analysis.errors import DataError
from analysis.findings import Finding, note
from analysis.io.sweeps import Sweep, doubt_if_uncorrected
from analysis.materials.branches import BranchHint
from analysis.materials.impedance import check_reference, renormalised
from analysis.materials.specimen import PortData
from analysis.materials.wall import Polarization

Method = Literal["reflection", "transmission", "nist", "nrw"]

_NEEDED_BESIDE_S21 = {"transmission": (), "nrw": ("S11",), "nist": ("S11", "S12", "S22")}
_TWO_PORT = ("S11", "S21", "S12", "S22")


@dataclass(frozen=True)
class Choices:
    """The arguments that must suit each other. A job tries them as soon as it is read."""

    method: Method
    unknown: Sequence[bool]
    """For each layer."""
    has_metal: bool
    has_empty: bool
    backing: str | None
    height: float | None
    is_waveguide: bool
    angle: float
    polarization: Polarization
    hint: BranchHint

    def __post_init__(self) -> None:
        if sum(self.unknown) != 1:
            raise DataError("exactly one layer must be unknown")
        if self.method == "nrw" and (len(self.unknown) > 1 or self.angle):
            raise DataError("nrw takes a single layer, at normal incidence")
        is_on_metal = self.has_metal or self.height or self.backing == "metal"
        if self.method != "reflection" and is_on_metal:
            raise DataError("metal, height and a metal backing go with method: reflection")
        if self.has_empty and not self.has_metal and self.method != "transmission":
            raise DataError("empty goes with metal, or with method: transmission")
        if self.is_waveguide and (self.angle or self.polarization != "te"):
            raise DataError("a waveguide fixes the angle and the polarization")


@dataclass(frozen=True)
class Ports:
    """From the sweeps to the S-parameters that the method takes, and what they show."""

    sweeps: Mapping[str, Sweep]
    frequency: Floats
    choices: Choices
    planes: PortData
    """Where the reference planes lie. It has no traces."""
    parameter: str | None
    conjugate: bool
    line_ohms: float | None

    def reflection(self) -> tuple[PortData, list[Finding]]:
        sample, height = self.sweeps["sample"], self.choices.height
        measured = list(sample.traces)
        parameter = self.parameter or (measured[0] if len(measured) == 1 else "S11")
        traces = {role: self._trace(sweep, parameter) for role, sweep in self.sweeps.items()}
        if "metal" in traces:
            three = (traces["sample"], traces["metal"], traces.get("empty", 0.0))
            data = PortData(
                {"S11": against_metal(*three)},
                (-(height or 0.0), 0.0),
                on_plate=height is None,
                u_offsets=self.planes.u_offsets,
            )
            return data, check_against_metal(self.frequency, *three)
        taken = note(
            "no-metal-plate", f"{parameter} is taken as calibrated, since no metal plate is given."
        )
        data, found = self._in_line({"S11": traces["sample"]}, sample)
        return data, [taken, *doubt_if_uncorrected(sample, [parameter]), *found]

    def two_port(self) -> tuple[PortData, list[Finding]]:
        sample, forward = self.sweeps["sample"], self.parameter or "S21"
        if self.choices.method != "transmission" and is_reflection(forward):
            raise DataError(
                f"{self.choices.method} needs a transmission too, but parameter is {forward}."
            )
        needed = [*_NEEDED_BESIDE_S21[self.choices.method], forward]
        sample.together(needed)
        s21 = self._trace(sample, forward)
        if "empty" in self.sweeps:  # a ratio needs no calibration; the other traces may have none
            empty = self._trace(self.sweeps["empty"], forward)
            found = check_ratio(self.frequency, s21, empty)
            return PortData({"S21": s21 / empty}, is_insertion=True, has_fixed_planes=True), found
        # With another parameter in the place of S21, the file's other traces say nothing of it.
        spare = set(sample.traces) - sample.uncorrected if forward == "S21" else set()
        names = [name for name in _TWO_PORT if name in spare or name in needed]
        if is_reflection(forward):  # only by its name
            names = []
        traces = {name: self._trace(sample, name) for name in names}
        data, found = self._in_line(traces | {"S21": s21}, sample)
        return data, [*doubt_if_uncorrected(sample, needed), *found]

    def _trace(self, sweep: Sweep, parameter: str) -> Complexes:
        trace = sweep.trace(parameter)
        return trace.conj() if self.conjugate else trace

    def _in_line(
        self, traces: dict[str, Complexes], sweep: Sweep
    ) -> tuple[PortData, list[Finding]]:
        """Calibrated traces, referred to the impedance of the empty line."""
        ohms = next(iter(sweep.reference_ohms.values()), None)
        data = replace(self.planes, traces=traces)
        if not ohms:
            return data, []
        if self.line_ohms:
            return replace(data, traces=renormalised(traces, ohms, self.line_ohms)), []
        finds_mu = self.choices.method == "nrw"
        return replace(data, ohms=ohms), check_reference(sweep.name, ohms, finds_mu)
