"""How large and how deep a model may grow before it is refused."""

from __future__ import annotations

from modelc.support.errors import ModelError

MAX_SIZE = 50_000_000  # elements in one index table; also the columns, the rows and the nonzeros of the model
MAX_DEPTH = 1000  # levels of one expression, counting those of the params, sets and nonlinear terms that it is made of
RECURSION_STEPS_PER_LEVEL = 20  # a step tries all the elements that do not need each other; a chain takes two each
RECURSION_COST = 10  # an element found by recursion takes the time of this many others
MAX_PATTERNS = 50_000  # in one file; solvers seldom finish a tenth of that
MAX_DIMEN = 20  # components of a tuple, as in MathProg
LABEL_COST = 20  # a text or fractional label takes the memory of this many elements


class LimitError(ModelError):
    """Unlike other faults, it is never excused because the element at fault goes unused."""


class OutOfTime(Exception):
    """The time limit has passed."""
