"""YAML, quantities with units, and the data files that a plan or job names."""
