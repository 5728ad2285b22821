"""From the plates of a job or a run to the calibrations of `analysis`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from analysis.arrays import Complexes, Floats
from analysis.calibration import plates
from analysis.calibration.consistency import StandardsCheck
from analysis.calibration.gated_reflect_line import PARAMETERS, GatedReflectLine
from analysis.calibration.repeats import Repeats
from analysis.calibration.standards import Standard
from analysis.calibration.sweep_checks import check_repeats, check_sweeps, is_same_data, same_sweep
from analysis.calibration.transmission import Deviation, Transmission
from analysis.errors import DataError
from analysis.findings import Finding
from analysis.materials import permittivity
from analysis.materials.measured import MeasuredMaterial
from analysis.materials.specimen import PortData
from analysis.materials.stack import insertion_shifts
from analysis.materials.wall import Polarization, wall_response
from lab.files.gate import Gate
from lab.files.layers import stack
from lab.measurements.permittivity.specimen import specimen_of
from lab.measurements.transmission.keys import PlateMethod, PlateSpec
from lab.measurements.transmission.restated import restated


@dataclass(frozen=True)
class MeasuredPlate:
    name: str
    spec: PlateSpec
    read: Callable[[str], Repeats]
    """Gives one S-parameter's sweeps."""

    def two_port(self) -> dict[str, Complexes]:
        return {parameter: self.read(parameter).mean for parameter in PARAMETERS}


@dataclass(frozen=True)
class CalibratedSample:
    plate: MeasuredPlate
    label: str
    """The plate's name, with the incidence if that is not always normal."""
    frequency: Floats
    angle: float
    transmission: Transmission
    plain_ratio: Complexes
    nominal: Complexes | None
    """The insertion coefficient of its nominal stack."""
    material: MeasuredMaterial | None
    """Its unknown layer."""

    @property
    def off_nominal(self) -> Deviation | None:
        if self.nominal is None:
            return None
        return Deviation.between(self.transmission.value, self.nominal)

    @property
    def passed(self) -> bool | None:
        """Whether it keeps its limits, if it has any."""
        limits, off = self.plate.spec.limits, self.off_nominal
        if limits is None or off is None:
            return None
        return off.is_within(limits.magnitude or math.inf, limits.phase or math.inf)


