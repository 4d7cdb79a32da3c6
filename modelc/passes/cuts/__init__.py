"""Passes that add rows which strengthen the relaxation."""
