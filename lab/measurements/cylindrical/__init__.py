"""An antenna's pattern and gain, from a cylindrical near-field scan."""

from lab.measurements.base.kind import Kind

KIND = Kind(
    __name__,
    procedure="cylindrical-scan",
    plan="plan.CylindricalScanPlan",
    scene="scene.CylinderScene",
    analysis="cylindrical",
    job="job.CylindricalJob",
)
