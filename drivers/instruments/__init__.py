"""Any PyMeasure instrument, or a function, as the source of settings and readings."""
