"""Checks a solution file, from any solver, against the model as written."""
