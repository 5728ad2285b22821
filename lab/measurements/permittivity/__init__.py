"""A sample's permittivity and permeability."""

from lab.measurements.base.kind import Kind

KIND = Kind(__name__, analysis="permittivity", job="job.PermittivityJob")
