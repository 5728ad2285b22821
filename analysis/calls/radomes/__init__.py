"""`measure_radome` from two scans, and `predict_radome` from a shape and a wall."""
