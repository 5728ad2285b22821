"""The predicted response of a flat wall of layers."""

from lab.measurements.base.kind import Kind

KIND = Kind(__name__, analysis="wall", job="job.WallJob")
