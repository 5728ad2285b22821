"""The keys of a plate on the reflection bench."""

from typing import Self

from pydantic import model_validator

from lab.files.layers import Layers, unknown_layers
from lab.measurements.changer.plan import Slotted


class ReflectingPlate(Slotted):
    empty: bool = False
    metal: bool = False
    layers: Layers | None = None
    """If all are known, the result is compared with them. One may be unknown."""

    @model_validator(mode="after")
    def _one_role(self) -> Self:
        if [self.empty, self.metal, self.layers is not None].count(True) > 1:
            raise ValueError("a plate has only one of empty, metal and layers")
        if len(unknown_layers(self.layers)) > 1:
            raise ValueError("only one layer can be unknown")
        return self

    @property
    def is_sample(self) -> bool:
        return not (self.empty or self.metal)
