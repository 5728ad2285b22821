"""A result, and its CSV tables and HTML report."""
