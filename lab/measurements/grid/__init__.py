"""Level and phase over any axes and settings."""

from lab.measurements.base.kind import Kind

KIND = Kind(__name__, procedure="grid", plan="plan.NestedGridPlan", scene="scene.NestedGridScene")
