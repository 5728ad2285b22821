"""The faults that a simulated analyser can suffer."""

HARDWARE = ("overload", "unlevelled", "unlocked")
"""Each lasts one measurement. A NanoVNA has no way to notice them, and is spared."""
ANALYSER = (
    "silence",
    "late_reply",
    "dropped_connection",
    "refused_connection",
    "cut_block",
    "queued_error",
    "preset",
    "non_finite",
    "stale_trace",
    *HARDWARE,
)
