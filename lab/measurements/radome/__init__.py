"""A radome's predicted loss and boresight error."""
