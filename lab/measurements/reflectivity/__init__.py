"""The reflectivity of absorbers on metal."""

from lab.measurements.base.kind import Kind

KIND = Kind(
    __name__,
    procedure="reflectivity",
    plan="plan.ReflectivityPlan",
    scene="scene.ReflectivityScene",
)
