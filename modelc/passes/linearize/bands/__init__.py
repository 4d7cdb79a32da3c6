"""Cuts wide ranges into bands, so that no big-M is large against its row."""
