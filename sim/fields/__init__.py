"""The simulator's own electromagnetics.

Everything is in SI units. Time goes as exp(+jωt), and k = 2πf/c. Far from a source its field is
E = F·exp(−jkr)/(jkr), where the far field F of an antenna is scaled so that |F|² is the gain.
"""