@dataclass(frozen=True)
class PlateSet:
    """The standards and samples that were measured at one angle."""

    plates: Sequence[MeasuredPlate]
    frequency: Floats
    method: PlateMethod
    gate: Gate | None
    angle: float
    polarization: Polarization
    parameter: str = "S21"
    findings: Sequence[Finding] = ()
    """About the sweeps themselves. They touch every sample at every frequency."""

    def calibrate(self, plate: MeasuredPlate, label: str) -> CalibratedSample:
        repeats = replace(plate.read(self.parameter), name=label)
        ratio = plates.plain_ratio(self.frequency, self._reference, repeats)
        nominal = material = None
        if plate.spec.nominal is not None:
            layers = stack(plate.spec.nominal, self.frequency)
            nominal = wall_response(layers, self.frequency, self.angle, self.polarization).insertion
        transmission = self._transmission(plate, repeats)
        causes = [
            *self.findings,
            *self._about_standards,
            *self._about_sweeps([repeats]),
            *self._about_repeats(repeats),
            *self._twins(plate),
            *self._check.apart_from(repeats, transmission.value, nominal),
        ]
        transmission = transmission.with_findings_on_all_points(causes)
        if plate.spec.has_unknown:
            material = self._material(plate, label, transmission)
        return CalibratedSample(
            plate, label, self.frequency, self.angle, transmission, ratio, nominal, material
        )

    def _transmission(self, plate: MeasuredPlate, repeats: Repeats) -> Transmission:
        if self.method == "cross-ratio":
            return plates.by_cross_ratio(self.frequency, self._widened_standards, repeats)
        reference = self._reference
        if self.method == "grl":
            return plates.by_gated_reflect_line(
                self.frequency, self._grl, reference, repeats, plate.two_port()
            )
        if self.gate:
            if self._thru is None:
                raise DataError("A time gate needs the thru: a plate with `layers: []`.")
            return plates.by_gate(
                self.frequency, reference, repeats, self.gate.span, plate.spec.thickness
            )
        return plates.by_thru(self.frequency, reference, repeats)

    def _material(self, plate: MeasuredPlate, label: str, found: Transmission) -> MeasuredMaterial:
        layers = plate.spec.layers or []
        specimen = specimen_of(
            layers, self.frequency, self.angle, self.polarization, on_metal=False, name=label
        )
        material = permittivity.from_transmission(
            specimen,
            PortData({"S21": found.value}, is_insertion=True),
            noise=found.rms_error,
            calibrated=~found.extrapolated,
        )
        return material.with_findings_on_all_points(found.on_all_points)

    def _about_sweeps(self, samples: Sequence[Repeats]) -> list[Finding]:
        """Those of the standards, and of these samples."""
        used = [*(standard.measured for standard in self._standards), *samples]
        return check_sweeps(self.frequency, {f"'{plate.name}'": plate.sweeps for plate in used})

    def _about_repeats(self, sample: Repeats) -> list[Finding]:
        used = [*(standard.measured for standard in self._standards), sample]
        return [finding for plate in used for finding in check_repeats(plate)]

    def _twins(self, plate: MeasuredPlate) -> list[Finding]:
        """Two samples may be alike, but no two sweeps are the same."""
        return [
            same_sweep(f"'{one.name}'", f"'{other.name}'")
            for one, other in combinations(self._samples, 2)
            if plate.name in (one.name, other.name) and is_same_data(one.mean, other.mean)
        ]

    @cached_property
    def _about_standards(self) -> list[Finding]:
        if self._about_sweeps([]):  # that explains whatever misfit the standards have
            return []
        names = [plate.name for plate in self._known_plates]
        stacks = [stack(plate.spec.layers or (), self.frequency) for plate in self._known_plates]
        slips = restated(names, stacks, self.frequency, self.angle, self.polarization)
        return self._check.findings(self._samples, slips)

    @cached_property
    def _samples(self) -> list[Repeats]:
        return [plate.read(self.parameter) for plate in self.plates if plate.spec.is_sample]

    @cached_property
    def _thru(self) -> MeasuredPlate | None:
        return next((plate for plate in self.plates if plate.spec.is_thru), None)

    @cached_property
    def _known_plates(self) -> list[MeasuredPlate]:
        """The thru comes first."""
        known = [plate for plate in self.plates if plate.spec.is_standard]
        return sorted(known, key=lambda plate: not plate.spec.is_thru)

    @cached_property
    def _standards(self) -> list[Standard]:
        return [self._standard(plate) for plate in self._known_plates]

    @property
    def _check(self) -> StandardsCheck:
        return StandardsCheck(self.frequency, self._standards)

    @cached_property
    def _widened_standards(self) -> list[Standard]:
        return self._check.with_misfit_as_uncertainty()

    @property
    def _reference(self) -> Standard:
        """What a plain ratio is taken to: the thru, or else the first standard."""
        if not self._standards:
            raise DataError("No plate is a standard. Give the thru as `layers: []`.")
        return self._standards[0]

    @cached_property
    def _grl(self) -> GatedReflectLine:
        metal = next((plate for plate in self.plates if plate.spec.metal), None)
        if not (self._thru and metal and metal.spec.metal) or self.angle:
            raise DataError(
                "Gated-reflect-line needs the thru (`layers: []`) and a metal plate "
                "(`metal: THICKNESS`), at normal incidence."
            )
        return GatedReflectLine.solve(
            self.frequency, self._thru.two_port(), metal.two_port(), metal.spec.metal
        )

    def _standard(self, plate: MeasuredPlate) -> Standard:
        layers = stack(plate.spec.layers or (), self.frequency)
        wave = (self.frequency, self.angle, self.polarization)
        return Standard(
            plate.read(self.parameter),
            known=wall_response(layers, *wave).insertion,
            substances=frozenset(layer.substance for layer in layers),
            shifts=insertion_shifts(plate.name, layers, *wave),
        )


def calibrate_samples(sets: Sequence[PlateSet]) -> list[CalibratedSample]:
    """Every sample at every angle."""
    oblique = any(plate_set.angle for plate_set in sets)
    samples = []
    for plate_set in sets:
        incidence = f"{math.degrees(plate_set.angle):g}° {plate_set.polarization.upper()}"
        for plate in plate_set.plates:
            if plate.spec.is_sample:
                label = f"{plate.name} at {incidence}" if oblique else plate.name
                samples.append(plate_set.calibrate(plate, label))
    return samples
