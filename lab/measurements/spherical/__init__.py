"""An antenna's pattern and gain, from a spherical near-field scan."""
