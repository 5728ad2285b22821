"""An antenna's pattern and gain, from cuts on a turntable at far-field distance."""

from lab.measurements.base.kind import Kind

KIND = Kind(
    __name__,
    procedure="pattern-cut",
    plan="plan.PatternCutPlan",
    scene="scene.CutScene",
    analysis="pattern-cut",
    job="job.PatternCutJob",
)
