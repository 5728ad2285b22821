"""Simulated motion controllers."""
