"""Readers for the data of a model."""
