"""Passes that state the same model in another way."""
