"""One folder for each kind of measurement: its plan, job, plots and scene."""
