"""Ways to write the problem for a solver: as a steady state, by shooting, or as a black box."""
