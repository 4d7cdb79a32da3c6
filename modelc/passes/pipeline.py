"""The passes, and the orders in which they run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from modelc.ir.model import Model
from modelc.passes.algebra.collect import collect_factors
from modelc.passes.algebra.domain import require_domains
from modelc.passes.algebra.gate import move_binaries_inside
from modelc.passes.algebra.inline import inline_quantities
from modelc.passes.algebra.logs import split_logarithms
from modelc.passes.algebra.norms import find_norms
from modelc.passes.algebra.perspective import find_perspectives, take_limits
from modelc.passes.algebra.quadratic import complete_squares
from modelc.passes.algebra.quotient import simplify_quotients
from modelc.passes.algebra.thresholds import clear_thresholds
from modelc.passes.analysis.overflow import require_floating_point
from modelc.passes.cuts.clique import merge_cliques
from modelc.passes.cuts.cover import add_cover_cuts
from modelc.passes.cuts.disjunctive import add_disjunctive_cuts
from modelc.passes.cuts.geometric import add_geometric_cuts
from modelc.passes.cuts.implied_bounds import add_implied_bound_cuts
from modelc.passes.cuts.outcome import branch_on_outcomes
from modelc.passes.cuts.strict_inequality import add_strict_inequality_cuts
from modelc.passes.cuts.symmetry_breaking import break_symmetry
from modelc.passes.linearize.aside import add_hull_cuts, set_terms_aside
from modelc.passes.linearize.bands.rewrite import cut_into_bands
from modelc.passes.linearize.floors import linearize_floors
from modelc.passes.linearize.fraction import clear_fractions
from modelc.passes.linearize.logic import linearize_logic
from modelc.passes.linearize.mccormick import add_mccormick_rows
from modelc.passes.linearize.piecewise import approximate_curves
from modelc.passes.linearize.planes import linearize_perspectives
from modelc.passes.linearize.rlt import linearize_products
from modelc.passes.linearize.shares import split_into_exponentials, split_into_shares
from modelc.passes.presolve.bound_tightening import tighten_bounds
from modelc.passes.presolve.coefficient_tightening import tighten_coefficients
from modelc.passes.presolve.dual_bounds import tighten_dual_bounds
from modelc.passes.presolve.empty_rows import drop_empty_rows
from modelc.passes.presolve.scaling import scale_extremes
from modelc.passes.presolve.shift import add_shifted_copies, tie_copies, tie_nearest_copies
from modelc.passes.reformulate.envelope import expand_envelopes
from modelc.passes.reformulate.patterns import count_patterns
from modelc.passes.reformulate.polarity import keep_needed_sides
from modelc.passes.reformulate.relax_equations import relax_equations
from modelc.passes.reformulate.tabulation import tabulate_terms
from modelc.passes.settings import Settings
from modelc.support.errors import ModelError


class Pass(NamedTuple):
    name: str  # as `--after`, `explain` and the summary know it
    rewrite: Callable[[Model, Settings], Model]


BOUNDS = Pass("bounds", tighten_bounds)
SHIFT = Pass("shift", add_shifted_copies)
TIE = Pass("tie", tie_copies)
TIE_NEAREST = Pass("tie", tie_nearest_copies)
CAP = Pass("cap", tighten_dual_bounds)
CLIP = Pass("clip", tighten_coefficients)
PRUNE = Pass("prune", drop_empty_rows)
SCALE = Pass("scale", scale_extremes)
POLARITY = Pass("polarity", keep_needed_sides)
ENVELOPE = Pass("envelope", expand_envelopes)
LOOSEN = Pass("loosen", relax_equations)
TABULATE = Pass("tabulate", tabulate_terms)
PATTERNS = Pass("patterns", count_patterns)
CLIQUE = Pass("clique", merge_cliques)
COVER = Pass("cover", add_cover_cuts)
EITHER = Pass("either", add_disjunctive_cuts)
SWITCH = Pass("switch", add_implied_bound_cuts)
POSITIVE = Pass("positive", add_strict_inequality_cuts)
SYMMETRY = Pass("symmetry", break_symmetry)
FRACTION = Pass("fraction", clear_fractions)
BANDS = Pass("bands", cut_into_bands)
RLT = Pass("rlt", linearize_products)
LOGIC = Pass("logic", linearize_logic)
FLOOR = Pass("floor", linearize_floors)
PIECEWISE = Pass("piecewise", approximate_curves)
INLINE = Pass("inline", inline_quantities)
OVERFLOW = Pass("overflow", require_floating_point)
LIMITS = Pass("limits", take_limits)
QUOTIENT = Pass("quotient", simplify_quotients)
LOGS = Pass("logs", split_logarithms)
COLLECT = Pass("collect", collect_factors)
CLEAR = Pass("clear", clear_thresholds)
GATE = Pass("gate", move_binaries_inside)
PERSPECTIVE = Pass("perspective", find_perspectives)
QUADRATIC = Pass("quadratic", complete_squares)
NORMS = Pass("norms", find_norms)
DOMAIN = Pass("domain", require_domains)
SHARES = Pass("shares", split_into_shares)
EXPONENTIALS = Pass("shares", split_into_exponentials)
PLANES = Pass("planes", linearize_perspectives)
MCCORMICK = Pass("mccormick", add_mccormick_rows)
GEOMETRIC = Pass("geometric", add_geometric_cuts)
OUTCOME = Pass("outcome", branch_on_outcomes)
ASIDE = Pass("aside", set_terms_aside)
HULL = Pass("hull", add_hull_cuts)

# Up to GATE, a term that is switched off may have no value. From there on, every term has one in every solution.
ALGEBRA = [OVERFLOW, LIMITS, QUOTIENT, LOGS, COLLECT, CLEAR, GATE, PERSPECTIVE, QUADRATIC, NORMS, DOMAIN]
EDGES = [OVERFLOW, LIMITS, GATE, DOMAIN]  # those of them that a model's meaning needs
LINEARIZE = [SHARES, PLANES, FRACTION, MCCORMICK, RLT, LOGIC, FLOOR, PIECEWISE]
LINEARIZE_IN_BANDS = [SHARES, PLANES, FRACTION, BANDS, MCCORMICK, RLT, LOGIC, FLOOR, PIECEWISE]
EXACT_PARTS = [FRACTION, RLT, LOGIC, FLOOR, PIECEWISE]
KEEP_TERMS = [EXPONENTIALS, GEOMETRIC, OUTCOME, ASIDE, *EXACT_PARTS, HULL]

# These keep every solution, so the result may be constrained further. A file then gets PRUNE and SCALE.
LITERAL = [SHIFT, BOUNDS, *EDGES, POLARITY, ENVELOPE, *LINEARIZE, TIE]
FILE = [SHIFT, BOUNDS, *ALGEBRA, POLARITY, ENVELOPE, SWITCH, *LINEARIZE_IN_BANDS, TIE]
NONLINEAR_FILE = [SHIFT, BOUNDS, *ALGEBRA, POLARITY, ENVELOPE, *KEEP_TERMS, TIE_NEAREST]
NONLINEAR_LITERAL = [SHIFT, BOUNDS, *EDGES, POLARITY, ENVELOPE, EXPONENTIALS, ASIDE, *EXACT_PARTS, TIE_NEAREST]

# A solve runs the first of these once, and the others on its result.
REFORMULATE = [BOUNDS, INLINE, *ALGEBRA]
REFORMULATE_LITERAL = [BOUNDS, *EDGES]
SOLVE = [BOUNDS, LOOSEN, POLARITY, ENVELOPE, SWITCH, EITHER, *LINEARIZE]
LOGIC_KEPT = [BOUNDS, POLARITY, ENVELOPE]
LOCAL = [BOUNDS, LOOSEN, POLARITY, ENVELOPE]
SOLVE_LITERAL = [BOUNDS, POLARITY, ENVELOPE, *LINEARIZE]
SOLVE_NONLINEAR = [BOUNDS, LOOSEN, POLARITY, ENVELOPE, *KEEP_TERMS]

# These keep an optimal solution, not all of them. They pay once a row limits the objective.
PRESOLVE = [BOUNDS, LOOSEN, POLARITY, ENVELOPE, CAP]
PRESOLVE_STRICT = [BOUNDS, LOOSEN, POLARITY, ENVELOPE, SWITCH, POSITIVE, CAP]
AT_TARGET = [BOUNDS, LOOSEN, POLARITY, ENVELOPE, CAP, CLEAR, POLARITY]
CUTS = [SWITCH, EITHER, COVER, SYMMETRY, TABULATE]
CUT_AND_LINEARIZE = [*CUTS, *LINEARIZE, CLIP]
STRENGTHEN = [CLIQUE, *PRESOLVE, *CUT_AND_LINEARIZE]

# For files that keep an optimal solution. Their equations stay equations.
TIGHTEN = [SHIFT, CLIQUE, BOUNDS, *ALGEBRA, POLARITY, ENVELOPE, CAP, *CUTS, *LINEARIZE_IN_BANDS, CLIP, TIE]
LIST_PATTERNS = [BOUNDS, *EDGES, POLARITY, ENVELOPE, PATTERNS]
BY_PATTERNS = [*LIST_PATTERNS, SWITCH, *LINEARIZE_IN_BANDS]  # for the terms outside the blocks


def chosen(model: Model, settings: Settings, usual: list[Pass]) -> list[Pass]:
    """A linear model stays as written, and `--literal` has its own passes."""
    return [] if model.is_linear else LITERAL if settings.literal else usual


def stages(model: Model, passes: list[Pass], settings: Settings) -> Iterator[tuple[str, Model]]:
    """The model after each pass."""
    for name, rewrite in passes:
        with np.errstate(all="ignore"):
            model = rewrite(model, settings)
        yield name, model


def as_patterns(model: Model, settings: Settings) -> Model | None:
    """The pattern form, if the model has one that leaves nothing to linearize."""
    try:
        *_, (_, listed) = stages(model, LIST_PATTERNS, settings)
    except ModelError:
        return None
    return listed if listed.is_linear else None
