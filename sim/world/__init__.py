"""The carriages, the faults and the state that all simulated instruments share."""
