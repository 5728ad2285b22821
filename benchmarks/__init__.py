"""Campaigns and timings. Run one with `python -m benchmarks.NAME`; the tests run short slices."""
