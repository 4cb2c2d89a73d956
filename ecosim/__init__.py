"""Simulate, analyse and optimise fished food webs."""
