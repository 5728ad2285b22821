"""A radome's section, lit by line sources."""
