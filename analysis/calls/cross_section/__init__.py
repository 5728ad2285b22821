"""`cross_section`: from the scans of a target, a metal sphere and the empty room."""
