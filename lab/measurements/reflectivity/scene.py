"""The simulated reflection bench."""

from drivers.layout import Layout
from lab.measurements.changer.scene import ChangerScene
from lab.measurements.reflectivity.plan import ReflectivityPlan
from sim.scenes.reflection_bench import ReflectionBench


class ReflectivityScene(ChangerScene):
    def build(self, plan: ReflectivityPlan, layout: Layout) -> ReflectionBench:
        places = {name: layout.slot(slot) for name, slot in plan.slots.items()}
        stacks = {
            places[plate.name]: [] if plate.metal else self.sheets_of(plate.name, plate.layers)
            for plate in plan.plates
            if not plate.empty
        }
        return ReflectionBench(stacks, plan.angle, parallel=plan.polarization == "tm")
