"""inline: a variable that an equation only names is replaced by what it names, so that the other passes see through it.

    sinr = S / I,  log(1 + sinr)        load = x1 + x2,  x1 log(c / load)

The equation holds the variable and one term of continuous variables, or the variable and binaries. The variable must
stand inside a term. Its declared bounds become a row, and a solution gets its value back from the equation.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.definitions import in_order
from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.passes.algebra.rewriter import Rewriter
from modelc.passes.reformulate.relax_equations import declared_ranges
from modelc.passes.settings import Settings
from modelc.support.tolerances import ROUNDING


def inline_quantities(model: Model, _settings: Settings) -> Model:
    lower, upper = model.firm_bounds()
    if not len(rows := np.flatnonzero(lower == upper)) or not model.is_curved:
        return model
    rewriter, forms = Rewriter(model, "inline"), model.rows.take(rows) - upper[rows]
    is_inside, is_divisor = np.zeros((2, len(model.lower)), bool)
    for block in model.definitions:
        is_inside[Forms.total(block.arguments).column] = True
        is_divisor[block.arguments[-1].column] |= block.operator.is_partial
    column, is_own = forms.column, model.is_variable & ~model.binary
    names_a_term = (forms.counts == 2) & forms.any_term((model.is_term & rewriter.continuous)[column])
    names_a_sum = (forms.sum_terms(~model.binary[column]) == 1) & (forms.counts > 2)
    fits = (names_a_term[forms.row] & is_inside[column]) | (names_a_sum[forms.row] & is_divisor[column])
    terms = np.flatnonzero(fits & is_own[column])
    terms = terms[np.unique(column[terms], return_index=True)[1]]
    values = (forms.take(forms.row[terms]) / -forms.coefficient[terms] + Forms.of(column[terms])).merged()
    chosen = ~model.integer[column[terms]] | values.is_whole(model.integer)
    if not chosen.any():
        return model
    rows, column, values = rows[forms.row[terms[chosen]]], column[terms[chosen]], values.take(chosen)
    new = rewriter.model
    new.retire_rows(rows)
    new.substitute(column, values)
    if in_order(new.definitions, len(new.lower)) is None:
        return model
    declared = declared_ranges(model)
    (low, high), (least, most) = values.range(*declared), (bounds[column] for bounds in declared)
    least = np.where(low >= least - ROUNDING * np.abs(least), -np.inf, least)
    most = np.where(high <= most + ROUNDING * np.abs(most), np.inf, most)
    binds = np.isfinite(least) | np.isfinite(most)
    family = Derived("inline", "bound", "the bound of the replaced variable", column[binds])
    new.add_rows(family, values.take(binds), least[binds], most[binds])
    new.relaxed_equations = np.append(new.relaxed_equations[0], rows), np.append(new.relaxed_equations[1], column)
    rewriter.note(column, values, "an equation names it")
    return rewriter.finish()
