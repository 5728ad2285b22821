"""A sample's permittivity and permeability."""
