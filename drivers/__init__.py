"""Instruments behind two small protocols, and a bench of named axes with limits."""

from drivers.errors import BenchError, Fault, LimitError, Stopped

__all__ = ["BenchError", "Fault", "LimitError", "Stopped"]
