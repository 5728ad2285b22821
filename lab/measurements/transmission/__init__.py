"""Calibrated transmission through plates."""
