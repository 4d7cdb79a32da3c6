"""Everything that can be added by name: a table for each kind.

An entry is an object, or the text "module:attribute", which is imported when it is first used. A plug-in is a module
that adds entries as it is imported. Plug-ins are loaded only when a name is missing, or when all names are asked for.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module

TYPE_CHECKING = False  # as in `__init__.py`
if TYPE_CHECKING:
    from pathlib import Path
    from typing import Any, TypeVar

    from modelc.api.functions import Heuristic
    from modelc.expand.instance.generator import Generator
    from modelc.ir.operators.curve import Curve
    from modelc.passes.contract import Pass
    from modelc.report.section import Contributor
    from modelc.solving.backends.backend import Backend
    from modelc.solving.scheduling.strategy import Strategy
    from modelc.study.simulation import Simulation

    Entry = TypeVar("Entry")

BUNDLED_PLUGINS = ("modelc.wireless.plugin",)
ENTRY_POINT_GROUP = "modelc.plugins"  # where an installed package names its plug-in module


def resolve(reference: str) -> Any:
    module, _, attribute = reference.partition(":")
    return getattr(import_module(module), attribute)


class LazyModule:
    """Stands for a module, and imports it when it is first asked for something."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return resolve(f"{self._module}:{name}")


def load_bundled_plugins() -> None:
    for module in BUNDLED_PLUGINS:
        import_module(module)


@cache
def _load_installed_plugins() -> None:
    from importlib.metadata import entry_points  # takes as long to import as `modelc --help` takes to run

    from modelc.support.plugin_files import blaming

    for point in entry_points(group=ENTRY_POINT_GROUP):
        with blaming(f"the installed plug-in '{point.name}' ({point.value})", None):
            point.load()


def load_plugin_file(path: Path) -> None:
    from modelc.support.plugin_files import run_file

    load_bundled_plugins()  # first, so that the user's names win
    run_file(path)


class Table(Mapping[str, "Entry"]):
    def __init__(self, module: str = "", *names: str) -> None:
        """It starts with constants of one module. `loaded` lacks the entries of plug-ins that are not yet imported."""
        self.loaded: dict[str, Entry | str] = {name: f"{module}:{name.upper().replace(' ', '_')}" for name in names}

    def add(self, name: str, entry: Entry | str) -> None:
        self.loaded[name] = entry

    def so_far(self) -> list[Entry]:
        """The entries that are there now. No plug-in is loaded for them."""
        return [self[name] for name in list(self.loaded)]

    def __contains__(self, name: object) -> bool:
        for load in (load_bundled_plugins, _load_installed_plugins):
            if name not in self.loaded:
                load()
        return name in self.loaded

    def __getitem__(self, name: str) -> Entry:
        if name not in self:
            raise KeyError(name)
        entry = self.loaded[name]
        found: Entry = resolve(entry) if isinstance(entry, str) else entry
        return found

    def __iter__(self) -> Iterator[str]:
        load_bundled_plugins()
        _load_installed_plugins()
        return iter(self.loaded)

    def __len__(self) -> int:
        return sum(1 for _ in self)


# Functions of one variable that a model can call.
CURVES: Table[Curve] = Table("modelc.ir.operators.elementary", "log", "log2", "log10", "exp", "sqrt")
CURVES.loaded |= Table(
    "modelc.ir.operators.trigonometric", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "asinh"
).loaded
BACKENDS: Table[Backend] = Table("modelc.solving.backends.backend", "cbc", "highs", "scip", "gurobi", "cplex")
PASSES: Table[Pass] = Table()  # besides those of `passes/order.py`
OWN_STRATEGIES = (
    "multistart",
    "restarts",
    "pattern counts",
    "benders",
    "symmetry reduction",
    "bisection",
    "enumeration",
    "spatial branching",
    "refinement",
    "direct",
)
STRATEGIES: Table[Strategy] = Table("modelc.solving.scheduling.catalogue", *OWN_STRATEGIES)
GENERATORS: Table[Generator] = Table()
HEURISTICS: Table[Heuristic] = Table()
SIMULATIONS: Table[Simulation] = Table()
REPORT_SECTIONS: Table[Contributor] = Table()
# A command's summary, and its module with `configure(parser)` and `run(arguments)`.
COMMANDS: Table[tuple[str, str]] = Table()
