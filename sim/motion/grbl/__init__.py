"""Simulated Grbl, grblHAL and FluidNC."""
