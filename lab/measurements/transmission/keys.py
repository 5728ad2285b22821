"""Calibrating a set of plates, whether their sweeps come from files or from a run."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from analysis.arrays import Complexes, Floats
from analysis.calibration import gated_reflect_line
from analysis.calibration import plates as transmission
from analysis.calibration.gating import WIDER, DelayProfile, check_gate
from analysis.calibration.plates import Reading, Standard, Transmission
from analysis.errors import DataError
from analysis.materials.wall import Polarization, wall_response
from lab.files.fields import Angle, Incident, Level, Model, Positive, Size, Time
from lab.files.layers import KnownLayers, Layers, LayerSpec, stack

_CUT_THROUGH = 1e-4  # power at a gate's edge, against the peak, that earns a warning


class Limits(Model):
    magnitude: Annotated[Level, Positive] | None = None
    phase: Annotated[Angle, Positive] | None = None


class PlateSpec(Model):
    layers: Layers | None = None
    """All known: a standard. One unknown: a sample whose permittivity is wanted."""
    metal: Size | None = None
    """The thickness of a metal plate."""
    nominal: KnownLayers | None = None
    limits: Limits | None = None

    @model_validator(mode="after")
    def _one_role(self) -> Self:
        if sum(layer.unknown for layer in self.layers or ()) > 1:
            raise ValueError("only one layer can be unknown")
        if self.metal and (self.layers is not None or self.nominal is not None):
            raise ValueError("a metal plate has no layers")
        if self.limits and self.nominal is None:
            raise ValueError("limits apply about a nominal stack, so give nominal too")
        if self.is_standard and self.nominal is not None:
            raise ValueError("a plate with known layers is a standard, and needs no nominal")
        return self

    @property
    def has_unknown(self) -> bool:
        return any(layer.unknown for layer in self.layers or ())

    @property
    def is_standard(self) -> bool:
        return self.layers is not None and not self.has_unknown

    @property
    def is_sample(self) -> bool:
        return not (self.is_standard or self.metal)


class Gate(Model):
    span: Annotated[Time, Positive]


class Method(Model):
    """The keys that a transmission job and a plate swap share."""

    method: Literal["cross-ratio", "gate", "grl", "thru"] | None = None
    gate: Gate | None = None
    polarization: Incident = "te"

    @model_validator(mode="after")
    def _gate_given(self) -> Self:
        if self.method and (self.method == "gate") != (self.gate is not None):
            raise ValueError(
                f"method: {self.method} takes no `gate`: remove that"
                if self.gate
                else "method: gate needs gate: {span: ...}"
            )
        return self

    @property
    def chosen_method(self) -> str:
        return self.method or ("gate" if self.gate else "cross-ratio")


@dataclass(frozen=True)
class Plate:
    name: str
    spec: PlateSpec
    repeats: Callable[[str], Complexes]
    """A parameter's sweeps, shaped (repeat, frequency)."""

    def reading(self, parameter: str) -> Reading:
        return Reading(self.name, self.repeats(parameter))

    def two_port(self) -> dict[str, Complexes]:
        return {
            parameter: self.reading(parameter).mean for parameter in gated_reflect_line.PARAMETERS
        }


