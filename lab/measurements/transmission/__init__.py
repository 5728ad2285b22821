"""Calibrated transmission through plates."""

from lab.measurements.base.kind import Kind

KIND = Kind(
    __name__,
    procedure="plate-swap",
    plan="plan.PlateSwapPlan",
    scene="scene.PlateSwapScene",
    analysis="transmission",
    job="job.TransmissionJob",
)
