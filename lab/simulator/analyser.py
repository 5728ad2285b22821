"""The analyser that the simulator builds for a plan."""

from lab import registry
from lab.measurements.base.plan import Plan
from sim.analysers.base import AnalyserTwin
from sim.world.world import World

_CALIBRATED_BEYOND = 0.05  # the last user's band reaches this share past each end of the plan's


def analyser_family(plan: Plan) -> type[AnalyserTwin]:
    family: type[AnalyserTwin] = registry.load_twin("analysers", plan.simulate.vna)
    return family


def simulated_analyser(plan: Plan, world: World) -> AnalyserTwin:
    family = analyser_family(plan)
    sweep = plan.sweep
    analyser = family(world, family.covering(sweep.start, sweep.stop))
    if plan.simulate.as_left:
        analyser.leave_used(
            round(sweep.start * (1 - _CALIBRATED_BEYOND)),
            round(sweep.stop * (1 + _CALIBRATED_BEYOND)),
        )
    return analyser
