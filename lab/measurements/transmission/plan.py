"""`procedure: plate-swap`."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from analysis.arrays import Floats
from analysis.calibration import cross_ratio, gated_reflect_line, gating
from analysis.calibration.plates import MOST_LEVERAGE, usable_triples
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.units import LIGHT_SPEED
from lab.files.fields import Incidences, Model, Size
from lab.measurements.changer.plan import ChangerPlan, Slotted, best_repeats, grouped
from lab.measurements.transmission.job import transmission_result
from lab.measurements.transmission.keys import Calibration, Method, Plate, PlateSpec
from lab.reports.result import Result
from lab.runs.review import Review

if TYPE_CHECKING:
    from procedures.plate_swap import PlateSwap

# On the published bench a 300 mm plate still worked at a wavelength of 1 m; 200 mm did not.
_SMALLEST_PLATE_WAVELENGTHS = 0.3
_MOST_PHASE_ERROR = np.radians(22.5)


class SwappedPlate(Slotted, PlateSpec):
    pass


class Geometry(Model):
    distances: tuple[Size, Size]
    """From each antenna to the plate."""
    plate: Size | None = None
    screen: tuple[Size, Size] | None = None


class PlateSwapPlan(ChangerPlan, Method):
    plates: Annotated[Sequence[SwappedPlate], Field(min_length=1, max_length=100)]
    angles: Incidences | None = None
    geometry: Geometry | None = None

    @model_validator(mode="after")
    def _has_what_its_method_needs(self) -> Self:
        method = self.chosen_method
        needed = gated_reflect_line.PARAMETERS if method == "grl" else ("S21",)
        if not set(needed) <= set(self.sweep.parameters):
            raise ValueError(f"sweep.parameters must hold {', '.join(needed)}")
        needs_empty = method in ("gate", "grl") or self.angles
        if needs_empty and not any(plate.layers == [] for plate in self.plates):
            raise ValueError("this plan needs the empty window, a plate with layers: []")
        if method == "grl" and (self.angles or not any(plate.metal for plate in self.plates)):
            raise ValueError("method: grl needs a plate with metal: THICKNESS, and no angles")
        if self.method == "cross-ratio" and len(self._standards) < 3:
            raise ValueError("method: cross-ratio needs three plates with known layers")
        if np.abs(self.angles or 0).max() > np.radians(89):
            raise ValueError("angles must lie within ±89 deg: edge on, a plate is not in the beam")
        if self.angles and "turntable" in self.pose:
            raise ValueError("give either angles or pose.turntable")
        return self

    @property
    def _standards(self) -> list[SwappedPlate]:
        return [plate for plate in self.plates if plate.is_standard]

    @property
    def _method(self) -> str:
        too_few = self.chosen_method == "cross-ratio" and len(self._standards) < 3
        return "thru" if too_few else self.chosen_method

    def make_procedure(self) -> "PlateSwap":
        empty = [plate for plate in self.plates if plate.layers == []]
        procedure = self.swap([*empty, *self._standards, *self.plates][0].name)
        procedure.angles = self.angles or ()
        return procedure

    def _calibration(self, plates: Sequence[Plate], frequency: Floats, angle: float) -> Calibration:
        span = self.gate.span if self.gate else None
        return Calibration(plates, frequency, self._method, span, angle, self.polarization, "S21")

    def advise(self) -> Result:
        advice = Result("")
        if self.gate:
            gating.check_gate(self.sweep.frequencies, self.gate.span, gating.WIDER)
        if self._method == "cross-ratio":
            for angle in self.angles or [self.pose.get("turntable", 0.0)]:
                advice.add(self._advise_on_standards(angle))
        elif self._method == "thru":
            advice.old_warnings.append(
                "With under three standards and no gate, the result is the plain ratio to the "
                "empty window, which is often 0.5 dB or more off."
            )
        if self.geometry:
            advice.add(self._advise_on_geometry(self.geometry))
        else:
            advice.old_notes.append(
                "Give `geometry` for advice on the Fresnel zone and the plate's size."
            )
        return advice

    def _advise_on_standards(self, angle: float) -> Result:
        advice, calibration = Result(""), self._calibration([], self.sweep.frequencies, angle)
        known = np.array([calibration.insertion(plate.layers or ()) for plate in self._standards])
        triples = usable_triples([plate.name for plate in self._standards], list(known))
        for plate in self.plates:
            if plate.nominal is not None:
                nominal = calibration.insertion(plate.nominal)
                ideal = (cross_ratio.solve(known[[*t]], known[[*t]], nominal) for t in triples)
                growth = min(solution.leverage.max() for solution in ideal)
                where = f"the nominal '{plate.name}'"
                if angle:
                    where += f" at {np.degrees(angle):g}°"
                if growth > MOST_LEVERAGE:
                    advice.old_warnings.append(
                        f"The standards do not bracket {where}: their errors would grow "
                        f"{growth:.1f} times. Add a standard that is more like it."
                    )
                else:
                    advice.old_notes.append(
                        f"The standards bracket {where}: errors grow {growth:.1f} times."
                    )
        return advice

    def _advise_on_geometry(self, geometry: Geometry) -> Result:
        advice = Result("")
        reduced = 1 / sum(1 / distance for distance in geometry.distances)
        longest, shortest = LIGHT_SPEED / self.sweep.start, LIGHT_SPEED / self.sweep.stop
        zone = 2 * np.sqrt(longest * reduced)
        text = f"The first Fresnel zone is {zone:.2f} m across at {hertz(self.sweep.start)}."
        if geometry.screen and min(geometry.screen) < 0.94 * zone:  # as on the published bench
            advice.old_warnings.append(f"{text} The screen does not cover it, so more leaks round.")
        else:
            advice.old_notes.append(text)
        if geometry.plate:
            side = geometry.plate * min(np.cos(self.angles or 0).flat)
            error = np.pi * (geometry.plate / 2) ** 2 / (shortest * min(geometry.distances)) / 2
            text = f"The illumination's phase varies by ±{np.degrees(error):.1f}° across the plate."
            (advice.old_warnings if error > _MOST_PHASE_ERROR else advice.old_notes).append(text)
            if side < 0.999 * _SMALLEST_PLATE_WAVELENGTHS * longest:
                advice.old_warnings.append(
                    f"The plate spans {side / longest:.2f} wavelengths at "
                    f"{hertz(self.sweep.start)}, "
                    f"and needs {_SMALLEST_PLATE_WAVELENGTHS}. Use a larger plate or a higher band."
                )
        return advice

    def analyse(self, review: Review) -> Result:
        run, groups, calibrations = review.run, grouped(review.run), []
        for angle in dict.fromkeys(angle for _, angle in groups):
            # The empty window is measured at one angle, and reads the same at all.
            entries = {
                name: found for (name, _), found in groups.items() if found[0].step.reference
            }
            entries |= {name: found for (name, at), found in groups.items() if at == angle}
            plates = [
                Plate(spec.name, spec, partial(best_repeats, review, entries[spec.name]))
                for spec in self.plates
                if spec.name in entries
            ]
            complete = all(spec.is_sample or spec.name in entries for spec in self.plates)
            if complete and any(plate.spec.is_sample for plate in plates):
                calibrations.append(self._calibration(plates, run.frequencies, angle))
        if calibrations and self._standards:
            return transmission_result(calibrations)
        if run.partial:
            raise DataError("No sample has been measured together with all its standards yet.")
        result = self.preview(run)
        result.old_warnings.append(
            "The plan has no sample or no standard, so nothing is calibrated."
        )
        return result
