"""A radome's measured effect, from scans without it and with it."""
