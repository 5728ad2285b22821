"""Simulated Grbl, grblHAL and FluidNC.

They follow what Grbl 1.1h answered on an emulated ATmega328P, transcripts of grblHAL, and
FluidNC's source. From the bottom up: `machine` holds the state, `lines` carries out a line on it,
`device` takes bytes off the wire, and `with_faults` puts the device on a simulated bench.
"""
