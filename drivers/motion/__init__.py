"""One driver for each family of motion controllers."""
