"""What the passes of this folder share: making new terms, and putting forms in the place of old ones."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from modelc.ir import hashing
from modelc.ir.definitions import Definitions, in_order
from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.log_products import VanishingProducts
from modelc.ir.model import Model, replaced
from modelc.ir.notes import Note
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.elementary import INVERSE
from modelc.ir.operators.operator import Operator
from modelc.ir.term_index import TermIndex
from modelc.passes.algebra.identities import Identity, note_identity
from modelc.passes.analysis.activity import Activity
from modelc.passes.analysis.convexity import continuous_columns
from modelc.passes.presolve.bound_tightening import tighten_bounds
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Ints, Range, occurrences
from modelc.support.joins import distinct


class Rewriter:
    """One run of a pass. Each new term has an `origin`: the column that it is named after."""

    def __init__(self, model: Model, name: str, mark: Note | None = None) -> None:
        """The model gets the `mark` once a term is replaced."""
        self._mark = mark
        self.model = model.copy()
        self.name = name
        self._before = model
        self.has_changed = False
        self._offspring = np.zeros(0, np.int64)  # the origin of each new column

    @cached_property
    def index(self) -> TermIndex:
        return TermIndex(self.model)

    @cached_property
    def continuous(self) -> Bools:
        return continuous_columns(self.model)

    @cached_property
    def _activity(self) -> Activity:
        return Activity(self._before)

    def _forget(self) -> None:
        self.has_changed = True
        for made in ("index", "continuous"):
            vars(self).pop(made, None)

    def terms(self, *operators: Operator) -> list[Definitions]:
        """All the definitions of each operator, as one block."""
        found = ([block for block in self.model.definitions if block.operator == own] for own in operators)
        return [Definitions.stack(blocks) for blocks in found if blocks]

    def range(self, forms: Forms) -> Range:
        """The rows are asked only where the sign is in doubt."""
        low, high = forms.range(self.model.lower, self.model.upper)
        in_doubt = (low <= 0) & (high >= 0) & (forms.counts > 1)
        if (in_doubt := in_doubt & forms.every_term(forms.column < len(self._before.lower))).any():
            low[in_doubt], high[in_doubt] = self._activity.of(forms.take(in_doubt))
        return low, high

    def is_continuous(self, forms: Forms) -> Bools:
        return forms.any_term(self.continuous[forms.column])

    def may_fail(self, block: Definitions) -> Bools:
        """Whether each term has no value somewhere in the ranges of its own arguments."""
        if not block.operator.is_partial:
            return np.zeros(len(block), bool)
        return ~block.operator.is_defined([self.range(argument) for argument in block.arguments])

    def at_risk(self) -> Bools:
        """The columns that may have no value, by their own operator or by a term inside them."""
        risky = np.zeros(len(self.model.lower), bool)
        for block in self.model.definitions:
            risky[block.column] = self.may_fail(block) | block.holds_any(risky)
        return risky

    def define(self, operator: Operator, origin: Ints, *arguments: Forms, owner: Ints | None = None) -> Forms:
        """Equal terms share a column."""
        if not len(origin):
            return Forms.zeros(0)
        block = Definitions.new(operator, origin, *arguments)
        block = block if owner is None else replace(block, owner=owner)
        both = Definitions.stack([*self.terms(operator), block])
        prints = [hashing.as_codes(hashing.of_definitions(both, None, salt)) for salt in hashing.SALTS]
        (first, which) = distinct(prints, len(both))
        known = len(both) - len(block)
        column = both.column[first]
        if (is_new := first >= known).any():
            column[is_new] = self._add(both.take(first[is_new]))
        return Forms.of(column[which[known:]])

    def _add(self, block: Definitions) -> Ints:
        model = self.model
        operator = block.operator
        origin = block.column
        self._offspring = np.append(self._offspring, origin)
        ordinal = occurrences(self._offspring)[-len(origin) :]
        low, high = block.range(block.ranges(model.lower, model.upper))
        family = Derived(self.name, self.name, "a part of the rewritten term", origin, ordinal=ordinal)
        column = model.add_columns(family, np.fmax(low, -np.inf), np.fmin(high, np.inf), operator.is_step)
        if operator.keeps_whole:
            broken = np.any([~argument.is_whole(model.whole) for argument in block.arguments], axis=0)
            model.whole = replaced(model.whole, column, ~block.by_term(broken))
        model.define(replace(block, column=column))
        model.terms += (model.definitions[-1],)
        self._forget()
        return column

    def _where(self, chosen: Bools, operator: Operator, origin: Ints, *arguments: Forms) -> Forms:
        terms = self.define(operator, origin[chosen], *(argument.take(chosen) for argument in arguments))
        return terms.summed_into(np.flatnonzero(chosen), len(chosen))

    def curve(self, curve: Curve, origin: Ints, a: Forms) -> Forms:
        a = a.merged()
        values = curve.at(a.constant)
        is_constant = (a.counts == 0) & np.isfinite(values)
        return self._where(~is_constant, curve, origin, a) + np.where(is_constant, values, 0.0)

    def product(self, origin: Ints, a: Forms, b: Forms) -> Forms:
        a = a.merged()
        b = b.merged()
        is_linear = (a.counts == 0) | (b.counts == 0)
        linear = (b * a.constant).where(a.counts == 0, a * b.constant).where(is_linear)
        scales = [np.where((f.counts == 1) & (f.constant == 0), f.leading(), 1.0) for f in (a, b)]
        terms = self._where(~is_linear, PRODUCT, origin, a / scales[0], b / scales[1])
        return (linear + terms * (scales[0] * scales[1])).merged()

    def ratio(self, origin: Ints, a: Forms, b: Forms) -> Forms:
        a = a.merged()
        b = b.merged()
        is_linear = (b.counts == 0) & (b.constant != 0)
        is_curve = ~is_linear & (a.counts == 0) & (a.constant != 0) & ~b.every_term(self.model.whole[b.column])
        linear = (a / b.constant).where(is_linear)
        curve = self._where(is_curve, INVERSE, origin, b) * a.constant
        return (linear + curve + self._where(~is_linear & ~is_curve, RATIO, origin, a, b)).merged()

    def record(self, columns: Ints, forms: Forms, why: str) -> None:
        """For `explain`."""
        if len(columns):
            note_identity(self.model, Identity(self.name, why, columns, forms.merged()))
            self._forget()

    def replace(self, columns: Ints, forms: Forms, why: str) -> Forms:
        """Returns the forms as they now stand, with none of the columns left in them."""
        if not len(columns):
            return forms
        model = self.model
        forms = forms.merged()
        place = model.places(columns)
        while (place[forms.column] >= 0).any():  # one replaced term may stand inside another
            forms = forms.substituted(place, forms)
        model.definitions = [part for b in model.definitions if len(part := b.where(place[b.column] < 0))]
        model.substitute(columns, forms)
        self.record(columns, forms, why)
        if self._mark:
            model.note(self._mark)
        self._sort()
        return forms

    def _sort(self) -> None:
        operators = dict.fromkeys(block.operator for block in self.model.definitions)
        ordered = in_order(self.terms(*operators), len(self.model.lower))
        assert ordered is not None
        self.model.definitions = ordered

    def finish(self) -> Model:
        if not self.has_changed:
            return self._before
        self._sort()
        model = without_unused_terms(self.model)
        model.units = None
        model.notes = model.notes.without(VanishingProducts)
        return tighten_bounds(model, Settings())


def without_unused_terms(model: Model) -> Model:
    """A term that no row and no objective depends on is not evaluated, so it must not restrict anything."""
    used = np.zeros(len(model.lower), bool)
    model = model.copy()
    live = model.live_rows()
    used[model.rows.column[live[model.rows.row]]] = used[model.objective.column] = True
    used[model.guards.column[live[model.guarded][model.guards.row]]] = True
    blocks = []
    for block in reversed(model.definitions):
        if len(block := block.where(used[block.column])):
            blocks.append(block)
            for argument in block.arguments:
                used[argument.column] = True
    model.definitions = blocks[::-1]
    return model
