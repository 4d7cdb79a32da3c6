"""Finds a model's interchangeable blocks of logic, and the LP that uses only their totals."""

from __future__ import annotations

from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.forms import Forms
from modelc.ir.lattice import as_fraction, in_whole_steps
from modelc.ir.matrix import Matrix
from modelc.ir.model import Model, replaced
from modelc.ir.operators.extremum import Extremum
from modelc.ir.operators.steps import FLOOR, INDICATOR
from modelc.passes.analysis.blocks import OUTER, Split, splits
from modelc.solving.strategies.benders.block import Linear, Logic, Precedence, Term
from modelc.solving.strategies.benders.orders import Orders, find_orders, with_guards
from modelc.support.arrays import Bools, Floats, Ints

_MOST_BLOCKS = 8  # with more, the task is mostly counting, which folding does far better than clauses
_WIDEST = 64  # of a column's range, and the largest coefficient of a row
_LARGEST_TABLE = 10_000  # choices of a term's arguments


class _Unsuited(Exception):
    pass


@dataclass(frozen=True, eq=False)
class Layout:
    model: Model
    columns: Ints  # a row for each block, in matching order
    logic: Logic
    orders: Orders
    places: Ints  # a row for each block: its columns that only give an order. `logic.precedences` numbers them
    linked: Ints  # the columns of the logic whose totals are the first of `matrix`
    matrix: Matrix  # maximizes the score

    def patterns(self, point: Floats) -> Floats:
        """Of a point of the model as written. The passes' own columns are put at their lower bounds."""
        whole = np.append(np.round(point), self.model.lower[len(point) :])
        patterns: Floats = np.clip(whole, self.model.lower, self.model.upper)[self.columns.ravel()]
        return patterns

    def point(self, values: Floats) -> Floats:
        """The blocks take these patterns. The columns of the LP are still to be solved for."""
        point: Floats = np.clip(0.0, self.model.lower, self.model.upper)
        point[self.columns.ravel()] = values
        for columns, places in zip(self.columns, self.places):
            pattern = point[columns].tolist()
            sorter = TopologicalSorter[int](dict.fromkeys(range(len(places)), ()))
            for before, after, guard in self.logic.precedences:
                if sum(pattern[column] * weight for column, weight in guard.terms) + guard.constant >= 1:
                    sorter.add(after, before)
            self.orders.line_up(point, places[list(sorter.static_order())])
        return point


def find_layout(model: Model) -> Layout | None:
    """The model has been through `polarity` and `envelope`."""
    for split in splits(with_guards(model)):
        if 2 <= split.size <= _MOST_BLOCKS:
            try:
                return _layout(split)
            except _Unsuited:
                continue
    return None


def _require(condition: bool | np.bool_) -> None:
    if not condition:
        raise _Unsuited


def _layout(split: Split) -> Layout:
    model = split.model
    orders = find_orders(split.model)
    home = orders.housed(np.where(split.is_integer, split.home, OUTER))
    split = Split(model, home)
    is_outer = split.home == OUTER
    is_continuous = ~model.integer & ~model.is_term
    _require(is_outer.any() and is_continuous[is_outer].all() and len(split.classes) == 1)
    _require(not (model.live_rows() & (split.row_home == OUTER))[model.guarded].any())
    (members,) = split.classes
    is_place = orders.is_place[members[0]]
    columns = members[:, ~is_place]
    places = members[:, is_place]
    logic = _Reader(split, columns[0], places[0]).logic()
    return Layout(model, columns, logic, orders, places, *_subproblem(split, columns, orders.is_place))


