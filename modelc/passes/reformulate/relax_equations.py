"""loosen: an equation that only defines a quantity becomes an inequality.

`c = log(1 + p)` becomes `c <= log(1 + p)` if c is continuous, the rest of the model only gains from a larger c, and
no declared bound stops c from rising to the right-hand side. A solution is turned back by raising c, so the optimum
is kept. Without this, a term in an equation would need both its sides, and nothing behind it could be capped.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from modelc.ir.evaluation import complete
from modelc.ir.model import Model, replaced
from modelc.ir.notes import Note
from modelc.passes.analysis.locks import trace_locks
from modelc.passes.analysis.quantities import can_follow, declared_ranges, is_held_back_alone
from modelc.passes.settings import Settings
from modelc.support.arrays import NO_INTS, Floats, Ints, group_argmax

_MAX_CHAIN = 16  # rounds, each one row further; a longer chain only loses strength


@dataclass(frozen=True, eq=False, repr=False)
class Loosened(Note):
    """Rows that need not hold as equations any more, and the column that restores each."""

    rows: Ints = field(default_factory=lambda: NO_INTS)
    columns: Ints = field(default_factory=lambda: NO_INTS)


def note_loosened(model: Model, rows: Ints, columns: Ints) -> None:
    known = model.notes[Loosened]
    model.note(Loosened(np.append(known.rows, rows), np.append(known.columns, columns)))


def relax_equations(model: Model, _settings: Settings) -> Model:
    model = model.copy()
    free = model.is_variable & ~model.integer
    reachable = None
    for _ in range(_MAX_CHAIN):
        lower, upper = model.firm_bounds()
        rows = np.flatnonzero(lower == upper)
        if not len(rows):
            break
        locks, _ = trace_locks(model)
        forms = model.rows.take(rows) - upper[rows]
        column = forms.column
        reachable = reachable or declared_ranges(model)
        may_rise, may_fall = (
            is_held_back_alone(forms, locks, rising) & can_follow(forms, reachable, rising) for rising in (True, False)
        )
        is_pushed = (may_rise & (locks.against_falling[column] > 1)) | (may_fall & (locks.against_rising[column] > 1))
        # One that nothing else pushes only reports a term's value. In a linear row it is a slack, and costs nothing.
        reports = (may_rise | may_fall) & forms.any_term(model.is_term[column])[forms.row]
        eligible = free[column] & (is_pushed | reports)
        term = group_argmax(forms.row, eligible * (1 + is_pushed), len(rows))
        term = term[term >= 0]
        term = term[eligible[term]]
        if not len(term):
            break
        chosen = rows[forms.row[term]]
        keeps_upper = may_rise[term] == (forms.coefficient[term] > 0)
        model.row_lower = replaced(model.row_lower, chosen[keeps_upper], -np.inf)
        model.row_upper = replaced(model.row_upper, chosen[~keeps_upper], np.inf)
        note_loosened(model, chosen, column[term])
        free[column[term]] = False
    return model


def restore_equations(original: Model, relaxed_equations: Model, point: Floats) -> Floats:
    """Moves each loosened column back onto its equation."""
    rows = relaxed_equations.notes[Loosened].rows
    columns = relaxed_equations.notes[Loosened].columns
    if len(rows):
        forms = (
            original.rows.take(rows)
            - np.where(original.row_upper < np.inf, original.row_upper, original.row_lower)[rows]
        )
        coefficient = forms.coefficient[forms.column == columns[forms.row]]
        own, added = np.split(point, [len(original.lower)])
        for _ in range(_MAX_CHAIN):
            own = complete(original, own)
            own[columns] -= np.nan_to_num(forms.value(own) / coefficient, posinf=0.0, neginf=0.0)
        point = np.append(own, added)
    return point
