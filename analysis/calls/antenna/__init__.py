"""`far_field`: an antenna's pattern, beam and gain, from a scan on any surface."""
