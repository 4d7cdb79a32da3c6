"""Ways to split a model into blocks, such as its slots, and which of the blocks are interchangeable.

A split starts from the small integer variables. A term joins a block if all its arguments are in it. So does a
continuous variable that the block settles: by an equation, or because the model pushes it against that block's rows
alone. A row is the block's own if all its columns are in it. All other rows and terms are outer.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np

from modelc.ir import hashing
from modelc.ir.definitions import Definitions, definitions_of
from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model, Variable
from modelc.ir.operators.extremum import MAX, MIN
from modelc.passes.analysis.listing import Block
from modelc.passes.analysis.locks import trace_locks
from modelc.passes.analysis.probing import truth_of
from modelc.support.arrays import (
    Bools,
    Floats,
    Ints,
    components,
    group_any,
    group_max,
    group_min,
    group_sum,
    occurrences,
)
from modelc.support.joins import distinct
from modelc.support.tolerances import ROUNDING, SAME

# In place of a block's number.
OUTER = -1
FIXED = -2
_MOST_STEPS = 15  # between the bounds of an integer that is listed
_MOST_VARIABLES = 3  # whose subscripts are tried, the largest first
_MAX_CHAIN = 8  # rounds, each one row further


def clusters(model: Model) -> Ints:
    """For each column, the least column that definitions connect it to."""
    size = len(model.lower)
    ends = [np.zeros((2, 0), np.int64)]
    for batch in model.definitions:
        forms = Forms.total(batch.arguments)
        is_open = (model.lower < model.upper)[forms.column]
        ends.append(np.array([batch.column[batch.owner[forms.row]], forms.column])[:, is_open])
    one, other = np.concatenate(ends, axis=1)
    return components(one, other, size)


def splits(model: Model) -> list[Split]:
    """By each subscript, by the clusters of the terms, and as one block."""
    width = model.upper - model.lower
    is_small = model.is_variable & model.integer & (width > 0) & (width <= _MOST_STEPS)
    found: dict[bytes, Split] = {}
    for keys, is_member in _groupings(model, is_small):
        home = np.full(len(width), OUTER)
        members = np.flatnonzero(is_small & is_member)
        home[members] = distinct([keys[members]], len(members))[1]
        if len(members) and home.tobytes() not in found:
            found[home.tobytes()] = Split(_with_summed_exclusions(model, home), home)
    return list(found.values())


def _groupings(model: Model, is_small: Bools) -> Iterator[tuple[Ints, Bools]]:
    """A key for each column, and whether it has one."""
    indexed = [item for item in model.variables.values() if item.forms is None and item.family.keys]
    indexed = sorted((item for item in indexed if is_small[item.columns].any()), key=lambda item: -item.family.size)
    for leader in indexed[:_MOST_VARIABLES]:
        for position, by_values in product(reversed(range(len(leader.family.keys))), (False, True)):
            keys = np.zeros(len(is_small), np.int64)
            is_member = np.zeros(len(is_small), bool)
            for variable in indexed:
                own = position if variable is leader else _same_subscript(variable, leader, position, by_values)
                if own is not None:
                    keys[variable.columns] = variable.family.keys[own]
                    is_member[variable.columns] = True
            yield keys, is_member
    if model.definitions:
        cluster = clusters(model)
        yield cluster, group_any(cluster, model.is_term, len(cluster))[cluster]
    if model.definitions or not indexed:
        yield np.zeros(len(is_small), np.int64), is_small


def _same_subscript(variable: Variable, leader: Variable, position: int, by_values: bool) -> int | None:
    """The last one over the same set. `by_values`, also over a set that is spelt otherwise."""
    name = leader.family.sets[position] if leader.family.sets else ""
    found = [k for k, own in enumerate(variable.family.sets) if name and own == name]
    if by_values and not found:
        members = np.unique(leader.family.keys[position])
        found = [k for k, keys in enumerate(variable.family.keys) if np.array_equal(np.unique(keys), members)]
    return found[-1] if found else None


def _with_summed_exclusions(model: Model, home: Ints) -> Model:
    """`x[t] <= y` for each of n blocks becomes `sum of x[t] <= n y`, which treats the blocks alike. y is a binary."""
    forms, rows = model.inequalities()
    is_pair = (forms.counts == 2) & forms.every_term(model.binary[forms.column])
    is_pair &= (forms.sum_terms(home[forms.column] >= 0) == 1) & np.isinf(model.row_upper - model.row_lower)[rows]
    forms = forms.take(is_pair)
    rows = rows[is_pair]
    most = forms.range(model.lower, model.upper)[1]
    step = group_min(forms.row, np.abs(forms.coefficient), len(forms))
    is_exclusion = (most > SAME * step) & (most <= step * (1 + ROUNDING))  # of one of the four combinations
    forms = forms.take(is_exclusion)
    rows = rows[is_exclusion]
    literal = 2 * forms.column + (forms.coefficient > 0)
    is_inner = home[forms.column] >= 0
    rank = np.zeros(len(home), np.int64)
    rank[home >= 0] = occurrences(home[home >= 0])
    first, group = distinct([literal[~is_inner], rank[forms.column[is_inner]], literal[is_inner] % 2], len(rows))
    if len(first) == len(rows):
        return model
    model = model.copy()
    why = "the sum of this row and those like it in the other blocks"
    family = Derived("patterns", "summed", why, rows[first], from_rows=True)
    model.add_rows(family, (truth_of(literal) - 0.5).summed_into(group[forms.row], len(first)), upper=0.0)
    model.retire_rows(rows)
    return model


class Split:
    """`home` gives the block of each column, and `row_home` that of each row."""

    def __init__(self, model: Model, home: Ints) -> None:
        self.model = model
        self.is_integer = home >= 0
        self.size = int(home.max()) + 1
        self.home: Ints = np.where((model.lower == model.upper) & ~model.is_term, FIXED, home)
        self.definitions: list[Definitions] = []  # of the blocks' terms and settled variables, in order
        self.outer_definitions = model.definitions
        self._is_spent = np.zeros(model.row_families.size, bool)  # rows that have become definitions
        for _ in range(_MAX_CHAIN):
            self._take_terms()
            if not self._take_variables():
                break
        rows = model.rows
        guards = model.guards
        owner = np.append(rows.row, model.guarded[guards.row])
        columns = np.append(rows.column, guards.column)
        self.row_home: Ints = np.where(model.live_rows(), self._shared_home(owner, columns, len(rows)), OUTER)

    def _shared_home(self, owner: Ints, columns: Ints, size: int) -> Ints:
        home = self.home[columns]
        owner = owner[home != FIXED]
        home = home[home != FIXED]
        least = group_min(owner, home, size)
        most = group_max(owner, home, size, FIXED)
        return np.where(least >= most, most, OUTER).astype(np.int64)

    def _take_terms(self) -> None:
        batches = self.outer_definitions
        self.outer_definitions = []
        for batch in batches:
            forms = Forms.total(batch.arguments)
            home = self._shared_home(batch.owner[forms.row], forms.column, len(batch))
            is_fixed = (self.model.lower == self.model.upper)[batch.column]
            self.home[batch.column] = np.where((home == FIXED) & ~is_fixed, OUTER, home)
            self.definitions += [batch.where(home >= 0)] * bool((home >= 0).any())
            self.outer_definitions += [batch.where(home < 0)] * bool((home < 0).any())

    @cached_property
    def _locks(self) -> tuple[Floats, Floats]:
        locks, _ = trace_locks(self.model)
        return locks.against_rising, locks.against_falling

    def _take_variables(self) -> bool:
        """A settled variable becomes the least of the limits above it, or the greatest of those below."""
        model = self.model
        size = len(self.home)
        before = len(self.definitions)
        is_open = (self.home == OUTER) & ~model.integer & ~model.is_term
        forms, rows = model.inequalities()
        is_own = is_open[forms.column]
        home = self._shared_home(forms.row[~is_own], forms.column[~is_own], len(forms))
        terms = np.flatnonzero(forms.sole_term(is_own) & (home != OUTER)[forms.row])
        column = forms.column[terms]
        form = forms.row[terms]
        caps = forms.coefficient[terms] > 0
        limits = forms.solved_for(terms)
        equations = np.flatnonzero((model.row_lower == model.row_upper)[rows[form]] & caps & (home[form] >= 0))
        cases = [(MIN, equations[distinct([column[equations]], len(equations))[0]], True, True)]
        for operator, side, locks in zip((MIN, MAX), (caps, ~caps), self._locks if len(terms) else ()):
            is_placed = side & (home[form] >= 0)
            homes = (pick(column[is_placed], home[form[is_placed]], size) for pick in (group_min, group_max))
            is_settled = np.equal(*homes) & (group_sum(column, side, size) == locks)
            cases.append((operator, np.flatnonzero(side & is_settled[column]), operator == MIN, operator == MAX))
        for operator, chosen, up, down in cases:
            chosen = chosen[self.home[column[chosen]] == OUTER]
            chosen = chosen[np.argsort(column[chosen], kind="stable")]
            if len(chosen):
                columns, owner = np.unique(column[chosen], return_inverse=True)
                settled = Definitions.new(operator, columns, limits.take(chosen), owner=owner, up=up, down=down)
                self.definitions.append(settled)
                self.home[columns] = group_max(owner, home[form[chosen]], len(columns))
                spent = rows[form[chosen]]  # but the other side of a range must still hold
                self._is_spent[spent] = (up and down) | np.isinf(model.row_upper - model.row_lower)[spent]
        return len(self.definitions) > before

    @property
    def outer_terms(self) -> Ints:
        return np.flatnonzero(self.model.is_term & (self.home == OUTER))

    @cached_property
    def _own_rows(self) -> tuple[Forms, Forms, Ints]:
        """As forms that must be at most 0, with the guard and the block of each."""
        model = self.model
        forms, rows = model.inequalities(guarded_too=True)
        is_own = (self.row_home[rows] >= 0) & ~self._is_spent[rows]
        return forms.take(is_own), model.guards_of(rows[is_own]), self.row_home[rows[is_own]]

    def block(self, number: int) -> Block:
        rows, guards, home = self._own_rows
        is_member = self.home == number
        definitions = definitions_of(self.definitions, is_member)
        own = np.flatnonzero(home == number)
        return Block(np.flatnonzero(is_member & self.is_integer), definitions, rows.take(own), guards.take(own))

    @cached_property
    def outer_forms(self) -> Forms:
        """Everything outside the blocks that may use their columns."""
        model = self.model
        is_outer = self.row_home < 0
        rows = model.rows.take(is_outer & model.live_rows())
        arguments = [argument for batch in self.outer_definitions for argument in batch.arguments]
        return Forms.stack([rows, model.guards.take(is_outer[model.guarded]), model.objective, *arguments])

    def _folded(self, forms: Forms) -> Forms:
        """Without the fixed columns, and without the last bits."""
        return hashing.rounded_forms(forms.folded(self.home[forms.column] == FIXED, self.model.lower))

    @cached_property
    def classes(self) -> list[Ints]:
        """For each kind of block, a row of columns for each block of that kind, in matching order.

        Blocks are of one kind if their bounds, terms and rows agree, and every outer form weighs their columns alike.
        """
        model = self.model
        members = np.flatnonzero(self.home >= 0)
        identity = np.zeros(len(self.home), np.int64)
        identity[self.is_integer] = occurrences(self.home[self.is_integer])
        bounds = hashing.mix(hashing.rounded(model.lower), hashing.rounded(model.upper))
        for batch in self.definitions:
            traits = batch.up, batch.down, bounds[batch.column]
            identity[batch.column] = hashing.of_terms(batch.with_arguments(self._folded), identity, *traits)
        members = members[np.lexsort((identity[members], ~self.is_integer[members], self.home[members]))]
        rank = np.zeros(len(self.home), np.int64)
        rank[members] = occurrences(self.home[members])
        rows, guards, home = self._own_rows
        outer = self.outer_forms
        outer = outer.only_terms(self.home[outer.column] >= 0)
        parts = [
            (self.home[members], hashing.mix(rank[members], identity[members], bounds[members])),
            (home, hashing.mix(*(hashing.of_forms(self._folded(forms), rank) for forms in (rows, guards)))),
            (self.home[outer.column], hashing.mix(outer.row, rank[outer.column], hashing.rounded(outer.coefficient))),
        ]
        prints = hashing.mix(*(hashing.combine(owner, own, self.size) for owner, own in parts))
        first, kind = hashing.classes(prints)
        members = members[np.argsort(kind[self.home[members]], kind="stable")]
        parts_of = np.split(members, np.cumsum(np.bincount(kind[self.home[members]]))[:-1])
        return [part.reshape(count, -1) for part, count in zip(parts_of, np.bincount(kind, minlength=len(first)))]
