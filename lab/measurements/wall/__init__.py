"""The predicted response of a flat wall of layers."""
