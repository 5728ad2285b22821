"""The keys that a transmission job and a plate swap share."""

import math
from typing import Annotated, Literal, Self

from pydantic import model_validator

from lab.files.fields import Angle, Incident, Level, Model, Positive, Size
from lab.files.gate import Gate
from lab.files.layers import KnownLayers, Layers, unknown_layers

MOST_INCIDENCE = math.radians(89)
PlateMethod = Literal["cross-ratio", "gate", "grl", "thru"]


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
    def thickness(self) -> float | None:
        """Of all its layers, if it states any."""
        return sum(layer.thickness for layer in self.layers or self.nominal or ()) or None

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
        if self.method == "gate" and not self.gate:
            raise ValueError("method: gate needs gate: {span: ...}")
        if self.method not in (None, "gate") and self.gate:
            raise ValueError(f"method: {self.method} takes no `gate`: remove that")
        return self

    @property
    def chosen_method(self) -> PlateMethod:
        return self.method or ("gate" if self.gate else "cross-ratio")
