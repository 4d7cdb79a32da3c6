"""scale: rows and columns of extreme size are multiplied by a power of two, which changes no digit and no solution.

A solver that reads a file drops coefficients below about 1e-9 and accepts violations of about 1e-6, whatever the units.
So a row of small terms is scaled up, and one of large coefficients down. A big-M in such a row is clipped to what the
row needs. Where a column's own values are too small or too large for that to help, a new column holds it in its unit,
and the name says so: `f(1).div2p30` is f(1) / 2^30, and `noise.mul2p40` is noise * 2^40. Ordinary numbers stay.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from modelc.ir.copies import as_their_copies, shifted_copies
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.matrix import folded_columns, shifted_sides
from modelc.ir.model import Model
from modelc.ir.notes import Note
from modelc.ir.units import View, demands, find_units
from modelc.passes.presolve.coefficient_tightening import with_clipped_rows
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, group_any, group_max, group_min, least_size
from modelc.support.rounding import power_of_two
from modelc.support.tolerances import (
    LARGE_BIG_M,
    LARGE_COEFFICIENT,
    LARGE_DERIVED_ROW,
    LARGE_OFFSET,
    LARGE_ROW,
    LARGE_VALUE,
    LARGEST_COEFFICIENT,
    LARGEST_TERM,
    ORDINARY_TERM,
    ROUNDING,
    SAME,
    SMALL_COEFFICIENT,
    SMALL_DERIVED_ROW,
    SMALL_ROW,
    SMALL_VALUE,
    WIDE_FILE_ROW,
)

DIVIDED = "div2p"
MULTIPLIED = "mul2p"


@dataclass(frozen=True)
class SmoothTerms(Note):
    """A pass has rewritten products or reciprocals of continuous columns, whose sizes multiply."""


@dataclass(frozen=True)
class Scaled(Note):
    """How many rows and columns have been rescaled."""

    rows: int = 0
    columns: int = 0

    @property
    def is_any(self) -> bool:
        return self.rows + self.columns > 0

    def remarks(self) -> list[str]:
        """For the summary of a file."""
        of_rows = f"scaled rows: {self.rows:,}, of extreme size, each by a power of two and with any big-M clipped"
        legend = f"NAME.{DIVIDED}K holds NAME / 2^K and NAME.{MULTIPLIED}K holds NAME * 2^K; modelc verify undoes this"
        return [of_rows] * (self.rows > 0) + [f"scaled columns: {self.columns:,}; {legend}"] * (self.columns > 0)


def _for_each_row(model: Model, if_written: float, if_derived: float) -> Floats:
    return np.where(model.row_families.in_role(Role.CONSTRAINT), if_written, if_derived)


def has_extreme_numbers(model: Model) -> bool:
    """A quick look at the numbers as they stand, so that an ordinary model costs next to nothing."""
    rows = model.rows
    cost = model.objective.coefficient
    least = least_size(rows.coefficient)
    most = max(rows.coefficient.max(initial=0), -rows.coefficient.min(initial=0))
    if least < SMALL_COEFFICIENT or most > LARGE_BIG_M or least_size(cost) < SMALL_COEFFICIENT:
        return True
    if min(map(least_size, (model.row_lower, model.row_upper, model.lower, model.upper))) < SMALL_VALUE:
        return True
    if least >= SMALL_DERIVED_ROW and most <= LARGE_DERIVED_ROW:
        return False
    size = np.abs(rows.coefficient)
    filled = rows.counts > 0
    largest, smallest = (pick.reduceat(size, rows.starts[:-1][filled]) for pick in (np.maximum, np.minimum))
    return bool(
        (largest < _for_each_row(model, SMALL_ROW, SMALL_DERIVED_ROW)[filled]).any()
        or (smallest > _for_each_row(model, LARGE_ROW, LARGE_DERIVED_ROW)[filled]).any()
        or (most > LARGE_COEFFICIENT and not model.integer[rows.column[size > LARGE_COEFFICIENT]].all())
    )


def scale_extremes(model: Model, _settings: Settings) -> Model:
    model = _without_constants(model)
    is_smooth = SmoothTerms in model.notes
    is_far = _far_pairs(model)
    if not has_extreme_numbers(model) and not is_smooth and not is_far.any():
        return model
    unit = _units(model, "typical")
    coarse = _units(model, "coarse")
    # A column that may well be near 1 keeps the user's unit, however small the least that a row asks of it.
    unit = np.where(
        (unit < 1) & (coarse >= SMALL_VALUE) & (model.upper - model.lower < np.inf), np.minimum(coarse, 1.0), unit
    )
    chosen = _columns_to_scale(model, unit, coarse) | (is_far & (unit > 1))
    # Products and reciprocals multiply sizes that are each ordinary, so among such terms far more is scaled.
    is_odd = ~chosen & _is_used(model) & ((unit > ORDINARY_TERM) | ((unit < 1 / ORDINARY_TERM) & ~model.is_variable))
    is_linked = is_odd & is_smooth & model.is_variable
    chosen = chosen | (is_odd & is_smooth)
    if chosen.any():
        unit = _scale_columns(model, chosen, unit, is_linked)
    model.note(Scaled(rows=int(_scale_rows(model, unit).sum()), columns=int(chosen.sum())))
    return model


def _far_pairs(model: Model) -> Bools:
    """The variables whose offset is too large a number for a reader, and their shifted copies."""
    is_far = np.zeros(len(model.lower), bool)
    for variables, copies, offsets in shifted_copies(model):
        is_tied = (_is_used(model) & ~model.integer)[variables]
        is_far[variables] = is_far[copies] = (np.abs(offsets) > LARGE_OFFSET) & is_tied
    return is_far


def _without_constants(model: Model) -> Model:
    """A column that will not reach the file has no say in its row's size."""
    rows = model.rows
    folded = folded_columns(model)
    model = model.copy()
    if not folded.any():
        return model
    ends = (model.row_lower, model.row_upper)
    values = np.where(folded, model.lower, 0.0)
    model.row_lower, model.row_upper = shifted_sides(rows, ends, values, model.whole, ends[0] < ends[1])
    model.row_parts = [rows.only_terms(~folded[rows.column])]
    return model


