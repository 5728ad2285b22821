"""The reflectivity of absorbers on metal."""
