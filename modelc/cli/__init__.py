"""The `modelc` command."""
