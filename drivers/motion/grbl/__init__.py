"""Grbl, grblHAL and FluidNC."""
