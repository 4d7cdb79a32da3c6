"""What the passes of this folder share: making new terms, and putting forms in the place of old ones."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from modelc.ir import hashing, making
from modelc.ir.definitions import Definitions, definitions_of, in_order
from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.log_products import VanishingProducts
from modelc.ir.model import Model, replaced
from modelc.ir.notes import Note
from modelc.ir.operators.alias import ALIAS
from modelc.ir.operators.curve import Curve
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
        """All the definitions of each operator, as one batch."""
        found = ([batch for batch in self.model.definitions if batch.operator == own] for own in operators)
        return [Definitions.stack(batches) for batches in found if batches]

    def range(self, forms: Forms) -> Range:
        """The rows are asked only where the sign is in doubt."""
        low, high = forms.range(self.model.lower, self.model.upper)
        in_doubt = (low <= 0) & (high >= 0) & (forms.counts > 1)
        if (in_doubt := in_doubt & forms.every_term(forms.column < len(self._before.lower))).any():
            low[in_doubt], high[in_doubt] = self._activity.of(forms.take(in_doubt))
        return low, high

    def is_continuous(self, forms: Forms) -> Bools:
        return forms.any_term(self.continuous[forms.column])

    def may_fail(self, batch: Definitions) -> Bools:
        """Whether each term has no value somewhere in the ranges of its own arguments."""
        if not batch.operator.is_partial:
            return np.zeros(len(batch), bool)
        return ~batch.operator.is_defined([self.range(argument) for argument in batch.arguments])

    def at_risk(self) -> Bools:
        """The columns that may have no value, by their own operator or by a term inside them."""
        risky = np.zeros(len(self.model.lower), bool)
        for batch in self.model.definitions:
            risky[batch.column] = self.may_fail(batch) | batch.holds_any(risky)
        return risky

    def define(self, operator: Operator, origin: Ints, *arguments: Forms, owner: Ints | None = None) -> Forms:
        """Equal terms share a column."""
        if not len(origin):
            return Forms.zeros(0)
        batch = Definitions.new(operator, origin, *arguments, owner=owner)
        both = Definitions.stack([*self.terms(operator), batch])
        first, which = distinct(hashing.term_keys(both), len(both))
        known = len(both) - len(batch)
        column = both.column[first]
        if (is_new := first >= known).any():
            column[is_new] = self._add(both.take(first[is_new]))
        return Forms.of(column[which[known:]])

    def _add(self, batch: Definitions) -> Ints:
        model = self.model
        origin = batch.column
        self._offspring = np.append(self._offspring, origin)
        ordinal = occurrences(self._offspring)[-len(origin) :]
        family = Derived(self.name, self.name, "a part of the rewritten term", origin, ordinal=ordinal)
        column = model.add_terms(family, batch.operator, *batch.arguments, owner=batch.owner)
        model.whole = replaced(model.whole, column, batch.is_whole(model.whole))
        model.terms += (model.definitions[-1],)
        self._forget()
        return column

    def define_where(self, chosen: Bools, operator: Operator, origin: Ints, *arguments: Forms) -> Forms:
        """Terms at the chosen positions, and 0 at the others."""
        return self._definer(origin)(operator, np.flatnonzero(chosen), *arguments).spread(chosen)

    def name_sums(self, chosen: Bools, origin: Ints, forms: Forms) -> Forms:
        """The forms, with a column in the place of each chosen one. That column can then hold a bound."""
        return self.define_where(chosen, ALIAS, origin, forms).where(chosen, forms)

    def _definer(self, origin: Ints) -> making.Define:
        def define(operator: Operator, rows: Ints, *arguments: Forms) -> Forms:
            return self.define(operator, origin[rows], *(argument.take(rows) for argument in arguments))

        return define

    def curve(self, curve: Curve, origin: Ints, a: Forms) -> Forms:
        return making.curve(self._definer(origin), curve, a.merged()).merged()

    def product(self, origin: Ints, a: Forms, b: Forms) -> Forms:
        """`x x` stays a product: `rlt` is exact on it for a binary, and otherwise `quadratic` makes it a square."""
        return making.product(self._definer(origin), a.merged(), b.merged()).merged()

    def ratio(self, origin: Ints, a: Forms, b: Forms) -> Forms:
        """`0 / b` stays a term, which keeps b from 0."""
        b = b.merged()
        may_invert = (a.constant != 0) & ~b.every_term(self.model.whole[b.column])
        return making.ratio(self._definer(origin), a.merged(), b, may_invert).merged()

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
        model.definitions = definitions_of(model.definitions, place < 0)
        model.substitute(columns, forms)
        self.record(columns, forms, why)
        if self._mark:
            model.note(self._mark)
        self._sort()
        return forms

    def _sort(self) -> None:
        operators = dict.fromkeys(batch.operator for batch in self.model.definitions)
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


def used_columns(model: Model, opaque: Bools | None = None) -> Bools:
    """Those that a live row or the objective depends on. What only the `opaque` terms hold does not count."""
    is_used = np.zeros(len(model.lower), bool)
    for forms in (model.rows.take(model.live_rows()), model.guards, model.objective):
        is_used[forms.column] = True
    for batch in reversed(model.definitions):
        is_entered = is_used[batch.column] if opaque is None else is_used[batch.column] & ~opaque[batch.column]
        for argument in batch.where(is_entered).arguments:
            is_used[argument.column] = True
    return is_used


def without_unused_terms(model: Model) -> Model:
    """A term that no row and no objective depends on is not evaluated, so it must not restrict anything."""
    model = model.copy()
    model.definitions = definitions_of(model.definitions, used_columns(model))
    return model
