"""Variables with a large domain of which little may be used. An element gets its column when it is first used.

At the end the columns are put in the order that they would have had, so the files are the same either way.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from modelc.expand.axes import axes_of, is_product
from modelc.expand.context import Context
from modelc.expand.frame import Frame, frame_of
from modelc.ir.family import Axis, Families, Role, Written, cells_of
from modelc.ir.forms import Forms
from modelc.ir.model import Model, Variable
from modelc.support.arrays import NO_INTS, Ints
from modelc.support.errors import ModelError
from modelc.support.joins import GrowingIndex, distinct
from modelc.syntax import tree

LARGE = 100_000  # elements; listing fewer costs little


class SparseVariable:
    def __init__(self, context: Context, entity: tree.Entity, axes: list[Axis], add: Callable[[Frame], int]) -> None:
        """`add` makes the columns of some elements, and returns the first."""
        self._context = context
        self._entity = entity
        self._add = add
        self.axes = axes
        self._index = GrowingIndex(len(entity.indices))
        self._columns = NO_INTS

    def columns(self, keys: list[Ints], node: tree.Reference, frame: Frame) -> Ints:
        slots = self._index.find(keys, frame.size)
        if len(unknown := np.flatnonzero(slots < 0)):
            first, which = distinct([key[unknown] for key in keys], len(unknown))
            wanted = [key[unknown[first]] for key in keys]
            self._context.indexing.require_inside(self._entity, wanted, node, frame.select(unknown[first]))
            slots[unknown] = self._index.size + which
            self._index.add(wanted, len(first))
            added = self._add(frame_of(self._entity, wanted, len(first))) + np.arange(len(first))
            self._columns = np.concatenate([self._columns, added])
        return self._columns[slots]


class Sparsity:
    """Decides which variables are sparse."""

    def __init__(self, context: Context, program: tree.Program, is_for_files: bool) -> None:
        self._context = context
        self._program = program
        self._is_for_files = is_for_files
        self._used_in_full: set[str] | None = None

    def axes(self, entity: tree.Entity) -> list[Axis] | None:
        """None if the variable is better listed whole."""
        if not entity.domain or len(entity.domain.entries) < 2 or entity.definition or not is_product(entity.domain):
            return None
        if not self._is_for_files and not _rests_at_zero(entity):  # a result would have to list every element
            return None
        try:
            axes = axes_of(self._context, entity)
        except ModelError:
            return None
        if math.prod(axis.size for axis in axes) < LARGE:
            return None
        if self._used_in_full is None:
            self._used_in_full = self._find_full_uses()
        return None if entity.name in self._used_in_full else axes

    def _find_full_uses(self) -> set[str]:
        entities = self._context.entities
        found = set()
        for statement in self._program.statements:
            bindings: dict[
                str, tuple[str, int]
            ] = {}  # of each index that runs freely: its set, and its place in a tuple
            for node in tree.descendants(statement):
                if tree.RANDOM in node.free and getattr(statement, "keyword", "var") == "var":
                    return set(entities)  # the draws must be those of the whole domain
                if isinstance(node, tree.Braces):
                    is_free = not node.condition or _keeps_most(node.condition)
                    bindings |= _bindings(node) if is_free else dict.fromkeys(node.indices, ("", 0))
                elif isinstance(node, tree.Reference) and (domain := getattr(entities.get(node.name), "domain", None)):
                    indices = [
                        item.name for item in node.subscripts if isinstance(item, tree.Reference) and item.is_index
                    ]
                    if [bindings.get(index) for index in dict.fromkeys(indices)] == list(_bindings(domain).values()):
                        found.add(node.name)
        return found


def _bindings(domain: tree.Braces) -> dict[str, tuple[str, int]]:
    return {
        slot: (entry.source.span.text if all(isinstance(other, str) for other in entry.slots) else "", position)
        for entry in domain.entries
        for position, slot in enumerate(entry.slots)
        if isinstance(slot, str)
    }


def _keeps_most(condition: tree.Expr) -> bool:
    """As `i != j` and `i < j` do."""
    return not any(
        (isinstance(node, tree.Reference) and not node.is_index)
        or (isinstance(node, tree.Comparison) and "=" in node.operators)
        for node in tree.descendants(condition)
    )


def _rests_at_zero(entity: tree.Entity) -> bool:
    """Whether an element that nothing uses has the value 0."""
    low, high = (
        widest if bound is None else tree.literal_number(bound)
        for bound, widest in ((entity.value_of(">="), -math.inf), (entity.value_of("<="), math.inf))
    )
    return not entity.has("=") and (low == 0 or (low is not None and high is not None and low <= 0 <= high))


def in_declared_order(model: Model, sparse: Mapping[str, SparseVariable]) -> Model:
    """Joins the pieces of each sparse variable, in the order of its domain and at the place of its declaration."""
    pieces: dict[str, list[tuple[Written, slice]]] = {name: [] for name in sparse}
    ordered: list[tuple[float, Written, Ints]] = []
    for family, columns in model.column_families:
        assert isinstance(family, Written)
        if family.role is Role.VARIABLE and family.name in sparse:
            pieces[family.name].append((family, columns))
        else:
            ordered.append((columns.start, family, np.arange(columns.start, columns.stop)))
    for name, own in pieces.items():
        declared = model.variables[name]
        keys = [np.concatenate(same) for same in zip(declared.family.keys, *(family.keys for family, _ in own))]
        old = np.concatenate([NO_INTS, *(np.arange(columns.start, columns.stop) for _, columns in own)])
        order = np.lexsort(cells_of(sparse[name].axes, keys)[::-1])
        family = replace(declared.family, size=len(old), keys=tuple(key[order] for key in keys))
        ordered.append((declared.first - 0.5, family, old[order]))
    families = Families()
    variables = dict(model.variables)
    olds = [NO_INTS]
    for _, family, old in sorted(ordered, key=lambda item: item[0]):
        if family.role is Role.VARIABLE:
            axes = tuple(sparse[family.name].axes) if family.name in sparse else ()
            variables[family.name] = Variable(family, families.size, axes=axes)
        families.add(family)
        olds.append(old)
    old = np.concatenate(olds)
    new = np.zeros(families.size, np.int64)
    new[old] = np.arange(len(old))

    def moved(forms: Forms) -> Forms:
        return forms.renumbered(new).merged()

    variables |= {
        name: replace(own, forms=moved(own.forms)) for name, own in variables.items() if own.forms is not None
    }
    definitions = [batch.renumbered(new) for batch in model.definitions]
    return replace(
        model,
        column_families=families,
        **{name: getattr(model, name)[old] for name in ("lower", "upper", "integer", "whole")},
        row_parts=list(map(moved, model.row_parts)),
        objective=moved(model.objective),
        guards=moved(model.guards),
        definitions=definitions,
        terms=tuple(definitions),
        variables=variables,
    )
