"""The passes, and the orders in which they run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from modelc.ir.model import Model
from modelc.passes.cuts.clique import merge_cliques
from modelc.passes.cuts.cover import add_cover_cuts
from modelc.passes.cuts.disjunctive import add_disjunctive_cuts
from modelc.passes.cuts.implied_bounds import add_implied_bound_cuts
from modelc.passes.cuts.strict_inequality import add_strict_inequality_cuts
from modelc.passes.cuts.symmetry_breaking import break_symmetry
from modelc.passes.linearize.bands.rewrite import cut_into_bands
from modelc.passes.linearize.fraction import clear_fractions
from modelc.passes.linearize.logic import linearize_logic
from modelc.passes.linearize.piecewise import approximate_curves
from modelc.passes.linearize.rlt import linearize_products
from modelc.passes.presolve.bound_tightening import tighten_bounds
from modelc.passes.presolve.coefficient_tightening import tighten_coefficients
from modelc.passes.presolve.dual_bounds import tighten_dual_bounds
from modelc.passes.presolve.empty_rows import drop_empty_rows
from modelc.passes.presolve.scaling import scale_extremes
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
PIECEWISE = Pass("piecewise", approximate_curves)

# These keep every solution, so the result may be constrained further. A file then gets PRUNE and SCALE.
LITERAL = [BOUNDS, POLARITY, ENVELOPE, FRACTION, RLT, LOGIC, PIECEWISE]
FILE = [BOUNDS, POLARITY, ENVELOPE, SWITCH, FRACTION, BANDS, RLT, LOGIC, PIECEWISE]
SOLVE = [BOUNDS, LOOSEN, POLARITY, ENVELOPE, SWITCH, EITHER, FRACTION, RLT, LOGIC, PIECEWISE]

# These keep an optimal solution, not all of them. They pay once a row limits the objective.
PRESOLVE = [BOUNDS, LOOSEN, POLARITY, ENVELOPE, CAP]
PRESOLVE_STRICT = [BOUNDS, LOOSEN, POLARITY, ENVELOPE, SWITCH, POSITIVE, CAP]
CUTS = [SWITCH, EITHER, COVER, SYMMETRY, TABULATE]
CUT_AND_LINEARIZE = [*CUTS, FRACTION, RLT, LOGIC, PIECEWISE, CLIP]
STRENGTHEN = [CLIQUE, *PRESOLVE, *CUT_AND_LINEARIZE]

# For files that keep an optimal solution. Their equations stay equations.
TIGHTEN = [CLIQUE, BOUNDS, POLARITY, ENVELOPE, CAP, *CUTS, FRACTION, BANDS, RLT, LOGIC, PIECEWISE, CLIP]
LIST_PATTERNS = [BOUNDS, POLARITY, ENVELOPE, PATTERNS]
BY_PATTERNS = [*LIST_PATTERNS, SWITCH, FRACTION, BANDS, RLT, LOGIC, PIECEWISE]  # for the terms outside the blocks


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
