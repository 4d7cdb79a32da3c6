"""How large and how deep a model may grow before it is refused."""

from __future__ import annotations

MAX_SIZE = 50_000_000  # elements in one index table, and nonzeros in the model
MAX_DEPTH = 1000  # levels of one expression, counting those of the params and sets that it is computed from
