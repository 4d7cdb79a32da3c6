"""Solvers, the objective search, and the check against the model as written."""
