"""modelc compiles algebraic models to LP and MPS files, solves them, and checks the answers.

The names below are the whole public API. They load on first use, so that the command starts quickly.
"""

from importlib import import_module

from modelc.version import __version__

TYPE_CHECKING = False  # importing `typing` would take a tenth of `modelc --help`
if TYPE_CHECKING:
    from modelc.api.compiled import CompiledModel
    from modelc.api.editable import EditableModel
    from modelc.api.functions import compile, solve
    from modelc.api.plugins import generator, heuristic
    from modelc.data.arrays import dense
    from modelc.solving.backends.process import Solver
    from modelc.solving.result import Result
    from modelc.study.simulation import simulation
    from modelc.support.errors import ModelError, SolverError
    from modelc.wireless.online import Controller

_HOMES = {
    "compile": "api.functions",
    "solve": "api.functions",
    "dense": "data.arrays",
    "generator": "api.plugins",
    "heuristic": "api.plugins",
    "simulation": "study.simulation",
    "CompiledModel": "api.compiled",
    "ModelError": "support.errors",
    "SolverError": "support.errors",
    "Solver": "solving.backends.process",
    "Result": "solving.result",
    "EditableModel": "api.editable",
    "Controller": "wireless.online",
}
__all__ = [
    "CompiledModel",
    "Controller",
    "EditableModel",
    "ModelError",
    "Result",
    "Solver",
    "SolverError",
    "__version__",
    "compile",
    "dense",
    "generator",
    "heuristic",
    "simulation",
    "solve",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'modelc' has no attribute '{name}'")
    return getattr(import_module(f"modelc.{_HOMES[name]}"), name)
