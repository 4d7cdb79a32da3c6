"""Evaluates the syntax tree over index tables, into the IR."""
