"""An antenna's pattern and gain, from a spherical near-field scan."""

from lab.measurements.base.kind import Kind

KIND = Kind(
    __name__,
    procedure="spherical-scan",
    plan="plan.SphericalScanPlan",
    scene="scene.SphereScene",
    analysis="spherical",
    job="job.SphericalJob",
)
