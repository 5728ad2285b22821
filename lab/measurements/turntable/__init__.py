"""What measurements share that turn an antenna in front of a probe."""
