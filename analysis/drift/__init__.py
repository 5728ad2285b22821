"""What visits to a reference tell of a bench: its drift, and when it could not be trusted."""
