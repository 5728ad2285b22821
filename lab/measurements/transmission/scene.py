"""The simulated plate bench: two antennas, and a screen with a window between them."""

from typing import Annotated

from pydantic import Field

from drivers.layout import Layout
from lab.files.fields import Share
from lab.measurements.changer.scene import ChangerScene
from lab.measurements.transmission.plan import PlateSwapPlan, SwappedPlate
from sim.fields.fresnel import Sheet
from sim.scenes.plate_bench import Metal, PlateBench

_FULL_BIAS_V = 10


class PlateSwapScene(ChangerScene):
    tuning: Annotated[Share, Field(gt=-1)] = 0.0
    """How much the full bias raises the samples' ε."""

    def build(self, plan: PlateSwapPlan, layout: Layout) -> PlateBench:
        plates = {
            layout.slot(plan.slots[plate.name]): self._made_of(plate) for plate in plan.plates
        }
        seats = [layout.slot(plan.slots[name]) for name in plan.sample_names]
        tuning = dict.fromkeys(seats, self.tuning / _FULL_BIAS_V)
        return PlateBench(plates, parallel=plan.polarization == "tm", tuning=tuning)

    def _made_of(self, plate: SwappedPlate) -> Metal | list[Sheet]:
        if plate.metal:
            return Metal(plate.metal)
        return self.sheets_of(plate.name, plate.layers if plate.is_standard else plate.nominal)
