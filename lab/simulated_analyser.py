"""The analyser that the simulator builds for a plan."""

from lab.plans import Plan
from sim.analyser import Analyser
from sim.ena import ENA, CopperMountain
from sim.librevna import LibreVNA
from sim.nanovna import NanoVNA
from sim.pna import PNA
from sim.world import World
from sim.znb import ZNB

ANALYSERS: dict[str, type[Analyser]] = {
    "pna": PNA,
    "ena": ENA,
    "cmt": CopperMountain,
    "znb": ZNB,
    "librevna": LibreVNA,
    "nanovna": NanoVNA,
}


def simulated_analyser(plan: Plan, world: World) -> Analyser:
    family = ANALYSERS[plan.simulate.vna]
    return family(world, family.covering(plan.sweep.start, plan.sweep.stop))
