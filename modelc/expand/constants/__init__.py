"""Evaluates what holds no variable: numbers, labels, conditions and sets."""
