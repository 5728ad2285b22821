"""An antenna's pattern and gain, from a cylindrical near-field scan."""

from lab.measurements.base.kind import Kind

KIND = Kind(__name__, analysis="cylindrical", job="job.CylindricalJob")
