"""The simulated plate bench: two antennas, and a screen with a window between them."""

from drivers.layout import Layout
from lab.measurements.changer.scene import ChangerScene
from lab.measurements.transmission.plan import PlateSwapPlan, SwappedPlate
from sim.fields.fresnel import Sheet
from sim.scenes.plate_bench import Metal, PlateBench


class PlateSwapScene(ChangerScene):
    def build(self, plan: PlateSwapPlan, layout: Layout) -> PlateBench:
        plates = {
            layout.slot(plan.slots[plate.name]): self._made_of(plate) for plate in plan.plates
        }
        return PlateBench(plates, parallel=plan.polarization == "tm")

    def _made_of(self, plate: SwappedPlate) -> Metal | list[Sheet]:
        if plate.metal:
            return Metal(plate.metal)
        return self.sheets_of(plate.name, plate.layers if plate.is_standard else plate.nominal)
