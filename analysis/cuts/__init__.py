"""Pattern cuts at far-field distance, and the gain that they give."""
