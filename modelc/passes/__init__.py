"""Rewrites of the IR, one a file. `pipeline` puts them in order."""
