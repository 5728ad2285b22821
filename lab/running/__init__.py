"""An open bench, and the worker that measures on it."""
