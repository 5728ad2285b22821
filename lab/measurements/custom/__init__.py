"""A procedure from another package, with raw sweeps as its result."""

from lab.measurements.base.kind import Kind


def kind_for(procedure: str) -> Kind:
    return Kind(__name__, procedure=procedure, plan="plan.CustomPlan", scene="scene.CustomScene")
