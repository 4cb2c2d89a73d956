"""The ways in which a year is evaluated, other than in plain NumPy."""
