"""An antenna's pattern and gain, from a planar near-field scan."""

from lab.measurements.base.kind import Kind

KIND = Kind(
    __name__,
    procedure="planar-scan",
    plan="plan.PlanarScanPlan",
    scene="scene.AntennaScene",
    analysis="farfield",
    job="job.FarFieldJob",
)
