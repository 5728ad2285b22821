"""PyMeasure's window on a plan."""
