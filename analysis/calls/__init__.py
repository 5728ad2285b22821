"""The library's calls. Jobs and runs make the same ones, and only read files and draw."""
