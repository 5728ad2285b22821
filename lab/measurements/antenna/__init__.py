"""An antenna's pattern and gain, from a planar near-field scan."""
