"""The keys that a transmission job and a plate swap share."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import model_validator

from analysis.arrays import Floats
from analysis.calls.plates.plate import PlateMethod, chosen_method
from lab.files.fields import Angle, Incident, Level, Model, Positive, Size
from lab.files.gate import Gate
from lab.files.layers import KnownLayers, Layers, stack, unknown_layers

MOST_INCIDENCE = math.radians(89)


class NominalLimits(Model):
    """How far a sample may be off its nominal stack."""

    magnitude: Annotated[Level, Positive] | None = None
    phase: Annotated[Angle, Positive] | None = None


class PlateSpec(Model):
    layers: Layers | None = None
    """If all are known, the plate is a standard. If one is unknown, its permittivity is wanted."""
    metal: Size | None = None
    """The thickness of a metal plate."""
    nominal: KnownLayers | None = None
    limits: NominalLimits | None = None

    @model_validator(mode="after")
    def _one_role(self) -> Self:
        if len(unknown_layers(self.layers)) > 1:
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
        return bool(unknown_layers(self.layers))

    @property
    def is_thru(self) -> bool:
        """Whether this is the empty window, which is a standard without layers."""
        return self.layers == []

    @property
    def is_standard(self) -> bool:
        return self.layers is not None and not self.has_unknown

    @property
    def is_sample(self) -> bool:
        return not (self.is_standard or self.metal)


class MethodKeys(Model):
    method: PlateMethod | None = None
    gate: Gate | None = None
    polarization: Incident = "te"

    @model_validator(mode="after")
    def _gate_goes_with_its_method(self) -> Self:
        chosen_method(self.method, bool(self.gate))
        return self

    @property
    def chosen_method(self) -> PlateMethod:
        return chosen_method(self.method, bool(self.gate))

    @property
    def gate_span(self) -> float | None:
        return self.gate.span if self.gate else None


def stated_of(plates: Mapping[str, PlateSpec], frequency: Floats) -> dict[str, Any]:
    """What the plates' keys say, as the arguments of `calibrate_plates`."""
    stated: dict[str, Any] = {
        "standards": {},
        "layers": {},
        "nominal": {},
        "limits": {},
        "metal": {},
    }
    for name, plate in plates.items():
        if plate.layers is not None:
            role = "standards" if plate.is_standard else "layers"
            stated[role][name] = stack(plate.layers, frequency)
        if plate.nominal is not None:
            stated["nominal"][name] = stack(plate.nominal, frequency)
        if plate.limits:
            stated["limits"][name] = plate.limits.magnitude, plate.limits.phase
        if plate.metal:
            stated["metal"][name] = plate.metal
    return stated
