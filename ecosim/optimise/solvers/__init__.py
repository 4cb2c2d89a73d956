"""Numerical methods, which know nothing of fisheries. Each says whether it converged."""
