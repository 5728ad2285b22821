"""Builds the simulated bench for a plan, and serves it."""
