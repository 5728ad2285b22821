"""`pattern_cuts`: an antenna's figures and gain from cuts in its far field."""
