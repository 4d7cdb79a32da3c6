"""Everything that knows about radios. It joins modelc through `plugin.py`, and no other package imports it."""