def faint_objective(model: Model) -> float | None:
    """The size of the objective's largest term, if solvers will take that for 0. A file keeps the objective's value."""
    objective = model.objective
    if not len(objective.row) or not (model.notes[Scaled].is_any or least_size(objective.coefficient) < SMALL_VALUE):
        return None
    with np.errstate(all="ignore"):
        size = float((np.abs(objective.coefficient) * _units(model, "typical")[objective.column]).max())
    return size if size < SMALL_VALUE else None


def _units(model: Model, view: View) -> Floats:
    """A derived bound of a user's variable may have chased 0 for a few rounds, and is no evidence of its size."""
    is_own = model.is_variable & ~model.integer
    lower, upper = np.where(is_own, model.declared_bounds, (model.lower, model.upper))
    cost = np.zeros(len(model.lower))
    cost[model.objective.column] = model.objective.coefficient
    unit = find_units(model.rows, (model.row_lower, model.row_upper), lower, upper, model.integer, cost, view)
    return np.where(_is_share(model), 1.0, as_their_copies(model, unit))


def _is_share(model: Model) -> Bools:
    """The columns in [0, 1] that stand for parts of a band. Their rows are near 1, with a low band's part tiny."""
    is_share = model.column_families.in_role(Role.BAND, Role.OVER_BANDS)
    is_share &= (model.lower == 0) & (model.upper == 1)
    return is_share


def _spread(rows: Forms, size: Floats) -> Floats:
    return group_max(rows.row, size, len(rows), 0.0) / group_min(rows.row, size, len(rows))


def _is_used(model: Model) -> Bools:
    used = np.zeros(len(model.lower), bool)
    used[model.rows.take(model.live_rows()).column] = used[model.objective.column] = True
    return used & ~folded_columns(model)


def _columns_to_scale(model: Model, unit: Floats, coarse: Floats) -> Bools:
    """All those of extreme size, if one of them is a hazard: they share rows, so they are scaled together."""
    rows = model.rows.take(model.live_rows())
    objective = model.objective
    is_faint = np.zeros(len(unit), bool)
    is_faint[objective.column] = np.abs(objective.coefficient) < SMALL_COEFFICIENT
    is_extreme = (unit < SMALL_VALUE) | (unit > LARGE_VALUE) | (is_faint & (unit > 1 / SMALL_VALUE))
    is_extreme &= _is_used(model)
    if not is_extreme.any():
        return is_extreme
    size = np.abs(rows.coefficient)
    spread = _spread(rows, size)
    scaled = _spread(rows, size * np.where(is_extreme, unit, 1.0)[rows.column])
    is_helped = (spread > WIDE_FILE_ROW) & (spread > 1e3 * scaled)
    worth = (np.abs(objective.coefficient) * unit[objective.column]).max(initial=0.0)
    # A small column drowns in the tolerance of its bounds, and a large one's gain in that of the reduced costs.
    is_hazard = group_any(rows.column, is_helped[rows.row], len(unit))
    is_hazard |= np.where(unit < 1, coarse < SMALL_VALUE, worth < unit / WIDE_FILE_ROW)
    return is_extreme & bool((is_hazard & is_extreme).any())


