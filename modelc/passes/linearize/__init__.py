"""Passes that replace nonlinear terms by linear rows."""