def _subproblem(split: Split, columns: Ints, is_place: Bools) -> tuple[Ints, Matrix]:
    """The first block's columns stand for the totals, since the outer rows weigh all the blocks alike."""
    model = split.model
    is_row = (split.row_home == OUTER) & split.model.live_rows()
    forms = Forms.stack([model.rows.take(is_row), model.objective * model.sense])
    _require(not is_place[forms.column].any())
    linked = np.flatnonzero(np.isin(columns[0], forms.column))
    kept = np.append(columns[0, linked], np.unique(forms.column[split.home[forms.column] < 0]))
    place = model.places(kept)
    is_total = np.arange(len(kept)) < len(linked)
    forms = forms.only_terms(place[forms.column] >= 0)
    forms = replace(forms, column=place[forms.column]).merged()
    rows = forms.take(np.arange(len(forms) - 1))
    objective = forms.take(np.array([len(forms) - 1]))
    cost = replaced(np.zeros(len(kept)), objective.column, objective.coefficient)
    lower, upper = (bound[kept] * np.where(is_total, len(columns), 1) for bound in (model.lower, model.upper))
    sides = model.row_lower[is_row], model.row_upper[is_row]
    return linked, Matrix(rows, *sides, lower, upper, is_total, cost, float(objective.constant[0]), maximize=True)


class _Reader:
    """Reads one block in whole numbers."""

    def __init__(self, split: Split, columns: Ints, places: Ints) -> None:
        self._model = split.model
        self._block = split.block(int(split.home[columns[0]]))
        self._columns = columns
        self._number = split.model.places(columns)
        self._place = split.model.places(places)

    def logic(self) -> Logic:
        model = self._model
        block = self._block
        bounds = np.array([model.lower[self._columns], model.upper[self._columns]])
        widths = bounds[1] - bounds[0]
        _require((bounds == np.round(bounds)).all() and ((widths >= 0) & (widths <= _WIDEST)).all())
        orders_one = block.rows.any_term(self._place[block.rows.column] >= 0)
        forms = self._unfixed(block.rows)
        is_row = ~orders_one & (forms.counts > 0)  # the bounds pass has seen to rows of constants
        rows = self._linear(-in_whole_steps(-forms.take(is_row), self._number >= 0))
        guards = self._linear(block.guards.take(is_row))
        before, after = (self._place[end].tolist() for end in Orders.ends(block.rows.take(orders_one)))
        precedences = list(map(Precedence, before, after, self._linear(block.guards.take(orders_one))))
        terms = [term for own in block.definitions for term in self._terms(own)]
        pairs = [(lower, upper) for lower, upper in bounds.T.astype(np.int64).tolist()]
        return Logic(pairs, list(zip(rows, guards)), terms, precedences)

    def _unfixed(self, forms: Forms) -> Forms:
        is_fixed = self._number[forms.column] < 0
        return forms.only_terms(~is_fixed).with_constant(forms.only_terms(is_fixed).value(self._model.lower))

    def _linear(self, forms: Forms) -> list[Linear]:
        forms = self._unfixed(forms)
        _require(forms.is_whole(self._number >= 0).all() and np.abs(forms.coefficient).max(initial=0) <= _WIDEST)
        terms = list(zip(self._number[forms.column].tolist(), forms.coefficient.astype(np.int64).tolist()))
        starts = forms.starts.tolist()
        return [
            Linear(tuple(sorted(terms[start:end])), int(constant))
            for start, end, constant in zip(starts, starts[1:], forms.constant)
        ]

    def _terms(self, own: Definitions) -> list[Term]:
        divisor: Floats = np.ones(len(own))
        whole = self._number >= 0
        if isinstance(own.operator, Extremum):
            own = own.as_choice()
        else:
            if own.operator == FLOOR:
                argument, divisor = as_fraction(self._unfixed(own.arguments[0]), whole)
                own = replace(own, arguments=(argument,))
                divisor = np.nan_to_num(divisor, nan=1.0)
            elif own.operator == INDICATOR:
                own = replace(own, arguments=(in_whole_steps(self._unfixed(own.arguments[0]), whole),))
            else:
                _require(own.operator.keeps_whole)
            widths = [high - low + 1 for low, high in own.ranges(self._model.lower, self._model.upper)]
            _require(np.prod(widths, axis=0).max() <= _LARGEST_TABLE)
        terms = [
            Term(own.operator, int(self._number[column]), [], [1] * int(down) + [-1] * int(up), float(by))
            for column, down, up, by in zip(own.column, own.down, own.up, divisor)
        ]
        for argument in own.arguments:
            for owner, form in zip(own.owner, self._linear(argument)):
                terms[owner].arguments.append(form)
        return terms
