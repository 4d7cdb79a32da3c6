"""inline: a variable that only names something is replaced by it, so that the other passes see through the name.

    sinr = S / I,  log(1 + sinr)        load = x1 + x2,  x1 log(c / load)

The row holds the variable and one term of continuous variables, or the variable and binaries. `sinr <= S / I` will do,
if nothing else minds a larger sinr. The variable must stand inside a term. Its declared bounds become a row, and a
solution gets its value back from the row that named it. The optimum is kept.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import in_order
from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.passes.algebra.rewriter import Rewriter, used_columns
from modelc.passes.algebra.switches import has_switch
from modelc.passes.analysis.locks import Locks, trace_locks
from modelc.passes.analysis.quantities import can_follow, declared_ranges, is_held_back_alone
from modelc.passes.reformulate.relax_equations import note_loosened
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Ints
from modelc.support.tolerances import ROUNDING


def inline_quantities(model: Model, _settings: Settings) -> Model:
    lower, upper = model.firm_bounds()
    rows = np.flatnonzero((lower == upper) | ((np.isinf(lower) != np.isinf(upper)) & (model.rows.counts == 2)))
    if not len(rows) or not model.is_curved:
        return model
    lower = lower[rows]
    upper = upper[rows]
    rewriter = Rewriter(model, "inline")
    forms = model.rows.take(rows) - np.where(upper < np.inf, upper, lower)
    is_inside, is_divisor = np.zeros((2, len(model.lower)), bool)
    for batch in model.definitions:
        is_inside[Forms.total(batch.arguments).column] = True
        is_divisor[batch.arguments[-1].column] |= batch.operator.is_partial
    column = forms.column
    is_own = model.is_variable & ~model.binary
    names_a_term = (forms.counts == 2) & forms.any_term((model.is_term & rewriter.continuous)[column])
    names_a_sum = (forms.sum_terms(~model.binary[column]) == 1) & (forms.counts > 2)
    fits = (names_a_term[forms.row] & is_inside[column]) | (names_a_sum[forms.row] & is_divisor[column])
    if not (fits := fits & is_own[column]).any():
        return model
    is_equation = (lower == upper)[forms.row]
    rises = (forms.coefficient > 0) == (upper < np.inf)[forms.row]
    declared = declared_ranges(model)
    is_tight = is_held_back_alone(forms, _locks_with_domains(rewriter), rises) & can_follow(forms, declared, rises)
    terms = np.flatnonzero(fits & (is_equation | (is_tight & ~model.integer[column])))
    terms = terms[np.unique(column[terms], return_index=True)[1]]
    values = forms.solved_for(terms)
    chosen = ~model.integer[column[terms]] | values.is_whole(model.integer)
    chosen &= ~_carries_a_domain(rewriter, rows[forms.row[terms]], column[terms], values)
    if not chosen.any():
        return model
    rows = rows[forms.row[terms[chosen]]]
    column = column[terms[chosen]]
    values = values.take(chosen)
    new = rewriter.model
    new.retire_rows(rows)
    new.substitute(column, values)
    if in_order(new.definitions, len(new.lower)) is None:
        return model
    low, high = values.range(*declared)
    least, most = (bounds[column] for bounds in declared)
    least = np.where(low >= least - ROUNDING * np.abs(least), -np.inf, least)
    most = np.where(high <= most + ROUNDING * np.abs(most), np.inf, most)
    binds = np.isfinite(least) | np.isfinite(most)
    family = Derived("inline", "bound", "the bound of the replaced variable", column[binds])
    new.add_rows(family, values.take(binds), least[binds], most[binds])
    note_loosened(new, rows, column)
    rewriter.record(column, values, "a row only names it")
    return rewriter.finish()


def _carries_a_domain(rewriter: Rewriter, rows: Ints, columns: Ints, values: Forms) -> Bools:
    """The rows without which a term that may have no value would be evaluated only at times, or never."""
    is_risky = rewriter.at_risk()[values.column]
    if not is_risky.any():
        return np.zeros(len(rows), bool)
    model = rewriter.model.copy()
    model.retire_rows(np.append(rows, model.guarded))
    model.substitute(columns, values)
    model.definitions = in_order(model.definitions, len(model.lower)) or []
    is_evaluated = used_columns(model, opaque=has_switch(rewriter, Forms.of(np.arange(len(model.lower)))))
    return values.any_term(is_risky & ~is_evaluated[values.column])


def _locks_with_domains(rewriter: Rewriter) -> Locks:
    """An argument that can leave its domain holds its variables back too: `sqrt(5 - s)` minds a larger s."""
    model = rewriter.model.copy()
    for batch in model.definitions:
        if (fails := rewriter.may_fail(batch)).any():
            for argument in batch.where(fails).arguments:
                has_sign = rewriter.range(argument)[0] >= 0
                family = Derived("inline", "domain", "", batch.column[fails])
                model.add_rows(family, argument, 0.0, np.where(has_sign, np.inf, 0.0))
    return trace_locks(model)[0]
