"""The plates that were measured at one angle, and their calibration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from analysis.arrays import Floats
from analysis.calibration import plates
from analysis.calibration.consistency import StandardsCheck
from analysis.calibration.gated_reflect_line import GatedReflectLine
from analysis.calibration.repeats import Repeats
from analysis.calibration.standards import Standard
from analysis.calibration.sweep_checks import check_repeats, check_sweeps, is_same_data, same_sweep
from analysis.calibration.transmission import Transmission
from analysis.calls.layers import specimen_of
from analysis.calls.plates.plate import MeasuredPlate, PlateMethod
from analysis.calls.plates.restated import restated
from analysis.calls.plates.results import CalibratedSample
from analysis.errors import DataError
from analysis.findings import Finding
from analysis.materials import permittivity
from analysis.materials.measured import MeasuredMaterial
from analysis.materials.specimen import PortData
from analysis.materials.stack import insertion_shifts
from analysis.materials.wall import Polarization, wall_response


@dataclass(frozen=True)
class PlateSet:
    """The standards and samples that were measured at one angle."""

    plates: Sequence[MeasuredPlate]
    frequency: Floats
    method: PlateMethod
    gate: float | None
    """The span of a time gate."""
    angle: float
    polarization: Polarization
    parameter: str = "S21"
    findings: Sequence[Finding] = ()
    """About the sweeps themselves. They touch every sample at every frequency."""

    def calibrate(self, plate: MeasuredPlate) -> CalibratedSample:
        label = plate.label
        repeats = replace(plate.read(self.parameter), name=label)
        ratio = plates.plain_ratio(self.frequency, self._reference, repeats)
        nominal = material = None
        if plate.nominal is not None:
            wave = (self.frequency, self.angle, self.polarization)
            nominal = wall_response(plate.nominal, *wave).insertion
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
        if plate.has_unknown:
            material = self._material(plate, label, transmission)
        return CalibratedSample.of(
            plate, self.frequency, self.angle, transmission, ratio, nominal, material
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
            return plates.by_gate(self.frequency, reference, repeats, self.gate, plate.thickness)
        return plates.by_thru(self.frequency, reference, repeats)

    def _material(self, plate: MeasuredPlate, label: str, found: Transmission) -> MeasuredMaterial:
        layers = plate.layers or []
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
        stacks = [plate.layers or () for plate in self._known_plates]
        slips = restated(names, stacks, self.frequency, self.angle, self.polarization)
        return self._check.findings(self._samples, slips)

    @cached_property
    def _samples(self) -> list[Repeats]:
        return [plate.read(self.parameter) for plate in self.plates if plate.is_sample]

    @cached_property
    def _thru(self) -> MeasuredPlate | None:
        return next((plate for plate in self.plates if plate.is_thru), None)

    @cached_property
    def _known_plates(self) -> list[MeasuredPlate]:
        """The thru comes first."""
        known = [plate for plate in self.plates if plate.is_standard]
        return sorted(known, key=lambda plate: not plate.is_thru)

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
        metal = next((plate for plate in self.plates if plate.metal), None)
        if not (self._thru and metal and metal.metal) or self.angle:
            raise DataError(
                "Gated-reflect-line needs the thru (`layers: []`) and a metal plate "
                "(`metal: THICKNESS`), at normal incidence."
            )
        return GatedReflectLine.solve(
            self.frequency, self._thru.two_port(), metal.two_port(), metal.metal
        )

    def _standard(self, plate: MeasuredPlate) -> Standard:
        layers = plate.layers or ()
        wave = (self.frequency, self.angle, self.polarization)
        return Standard(
            plate.read(self.parameter),
            known=wall_response(layers, *wave).insertion,
            substances=frozenset(layer.substance for layer in layers),
            shifts=insertion_shifts(plate.name, layers, *wave),
        )
