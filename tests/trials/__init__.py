"""Single trials of the campaigns. Tests run a few, and benchmarks run thousands."""
