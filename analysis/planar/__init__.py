"""From a scan on a plane to its far field."""
