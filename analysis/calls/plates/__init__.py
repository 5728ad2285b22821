"""`calibrate_plates`: from the sweeps of standards and samples to their transmission."""
