"""cover: integer rounding of rows that ask for a minimum.

Take a row `sum of gains >= need > 0`, in which each gain is 0 unless its switch, a binary, is on.

* At least ceil(need / largest gain of one switch) switches are on.
* If the switches fall into groups, each behind a binary y, and at most one y can be 1, then one y is 1, and
  ceil(need / largest gain in the group) * y switches of its group are on.

Gains without a switch are taken at their largest first. The new rows hold at every integer solution.
"""

from __future__ import annotations

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.lattice import whole_slack
from modelc.ir.model import Model
from modelc.passes.analysis.probing import MAX_PAIRS, Implications, truth_of
from modelc.passes.settings import Settings
from modelc.support.arrays import Floats, Ints, group_any, group_argmax, group_max, group_sum, occurrences
from modelc.support.joins import KeyIndex, distinct
from modelc.support.tolerances import SAME


def _enough(need: Floats, gain: Floats) -> Floats:
    return np.ceil(need / gain * (1 - SAME))


def add_cover_cuts(model: Model, _settings: Settings) -> Model:
    if not model.binary.any():
        return model
    implications = Implications(model)
    model = model.copy()
    forms, rows = model.inequalities()
    one_sided = (np.isinf(model.row_lower) | np.isinf(model.row_upper))[rows]
    gain: Floats = np.abs(forms.coefficient) * (model.upper - model.lower)[forms.column]
    switch = implications.switches(forms.column, forms.coefficient > 0)
    switched = (switch >= 0) & (gain > 0) & np.isfinite(gain)
    least, most = forms.term_ranges(model.lower, model.upper)
    need = forms.at_least(np.where(switched, most, least))
    # Only rows that ask for something to be on: the at-most-one kind is as tight as it gets.
    wanted = (
        (need > whole_slack(forms, model.whole))
        & one_sided
        & ~group_any(forms.row, switched & (switch % 2 == 0), len(forms))
    )
    terms = np.flatnonzero(switched & wanted[forms.row])
    first, which = distinct([forms.row[terms], switch[terms]], len(terms))
    row = forms.row[terms[first]]
    switch = switch[terms[first]]
    gain = group_sum(which, gain[terms], len(first))

    count = _enough(need, group_max(row, gain, len(forms)))
    is_new = group_any(forms.row, ~model.integer[forms.column] & (most > least), len(forms))
    is_new |= count * group_max(row, gain, len(forms)) > need * (1 + SAME)
    is_new &= np.bincount(row, minlength=len(forms)) > 0
    why = "the row needs {need}, which takes at least {count} of its binaries"
    family = Derived("cover", "cover", why, rows[is_new], True, facts={"need": need[is_new], "count": count[is_new]})
    model.add_rows(family, truth_of(switch).summed_into(row, len(forms)).merged().take(is_new), count[is_new])
    _add_group_rows(model, implications, rows, need, row, switch, gain)
    return model


def _add_group_rows(
    model: Model, implications: Implications, rows: Ints, need: Floats, row: Ints, switch: Ints, gain: Floats
) -> None:
    position, off = implications.holding(switch // 2, np.zeros(len(switch), bool))
    keep = (off % 2 == 0) & (off // 2 != switch[position] // 2)
    position = position[keep]
    parent = off[keep] ^ 1
    _, family = distinct([row[position], parent], len(position))
    best = group_argmax(position, np.bincount(family)[family], len(switch))
    complete = ~group_any(row, best < 0, len(rows))[row]
    row = row[complete]
    switch = switch[complete]
    gain = gain[complete]
    parent = parent[best[complete]]

    first, group = distinct([row, parent], len(row))
    row = row[first]
    parent = parent[first]
    one, other = KeyIndex([row], len(row)).join([row], len(row), MAX_PAIRS)
    excluded = group_sum(one, implications.excludes(parent[one], parent[other]) & (one != other), len(row))
    alone = excluded == np.bincount(row, minlength=len(rows))[row] - 1
    count = _enough(need[row], group_max(group, gain, len(row)))
    why = "with this choice made, the row's need of {need} takes at least {count} of its binaries"
    facts = {"need": need[row[alone]], "count": count[alone]}
    derived = Derived("cover", "choice", why, rows[row[alone]], True, occurrences(row[alone]), facts)
    on = truth_of(switch).summed_into(group, len(row)) - truth_of(parent) * count
    model.add_rows(derived, on.merged().take(alone), lower=0.0)
    covered = np.unique(row)
    derived = Derived("cover", "chooses", "the row needs one of these choices to be made", rows[covered], True)
    model.add_rows(derived, truth_of(parent).summed_into(row, len(rows)).merged().take(covered), lower=1.0)
