"""`procedure: reflectivity`: the empty bench, a metal plate, and samples that lie on metal."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from matplotlib.figure import Figure
from pydantic import Field, model_validator

from analysis.arrays import Complexes, Floats
from analysis.calibration.plates import Reading
from analysis.errors import DataError
from analysis.formatting import hertz
from analysis.materials.permittivity import reflectivity
from analysis.materials.wall import wall_response
from analysis.noise import noise_behind
from analysis.units import DB_PER_NEPER, decibels, degrees
from lab.files.fields import Incidence, Incident
from lab.files.layers import Layers, stack
from lab.measurements.changer.plan import ChangerPlan, Slotted, best_repeats, grouped
from lab.measurements.permittivity.solve import Problem
from lab.reports.result import Plot, Result, table
from lab.runs.review import Review

if TYPE_CHECKING:
    from procedures.plate_swap import PlateSwap

_CLEAR_OF_FLOOR_DB = 10


class Sample(Slotted):
    empty: bool = False
    metal: bool = False
    layers: Layers | None = None
    """If all are known, the result is compared with them. One may be unknown."""

    @model_validator(mode="after")
    def _one_role(self) -> Self:
        if self.empty + self.metal + (self.layers is not None) > 1:
            raise ValueError("a plate has only one of empty, metal and layers")
        if sum(layer.unknown for layer in self.layers or ()) > 1:
            raise ValueError("only one layer can be unknown")
        return self


class ReflectivityPlan(ChangerPlan):
    plates: Annotated[Sequence[Sample], Field(min_length=3, max_length=100)]
    angle: Incidence = 0.0
    polarization: Incident = "te"

    @model_validator(mode="after")
    def _has_both_standards(self) -> Self:
        if [sum(p.empty for p in self.plates), sum(p.metal for p in self.plates)] != [1, 1]:
            raise ValueError("plates needs one with empty: true and one with metal: true")
        return self

    def make_procedure(self) -> "PlateSwap":
        return self.swap(next(plate.name for plate in self.plates if plate.metal))

    def advise(self) -> Result:
        for plate in self.plates:
            stack(plate.layers or (), self.sweep.frequencies)  # do their tables cover the band?
        return Result("")

    def analyse(self, review: Review) -> Result:
        frequency, parameter = review.run.frequencies, review.run.parameters[0]
        readings = {
            name: Reading(name, best_repeats(review, entries, parameter))
            for (name, _), entries in grouped(review.run).items()
        }
        standards = [p.name for role in ("metal", "empty") for p in self.plates if getattr(p, role)]
        samples = [p for p in self.plates if p.name in readings and p.name not in standards]
        if not (samples and readings.keys() >= set(standards)):
            raise DataError("No sample has been measured together with both standards yet.")
        metal, empty = (readings[name] for name in standards)
        result = Result("Reflectivity")
        for sample in samples:
            result.add(self._sample(sample, frequency, readings[sample.name], metal, empty))
        result.old_notes.append(
            f"{parameter} less the empty bench, against the metal plate. The floor is what the "
            "subtraction leaves: noise, and the scatter of repeats."
        )
        return result

    def _sample(
        self, sample: Sample, frequency: Floats, reading: Reading, metal: Reading, empty: Reading
    ) -> Result:
        value, full = (
            reflectivity(reading.mean, metal.mean, empty.mean),
            np.abs(metal.mean - empty.mean),
        )
        layers = sample.layers or []
        height = sum(layer.thickness for layer in layers)
        scatter = np.hypot(reading.scatter, np.abs(1 + value) * empty.scatter) / full
        floor = np.maximum(scatter, noise_behind(value, 1 / full) / full)
        background, loss = decibels(empty.mean / full), -decibels(value)
        near = loss > -decibels(floor) - _CLEAR_OF_FLOOR_DB
        rows = table(
            sample=sample.name,
            frequency_hz=frequency,
            return_loss_db=loss,
            u_return_loss_db=DB_PER_NEPER * floor / np.abs(value) / np.sqrt(2),
            phase_deg=degrees(value),
            background_db=background,
            floor_db=decibels(floor),
            near_floor=near,
        )
        best = f"{sample.name}: highest return loss, at {hertz(frequency[loss.argmax()])}"
        result = Result("", {"reflectivity": rows}, headlines=[(f"{loss.max():.1f} dB", best)])
        if near.any():
            result.old_warnings.append(
                f"'{sample.name}' is within {_CLEAR_OF_FLOOR_DB} dB of the floor at {near.sum()} "
                "frequencies: there its return loss is only a lower bound."
            )
        curves = {
            "Measured": value,
            "Background, before subtraction": empty.mean / full,
            "Floor": floor + 0j,
        }
        unknown = any(layer.unknown for layer in layers)
        if height and not unknown:
            known = stack(layers, frequency)
            curves["Nominal"] = wall_response(
                known, frequency, self.angle, self.polarization, True
            ).reflection
        result.plots.append(
            Plot(f"{sample.name}: reflectivity.", partial(_draw, frequency, curves))
        )
        if unknown:
            problem = Problem.of(layers, frequency, self.angle, self.polarization, on_metal=True)
            result.add(problem.on_plate(value, None, scatter, name=sample.name))
        return result


def _draw(frequency: Floats, curves: dict[str, Complexes], figure: Figure) -> None:
    axes = figure.subplots()
    styles = [("-", "C0"), ("-", "0.7"), (":", "0.4"), ("--", "C1")]
    for (name, curve), (line, color) in zip(curves.items(), styles, strict=False):
        axes.plot(frequency / 1e9, np.maximum(decibels(curve), -120), line, color=color, label=name)
    axes.set(xlabel="Frequency (GHz)", ylabel="Against the metal plate (dB)")
    axes.legend()
