"""The simulator's own electromagnetics."""