@dataclass(frozen=True)
class Calibration:
    """The plates as measured at one angle."""

    plates: Sequence[Plate]
    frequency: Floats
    method: str
    span: float | None
    angle: float
    polarization: Polarization
    parameter: str

    def insertion(self, layers: Sequence[LayerSpec]) -> Complexes:
        known = stack(layers, self.frequency)
        return wall_response(known, self.frequency, self.angle, self.polarization).insertion

    @cached_property
    def thru(self) -> Plate | None:
        return next((plate for plate in self.plates if plate.spec.layers == []), None)

    @cached_property
    def standards(self) -> list[Standard]:
        return [self._standard(plate) for plate in self.plates if plate.spec.is_standard]

    def _standard(self, plate: Plate) -> Standard:
        specs = plate.spec.layers or []
        layers, known = stack(specs, self.frequency), self.insertion(specs)
        doubts: dict[Hashable, Complexes] = {}
        for index, (spec, layer) in enumerate(zip(specs, layers, strict=True)):
            changes: dict[Hashable, dict[str, object]] = {}
            if spec.u_thickness:
                changes[plate.name, index] = {"thickness": layer.thickness + spec.u_thickness}
            if spec.u_eps:  # plates of one material are wrong together
                changes[spec.substance] = {"eps": layer.eps * (1 + spec.u_eps)}
            for key, change in changes.items():
                changed = [*layers[:index], replace(layer, **change), *layers[index + 1 :]]  # type: ignore[arg-type]
                shifted = wall_response(changed, self.frequency, self.angle, self.polarization)
                doubts[key] = doubts.get(key, 0) + shifted.insertion - known
        substances = frozenset(spec.substance for spec in specs)
        return Standard(plate.reading(self.parameter), known, substances, doubts)

    def thru_only(self, plate: Plate) -> Complexes:
        """The plain ratio to the empty window; without one, to the first standard."""
        if self.thru:
            return plate.reading(self.parameter).mean / self.thru.reading(self.parameter).mean
        if not self.standards:
            raise DataError("No plate is a standard. Give the empty window as `layers: []`.")
        first = self.standards[0]
        return plate.reading(self.parameter).mean / first.reading.mean * first.known

    def calibrate(self, plate: Plate, warnings: list[str]) -> Transmission:
        sample = plate.reading(self.parameter)
        if self.method == "cross-ratio":
            if len(self.standards) < 3:
                raise DataError(
                    f"The cross-ratio calibration needs three standards, and there are "
                    f"{len(self.standards)}. Add plates of known layers, or choose another method."
                )
            return transmission.calibrate(self.standards, sample)
        ratio = self.thru_only(plate)
        scatter = np.abs(ratio / sample.mean) * sample.scatter
        if self.method == "grl":
            return transmission.plain(self.grl.insertion(plate.two_port()), scatter)
        if self.method == "gate" and self.span:
            return self._gated(sample, self.span, scatter, warnings)
        return transmission.plain(ratio, scatter)

    @cached_property
    def grl(self) -> gated_reflect_line.GatedReflectLine:
        metal = next((plate for plate in self.plates if plate.spec.metal), None)
        if not (self.thru and metal and metal.spec.metal) or self.angle:
            raise DataError(
                "Gated-reflect-line needs the empty fixture (`layers: []`) and a metal plate "
                "(`metal: THICKNESS`), at normal incidence."
            )
        return gated_reflect_line.GatedReflectLine.solve(
            self.frequency, self.thru.two_port(), metal.two_port(), metal.spec.metal
        )

    def profiles(self, sample: Reading) -> tuple[DelayProfile, DelayProfile]:
        if self.thru is None:
            raise DataError("A time gate needs the empty window: a plate with `layers: []`.")
        empty = self.thru.reading(self.parameter).mean
        return DelayProfile(self.frequency, empty), DelayProfile(self.frequency, sample.mean)

    def _gated(
        self, sample: Reading, span: float, scatter: Floats, warnings: list[str]
    ) -> Transmission:
        empty, loaded = self.profiles(sample)
        check_gate(self.frequency, span, WIDER)
        centre = empty.peak
        value, wider = (
            loaded.gated(centre, s) / empty.gated(centre, s) for s in (span, WIDER * span)
        )
        if abs(loaded.offsets(centre)[loaded.power.argmax()]) > span / 2:
            raise DataError(
                f"The strongest response of '{sample.name}' lies outside the gate. Widen it."
            )
        cut = max(profile.at_edges(centre, span) for profile in (empty, loaded))
        if cut > _CUT_THROUGH:
            warnings.append(
                f"The gate cuts through a response of '{sample.name}' that is only "
                f"{-10 * np.log10(cut):.0f} dB below the peak. Choose a span that ends in a "
                "quiet part."
            )
        return transmission.plain(value, np.hypot(scatter, np.abs(wider - value)))
