"""polarity: which way the model pushes each nonlinear term.

If every row and the objective only gain from a larger `y = f(x)`, then `y <= f(x)` is as good as the equation:
a solution stays one when y is raised to its true value. The push goes on to the arguments in which f is monotone.
A term that nothing pushes is dropped.
"""

from __future__ import annotations

from modelc.ir.model import Model
from modelc.passes.analysis.locks import trace_locks
from modelc.passes.settings import Settings


def keep_needed_sides(model: Model, _settings: Settings) -> Model:
    model = model.copy()
    _, model.definitions = trace_locks(model)
    return model
