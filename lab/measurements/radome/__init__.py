"""A radome's predicted loss and boresight error."""

from lab.measurements.base.kind import Kind

KIND = Kind(__name__, analysis="radome", job="job.RadomeJob")
