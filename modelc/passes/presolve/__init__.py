"""Passes that tighten bounds and coefficients, and scale."""
