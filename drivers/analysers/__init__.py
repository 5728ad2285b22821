"""One driver for each family of network analysers."""
