"""From a scan on a sphere to the far field, by way of spherical modes."""
