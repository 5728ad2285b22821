"""The analyser that the simulator builds for a plan."""

from lab.measurements.base.plan import Plan
from sim.analysers.base import Analyser
from sim.analysers.ena import ENA, CopperMountain
from sim.analysers.librevna import LibreVNA
from sim.analysers.nanovna import NanoVNA
from sim.analysers.pna import PNA
from sim.analysers.znb import ZNB
from sim.world.world import World

ANALYSERS: dict[str, type[Analyser]] = {
    "pna": PNA,
    "ena": ENA,
    "cmt": CopperMountain,
    "znb": ZNB,
    "librevna": LibreVNA,
    "nanovna": NanoVNA,
}
_CALIBRATED_BEYOND = 0.05  # the last user's band reaches this share past each end of the plan's


def simulated_analyser(plan: Plan, world: World) -> Analyser:
    family = ANALYSERS[plan.simulate.vna]
    sweep = plan.sweep
    analyser = family(world, family.covering(sweep.start, sweep.stop))
    if plan.simulate.as_left:
        analyser.leave_used(
            round(sweep.start * (1 - _CALIBRATED_BEYOND)),
            round(sweep.stop * (1 + _CALIBRATED_BEYOND)),
        )
    return analyser
