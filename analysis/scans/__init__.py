"""What the scans of a plane, a cylinder and a sphere have in common."""
