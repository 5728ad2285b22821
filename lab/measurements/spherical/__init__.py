"""An antenna's pattern and gain, from a spherical near-field scan."""

from lab.measurements.base.kind import Kind

KIND = Kind(__name__, analysis="spherical", job="job.SphericalJob")
