"""A target's bistatic radar cross section, from a planar scan."""
