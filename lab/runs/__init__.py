"""A stored run: its sweeps, its drift and its suspect rows."""
