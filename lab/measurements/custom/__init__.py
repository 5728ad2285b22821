"""A procedure from another package, with raw sweeps as its result."""
