"""What the kinds share that move a probe over a plane."""
