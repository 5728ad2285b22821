"""Removing the analyser's and the bench's errors from sweeps."""
