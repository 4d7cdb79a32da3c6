"""Decides a feasibility test by branching on its binaries, with intervals and no LP."""
