"""What the simulator's plates are really made of."""

from collections.abc import Sequence

from pydantic import Field

from lab.errors import InputError
from lab.files.layers import KnownLayers, LayerSpec
from lab.measurements.base.scene import Scene, sheets
from lab.measurements.changer.plan import ChangerPlan
from sim.fields.fresnel import Sheet


class ChangerScene(Scene):
    plates: dict[str, KnownLayers] = Field(default_factory=dict)

    def check(self, plan: ChangerPlan) -> None:
        names = [plate.name for plate in plan.plates]
        if strangers := [name for name in self.plates if name not in names]:
            raise ValueError(f"simulate.plates names {strangers[0]!r}, which is not under plates")

    def sheets_of(self, name: str, stated: Sequence[LayerSpec] | None) -> list[Sheet]:
        """A plate as `simulate.plates` gives it, or else as the plan states it."""
        layers = self.plates.get(name, stated)
        if layers is None or any(layer.unknown for layer in layers):
            raise InputError(
                f"The simulator must know what '{name}' is: add it under simulate.plates."
            )
        return sheets(layers)
