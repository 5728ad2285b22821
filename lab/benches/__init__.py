"""The bench file, the clocks and the operator."""
