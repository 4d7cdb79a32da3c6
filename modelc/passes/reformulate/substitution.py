"""substitute: a quantity that one row alone holds back is replaced by what that row allows.

If the model only gains from a larger continuous z, and `z <= e` is all that limits it, then z may as well be e. This
undoes the naming of intermediate values, so `c <= log(1 + s)` and `s = N / D` enumerate like the nested expression.
A declared bound that e can pass rules it out, and so does a term that is monotone in z only within z's bounds. Only
a row's last undecided continuous column is taken.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from modelc.ir.bounds import BoundKind, BoundRecords
from modelc.ir.definitions import in_order
from modelc.ir.evaluation import complete
from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.notes import Note
from modelc.passes.analysis.locks import Locks
from modelc.passes.analysis.quantities import is_held_back_alone
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, Ints, group_max, group_min
from modelc.support.joins import distinct

Substitution = tuple[Ints, Forms]
_MAX_CHAIN = 8  # rounds, each one row further; a longer chain only loses strength


@dataclass(frozen=True, eq=False)
class _Substituted(Note):
    steps: tuple[Substitution, ...] = ()


def substitute_quantities(before: Model, _settings: Settings) -> Model:
    """Only a model with no objective and no guards is changed, and only if its definitions keep an order."""
    if len(before.objective.row) or len(before.guarded):
        return before
    model = before.copy()
    substitutions = []
    is_quantity = ~model.integer & (model.lower < model.upper) & ~model.is_term
    for _ in range(_MAX_CHAIN):
        if (step := _step(model, is_quantity)) is None:
            break
        substitutions.append(step)
        is_quantity[step[0]] = False
    ordered = in_order(model.definitions, len(model.lower))
    model.note(_Substituted(tuple(substitutions)))
    return replace(model, definitions=ordered) if substitutions and ordered is not None else before


def _is_held_back_alone(model: Model, inequalities: Forms) -> Bools:
    locks = Locks(model)
    locks.add(inequalities, False, True)
    for batch in model.definitions:
        locks.add_arguments(batch)
    return is_held_back_alone(inequalities, locks, inequalities.coefficient > 0)


def _step(model: Model, is_quantity: Bools) -> Substitution | None:
    forms, rows = model.inequalities()
    terms = np.flatnonzero(forms.sole_term(is_quantity[forms.column]) & _is_held_back_alone(model, forms))
    column = forms.column[terms]
    rises = forms.coefficient[terms] > 0
    rows = rows[forms.row[terms]]
    values = forms.solved_for(terms)
    low, high = values.range(model.lower, model.upper)
    within = np.where(rises, high <= model.upper[column], low >= model.lower[column])
    records = model.notes[BoundRecords]
    derived = np.where(rises, records.upper.kind[column], records.lower.kind[column]) != BoundKind.DECLARED
    chosen = np.flatnonzero((within | derived) & (np.isinf(model.row_lower[rows]) | np.isinf(model.row_upper[rows])))
    chosen = chosen[distinct([column[chosen]], len(chosen))[0]]
    # e may leave z's bounds, and the terms of z must be monotone wherever it goes.
    lower = np.minimum(model.lower, group_min(column[chosen], np.where(rises, np.inf, low)[chosen], len(model.lower)))
    upper = np.maximum(model.upper, group_max(column[chosen], np.where(rises, high, -np.inf)[chosen], len(lower)))
    chosen = chosen[_is_held_back_alone(replace(model, lower=lower, upper=upper), forms)[terms[chosen]]]
    if not len(chosen):
        return None
    column = column[chosen]
    rises = rises[chosen]
    values = values.take(chosen)
    model.retire_rows(rows[chosen])
    model.substitute(column, values)
    limits = np.where(rises, model.lower[column], -np.inf), np.where(rises, np.inf, model.upper[column])
    model.add_rows(Derived("substitute", "bound", "the bound of the replaced column", column), values, *limits)
    return column, values


def restore_quantities(written: Model, substituted: Model, point: Floats) -> Floats:
    """Gives each replaced column its value. A term may depend on one, and the next one on that term."""
    point = point.copy()
    size = len(written.lower)
    for _ in range(_MAX_CHAIN):
        point[:size] = np.nan_to_num(complete(written, point[:size]), posinf=0.0, neginf=0.0)
        for column, values in substituted.notes[_Substituted].steps:
            point[column] = values.value(point)
    return point
