"""Far-field patterns, whatever surface they were measured on."""
