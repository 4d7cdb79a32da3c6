"""What the parts of one expansion share."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from modelc.data.dataset import Dataset, ParamData
from modelc.expand.constants.scalars import Scalars
from modelc.expand.constants.sets import Sets
from modelc.expand.constants.stores import ParamStore, SetStore
from modelc.expand.forecast import Forecast
from modelc.expand.frame import Frame
from modelc.expand.indexing import Indexing
from modelc.expand.noise import Noise
from modelc.support.arrays import Bools, Floats, Ints, first_true
from modelc.support.errors import ModelError, Span
from modelc.support.joins import KeyIndex
from modelc.support.labels import Key, Label
from modelc.support.limits import LimitError, OutOfTime
from modelc.syntax import tree


class Context:
    def __init__(self, program: tree.Program, dataset: Dataset, max_size: int, max_depth: int, deadline: float) -> None:
        self.dataset = dataset
        self.labels = dataset.labels
        self.max_size = max_size
        self.max_depth = max_depth
        self.seed = 1
        self.deadline = deadline
        self.entities = {name: item for name, item in program.declarations.items() if isinstance(item, tree.Entity)}
        self.scalars = Scalars(self)
        self.sets = Sets(self)
        self.indexing = Indexing(self)
        self.forecast = Forecast(self)
        self.noise = Noise()
        self.row_bounds: dict[str, tuple[KeyIndex, Floats, Floats]] = {}  # of the constraints with a .lb or .ub in use
        self.param_stores = {name: ParamStore(self, e) for name, e in self.entities.items() if e.keyword == "param"}
        self.set_stores = {name: SetStore(self, e) for name, e in self.entities.items() if e.keyword == "set"}
        self._random: np.random.Generator | None = None

    def param_data(self, name: str) -> ParamData | None:
        """What was given. An array or a matrix gets its subscripts now, as its sets must be known for that."""
        if (data := self.dataset.params.get(name)) and data.pending:
            from modelc.expand.instance.placing import place

            place(self, self.entities[name], data)
        return self.dataset.params.get(name)

    def members(self, name: str) -> list[Key]:
        """Those of a set without subscripts."""
        with np.errstate(all="ignore"):
            table, which = self.sets.members(tree.Reference(self.entities[name].span, name, []), Frame(1))
        table = table.take(which)
        return self.labels.tuples(table.columns, table.size)

    def values(self, name: str, keys: list[Ints], size: int) -> list[Label]:
        entity = self.entities[name]
        values = self.param_stores[name].values(keys, tree.Reference(entity.span, name, []), Frame(size))
        if entity.has("symbolic"):
            return self.labels.labels(values)
        return [int(value) if value.is_integer() and abs(value) < 1e15 else value for value in values.tolist()]

    def scalar_settings(self) -> dict[str, Label]:
        """The scalar params that data or -D can set, and that the model has used."""
        names = [name for name, store in self.param_stores.items() if store.is_known]
        names = [name for name in names if not self.entities[name].domain and not self.entities[name].has(":=")]
        return {name: self.values(name, [], 1)[0] for name in names}

    def random(self, span: Span) -> np.random.Generator:
        if self._random is None:
            self.dataset.notify(f"{span.file_line}: random numbers follow --seed, and differ from those of glpsol")
            self._random = np.random.default_rng(self.seed)
        return self._random

    def refuse(
        self, faulty: Bools, message: str | Callable[[int], str], span: Span, frame: Frame, hint: str | None = None
    ) -> None:
        """Raises for the first faulty row of the frame, if there is one."""
        if (row := first_true(faulty)) is not None:
            text = message if isinstance(message, str) else message(row)
            raise ModelError(text + frame.at(row, self.labels), span, hint)

    def check_size(self, size: float, what: str, span: Span, frame: Frame, cost: int = 1) -> None:
        """Nearly every step asks this before it starts, so the clock is looked at here too."""
        if time.monotonic() > self.deadline:
            raise OutOfTime
        if size > (limit := self.max_size // cost):
            amount = f"{size:,.0f}" if size < 1e18 else f"{size:.3g}"
            message = f"{frame.title} needs {amount} {what}, more than the size limit of {limit:,}"
            raise LimitError(message, span, "use smaller sets, or raise the limit with --max-size")
