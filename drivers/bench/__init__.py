"""An analyser and its controllers as one bench, with limits."""
