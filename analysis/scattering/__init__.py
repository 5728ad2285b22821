"""Radar cross sections."""
