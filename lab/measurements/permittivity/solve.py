"""A stack with one unknown layer, solved and reported: for jobs and for runs alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.arrays import Complexes, Flags, Floats
from analysis.calibration.plates import MOST_LEVERAGE, Transmission
from analysis.materials import permittivity
from analysis.materials.branches import Branch, physical_branch
from analysis.materials.permittivity import DataOf, Observable, Specimen
from analysis.materials.wall import Polarization, thickness
from lab.files.layers import LayerSpec, describe, stack
from lab.measurements.permittivity.results import Solved, contour_plot, material_result
from lab.measurements.transmission.keys import Calibration, Plate
from lab.reports.result import Result

MEANINGS = {
    "faces": "S21 is taken as calibrated, between reference planes (reference: faces).",
    "insertion": "S21 is taken as a ratio to the empty path (reference: insertion).",
}


@dataclass(frozen=True)
class Problem:
    specs: Sequence[LayerSpec]
    specimen: Specimen

    @classmethod
    def of(
        cls,
        specs: Sequence[LayerSpec],
        frequency: Floats,
        angle: Floats | float,
        polarization: Polarization,
        on_metal: bool,
    ) -> Self:
        unknown = [spec.unknown for spec in specs].index(True)
        angles = np.broadcast_to(angle, frequency.shape)
        return cls(
            specs,
            Specimen(frequency, stack(specs, frequency), unknown, angles, polarization, on_metal),
        )

    def neighbours(self) -> list[Specimen]:
        """The specimen with each stated input off by one standard uncertainty."""
        return [
            self.specimen.changed(index, **{key: amount})
            for index, spec in enumerate(self.specs)
            for key, amount in (
                ("thicker", spec.u_thickness),
                ("denser", not spec.unknown and spec.u_eps),
            )
            if amount
        ]

    def notes(self, method: str) -> list[str]:
        stated = (
            "and the stated uncertainties of the layers"
            if self.neighbours()
            else ("alone: give u_thickness to include the thickness")
        )
        backing = "; then metal" if self.specimen.on_metal else ""
        return [
            f"{method} Layers: {describe(self.specs)}{backing}.",
            f"The uncertainty of the permittivity is from noise {stated}. Errors of the "
            "calibration "
            "that vary smoothly are not in it; they show as ripple.",
        ]

    def on_plate(
        self,
        reflectivity: Complexes,
        height: float | None,
        noise: Floats | float = 0.0,
        start: complex | None = None,
        name: str | None = None,
    ) -> Result:
        """The stack lies on the reference plate, so that its face is nearer by its height."""

        def at_face(specimen: Specimen) -> Complexes:
            return reflectivity * specimen.air(
                2 * (thickness(specimen.layers) if height is None else height)
            )

        return self.solve("reflection", at_face, noise, start, name)

    def solve(
        self,
        observable: Observable,
        data: DataOf,
        noise: Floats | float = 0.0,
        start: complex | None = None,
        name: str | None = None,
        usable: Flags | bool = True,
    ) -> Result:
        equation = self.specimen.equation(observable, data(self.specimen))
        found = physical_branch(equation, noise, start, from_absorbers=observable == "reflection")
        found = Branch(found.eps, found.uncertainty, found.reliable & usable, found.rival)
        shifts = [
            permittivity.shift_of_root(other.equation(observable, data(other)), found.eps)
            for other in self.neighbours()
        ]
        how = (
            "the one nearest to the given start"
            if start
            else "the one that a passive material can have"
        )
        notes = self.notes(f"From {observable}, with μ known. Of all branches, {how}.")
        result = material_result(equation.frequency, Solved(found, shifts), notes=notes, name=name)
        if observable == "reflection":
            result.plots.append(contour_plot(equation, found, start))
        return result


def of_plate(calibration: Calibration, plate: Plate, found: Transmission, label: str) -> Result:
    """From a plate swap's calibrated insertion coefficient."""
    layers = plate.spec.layers or []
    problem = Problem.of(
        layers, calibration.frequency, calibration.angle, calibration.polarization, False
    )
    result = problem.solve(
        "transmission",
        lambda specimen: found.value * specimen.air(thickness(specimen.layers)),
        np.abs(found.value) * np.hypot(found.u_log_magnitude, found.u_phase),
        name=label,
        usable=(found.leverage <= MOST_LEVERAGE) & (calibration.method != "thru"),
    )
    result.old_notes.append(MEANINGS["insertion"])
    return result
