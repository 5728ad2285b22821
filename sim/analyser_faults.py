"""The faults that a simulated analyser can suffer."""

ANALYSER = (
    "silence",
    "late_reply",
    "dropped_connection",
    "refused_connection",
    "cut_block",
    "queued_error",
    "preset",
    "non_finite",
)
