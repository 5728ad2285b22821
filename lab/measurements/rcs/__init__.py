"""A target's bistatic radar cross section, from a planar scan."""

from lab.measurements.base.kind import Kind

KIND = Kind(
    __name__,
    procedure="bistatic-scan",
    plan="plan.BistaticScanPlan",
    scene="scene.TargetScene",
    analysis="rcs",
    job="job.CrossSectionJob",
)
