"""The symbolic formulation as LaTeX."""
