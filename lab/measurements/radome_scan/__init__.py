"""A radome's measured effect, from scans without it and with it."""

from lab.measurements.base.kind import Kind

KIND = Kind(
    __name__,
    procedure="radome-scan",
    plan="plan.RadomeScanPlan",
    scene="scene.PanelScene",
    analysis="radome-scan",
    job="job.RadomeScanJob",
)
