"""`procedure: plate-swap`: the changer brings the thru, standards and samples into the beam."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from analysis.arrays import Complexes
from analysis.calibration import gated_reflect_line, gating
from analysis.calibration.plate_geometry import PlateGeometry
from analysis.calibration.plates import shows_echoes
from analysis.calibration.standards import advise_on_bracketing, usable_triples
from analysis.calls.plates.call import calibrate_plates
from analysis.calls.plates.plate import PlateMethod, PlateReadings
from analysis.calls.plates.results import CalibratedPlates
from analysis.errors import DataError
from analysis.findings import Finding, note, warning
from analysis.materials.wall import wall_response
from lab.files.fields import Incidences, Model, Size
from lab.files.layers import LayerSpec, stack
from lab.measurements.changer.plan import ChangerPlan, Slotted
from lab.measurements.changer.repeats import grouped, repeats_of
from lab.measurements.transmission.keys import MOST_INCIDENCE, MethodKeys, PlateSpec, stated_of
from lab.measurements.transmission.results import transmission_result
from lab.reports.result import Result
from lab.runs.review import Review
from procedures.rows import Entry
from procedures.steps import MOST_SWEEPS

if TYPE_CHECKING:
    from procedures.plate_swap import PlateSwap


_NOTHING_CALIBRATED = warning(
    "nothing-calibrated", "The plan has no sample or no standard, so nothing is calibrated."
)


class SwappedPlate(Slotted, PlateSpec):
    pass


class GeometrySpec(Model):
    distances: tuple[Size, Size]
    """From each antenna to the plate."""
    plate: Size | None = None
    screen: tuple[Size, Size] | None = None


class PlateSwapPlan(ChangerPlan, MethodKeys):
    plates: Annotated[Sequence[SwappedPlate], Field(min_length=1, max_length=100)]
    angles: Incidences | None = None
    geometry: GeometrySpec | None = None

    @model_validator(mode="after")
    def _has_what_its_method_needs(self) -> Self:
        method = self.chosen_method
        needed = gated_reflect_line.PARAMETERS if method == "grl" else ("S21",)
        if not set(needed) <= set(self.sweep.parameters):
            raise ValueError(f"sweep.parameters must hold {', '.join(needed)}")
        needs_thru = method in ("gate", "grl") or self.angles
        if needs_thru and not any(plate.is_thru for plate in self.plates):
            raise ValueError("this plan needs the thru, a plate with layers: []")
        if method == "grl" and (self.angles or not any(plate.metal for plate in self.plates)):
            raise ValueError("method: grl needs a plate with metal: THICKNESS, and no angles")
        if self.method == "cross-ratio" and len(self._standards) < 3:
            raise ValueError("method: cross-ratio needs three plates with known layers")
        if np.abs(self.angles or 0).max() > MOST_INCIDENCE:
            raise ValueError("angles must lie within ±89 deg: edge on, a plate is not in the beam")
        if self.angles and "turntable" in self.pose:
            raise ValueError("give either angles or pose.turntable")
        return self

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        """Counted here, since listing them takes a while. The reference is at one angle only."""
        reference = self._reference.name
        names = self.order or [plate.name for plate in self.plates]
        a_round = sum(1 if name == reference else len(self._incidences) for name in names)
        if (sweeps := self.repeats * a_round) > MOST_SWEEPS:
            raise ValueError(
                f"angles and repeats make {sweeps} sweeps, above the limit of {MOST_SWEEPS}"
            )
        return self

    @property
    def _reference(self) -> SwappedPlate:
        thrus = [plate for plate in self.plates if plate.is_thru]
        return (thrus or self._standards or self.plates)[0]

    @property
    def _standards(self) -> list[SwappedPlate]:
        return [plate for plate in self.plates if plate.is_standard]

    @property
    def _possible_method(self) -> PlateMethod:
        """The chosen method, or the plain ratio if there are too few standards for it."""
        too_few = self.chosen_method == "cross-ratio" and len(self._standards) < 3
        return "thru" if too_few else self.chosen_method

    def make_procedure(self) -> "PlateSwap":
        procedure = self.swap(self._reference.name)
        procedure.angles = self.angles or ()
        return procedure

    @property
    def sample_names(self) -> list[str]:
        return [plate.name for plate in self.plates if plate.is_sample]

    def known_reading(self, name: str) -> Complexes | None:
        plate = next(plate for plate in self.plates if plate.name == name)
        if plate.metal:
            return np.zeros(1, complex)
        layers = plate.layers if plate.is_standard else plate.nominal
        return None if layers is None else self._insertion(layers, self._incidences[0])

    def advise(self) -> Result:
        self._try_method()
        advice = Result("")
        if not (self._standards and any(plate.is_sample for plate in self.plates)):
            advice.findings.append(_NOTHING_CALIBRATED)
        if self._possible_method == "cross-ratio":
            for angle in self._incidences:
                advice.add(Result("", findings=self._advise_on_standards(angle)))
        elif self._possible_method == "thru" and not shows_echoes(self.sweep.frequencies):
            advice.findings.append(
                warning(
                    "too-few-standards",
                    "With under three standards and no gate, the result is the plain ratio to the "
                    "thru, which is often 0.5 dB or more off.",
                )
            )
        advice.findings += self._advise_on_geometry()
        return advice

    @property
    def _incidences(self) -> Sequence[float]:
        return self.angles or [self.pose.get("turntable", 0.0)]

    def _try_method(self) -> None:
        """Raises what the calibration would, however well the plates are measured."""
        frequency = self.sweep.frequencies
        if self.chosen_method == "grl":
            if any(self._incidences):
                raise DataError("method: grl needs normal incidence, so pose.turntable must be 0.")
            gating.DelayProfile(frequency, np.ones(len(frequency), complex))  # needs enough points
        if not self.gate:
            return
        gating.check_gate(frequency, self.gate.span, gating.WIDER)
        steepest = max(self._incidences, key=abs)  # where a plate delays most
        for plate in (plate for plate in self.plates if plate.nominal):
            profile = gating.DelayProfile(frequency, self._insertion(plate.nominal or (), steepest))
            delay = abs(profile.offsets(0)[profile.power.argmax()])
            if delay > self.gate.span / 2:
                raise DataError(
                    f"The nominal '{plate.name}' delays the wave by {delay * 1e9:.3g} ns, which "
                    "lies outside the gate. Widen gate.span to well over twice that."
                )

    def _advise_on_standards(self, angle: float) -> list[Finding]:
        known = [self._insertion(plate.layers or (), angle) for plate in self._standards]
        triples = usable_triples([plate.name for plate in self._standards], known)
        incidence = f" at {np.degrees(angle):g}°" if angle else ""
        return [
            advise_on_bracketing(
                np.array(known),
                triples,
                self._insertion(plate.nominal, angle),
                f"the nominal '{plate.name}'{incidence}",
            )
            for plate in self.plates
            if plate.nominal is not None
        ]

    def _insertion(self, specs: Sequence[LayerSpec], angle: float) -> Complexes:
        frequency = self.sweep.frequencies
        return wall_response(stack(specs, frequency), frequency, angle, self.polarization).insertion

    def _advise_on_geometry(self) -> list[Finding]:
        if not self.geometry:
            text = "Give `geometry` for advice on the Fresnel zone and the plate's size."
            return [note("no-geometry", text)]
        geometry = PlateGeometry(self.geometry.distances, self.geometry.plate, self.geometry.screen)
        return geometry.advise(self.sweep.start, self.sweep.stop, self.angles or 0.0)

    def analyse(self, review: Review) -> Result:
        sets = self._complete_sets(review)
        if sets and self._standards:
            is_oblique = any(sets)
            found = [self._calibrated(review, sets[angle], angle, is_oblique) for angle in sets]
            return transmission_result(CalibratedPlates.of_angles(found))
        if review.run.partial:
            raise DataError("No sample has been measured together with all its standards yet.")
        result = self.preview(review.run)
        result.findings.append(_NOTHING_CALIBRATED)
        return result

    def _complete_sets(self, review: Review) -> dict[float, Mapping[str, list[Entry]]]:
        """The plates' sweeps at each angle for which the run has every standard and a sample."""
        groups = grouped(review.run)
        # The thru is measured at one angle, and reads the same at all.
        references = {name: found for (name, _), found in groups.items() if found[0].step.reference}
        sets: dict[float, Mapping[str, list[Entry]]] = {}
        for angle in dict.fromkeys(angle for _, angle in groups):
            at_angle = {name: found for (name, at), found in groups.items() if at == angle}
            entries = references | at_angle
            has_standards = all(spec.name in entries for spec in self.plates if not spec.is_sample)
            if has_standards and any(name in entries for name in self.sample_names):
                sets[angle] = entries
        return sets

    def _calibrated(
        self, review: Review, entries: Mapping[str, list[Entry]], angle: float, is_oblique: bool
    ) -> CalibratedPlates:
        plates = {spec.name: spec for spec in self.plates if spec.name in entries}
        incidence = f" at {np.degrees(angle):g}° {self.polarization.upper()}" if is_oblique else ""
        return calibrate_plates(
            {
                name: PlateReadings(partial(repeats_of, review, entries[name]), name + incidence)
                for name in plates
            },
            **stated_of(plates, review.run.frequencies),
            method=self._possible_method,
            gate=self.gate_span,
            angle=angle,
            polarization=self.polarization,
            frequency=review.run.frequencies,
        )
