"""Improves single points against the true functions: repair by LPs, and local solves."""