def _scale_columns(model: Model, chosen: Bools, unit: Floats, is_linked: Bools) -> Floats:
    """Returns the units of all the columns, the new ones too. A linked one also stays under its own name."""
    target = np.arange(len(unit))
    for suffix, verb, part in ((DIVIDED, "divided", unit > 1), (MULTIPLIED, "multiplied", unit < 1)):
        own = np.flatnonzero(chosen & part)
        exponent = np.abs(np.log2(unit[own])).astype(np.int64)
        why = f"the column {verb} by {{factor}}, so that its values are near 1"
        facts = {"factor": np.exp2(exponent)}
        family = Derived("scale", suffix, why, own, ordinal=exponent, facts=facts, role=Role.SCALED_COPY)
        target[own] = model.add_columns(family, model.lower[own] / unit[own], model.upper[own] / unit[own])
    factor = np.where(chosen, unit, 1.0)

    def rescaled(forms: Forms) -> Forms:
        return Forms(forms.constant, forms.row, target[forms.column], forms.coefficient * factor[forms.column]).merged()

    model.row_parts = [rescaled(model.rows)]
    model.objective = rescaled(model.objective)
    own = np.flatnonzero(is_linked)
    why = "the variable is its scaled copy times {factor}"
    family = Derived("scale", "link", why, own, facts={"factor": unit[own]}, role=Role.SCALED_COPY)
    model.add_rows(family, Forms.of(own) - Forms.of(target[own]) * unit[own], 0.0, 0.0)
    return np.append(np.where(is_linked, 1.0, unit), np.ones(len(model.lower) - len(unit)))


def _scale_rows(model: Model, unit: Floats) -> Bools:
    """Returns which rows have changed."""
    rows = model.rows
    ends = (model.row_lower, model.row_upper)
    is_extreme = _row_factors(model, rows, ends, unit) != 1
    demand = demands(rows, ends, model.lower, model.upper, model.integer)
    size = np.abs(rows.coefficient) * unit[rows.column]
    least = np.minimum(group_min(rows.row, size, len(rows)), np.where(demand > 0, demand, np.inf))
    is_wide = group_max(rows.row, size * model.integer[rows.column], len(rows)) > WIDE_FILE_ROW * least
    rows, ends = with_clipped_rows(rows, ends, is_extreme & is_wide, model.lower, model.upper, model.integer)
    factor = _row_factors(model, rows, ends, unit)
    changed: Bools = (factor != 1) | group_any(rows.row, rows.coefficient != model.rows.coefficient, len(rows))
    model.row_parts = [rows * factor]
    model.row_lower = ends[0] * factor
    model.row_upper = ends[1] * factor
    return changed


def _row_factors(model: Model, rows: Forms, ends: tuple[Floats, Floats], unit: Floats) -> Floats:
    size = np.abs(rows.coefficient)
    terms = size * unit[rows.column]
    demand = demands(rows, ends, model.lower, model.upper, model.integer)
    largest = group_max(rows.row, terms, len(rows), 0.0)
    largest = np.where(largest > 0, largest, demand)
    demand = np.where(demand > ROUNDING * largest, demand, np.inf)
    counts = terms > SAME * largest[rows.row]  # a stray entry decides nothing
    smallest = np.minimum(group_min(rows.row, np.where(counts, terms, np.inf), len(rows)), demand)
    faintest = group_min(rows.row, np.where(counts, size, np.inf), len(rows))
    is_small = (largest < _for_each_row(model, SMALL_ROW, SMALL_DERIVED_ROW)) | (demand < SMALL_VALUE)
    factor = np.where(is_small, 1 / np.sqrt(smallest) / np.sqrt(largest), 1.0)
    factor = np.where(faintest < SMALL_COEFFICIENT, np.maximum(factor, SMALL_VALUE / faintest), factor)
    factor[group_any(rows.row, _is_share(model)[rows.column], len(rows)) & (largest >= SMALL_DERIVED_ROW)] = 1.0
    factor = np.maximum(np.minimum(factor, LARGEST_TERM / largest), 1.0)
    # Scaled down, a row's tolerance widens. So its least coefficient and its least term stay at 1 or more.
    least = group_min(rows.row, size, len(rows))
    is_large = (least > _for_each_row(model, LARGE_ROW, LARGE_DERIVED_ROW)) & (least < np.inf) & (smallest > 1)
    factor = np.where(is_large, 1 / np.minimum(least, smallest), factor)
    factor = np.minimum(factor, LARGEST_COEFFICIENT / group_max(rows.row, size, len(rows), 0.0))
    return np.where((largest > 0) & model.live_rows(), power_of_two(factor), 1.0)
