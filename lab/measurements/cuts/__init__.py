"""An antenna's pattern and gain, from cuts on a turntable at far-field distance."""

from lab.measurements.base.kind import Kind

KIND = Kind(
    __name__,
    analysis="pattern-cut",
    job="job.PatternCutJob",
)
