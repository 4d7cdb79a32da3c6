"""Rewrites of the IR, one a file. `order` has their contracts, and `pipeline` runs them."""
