"""Each pass with its contract, in the one order in which passes run."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from modelc.ir.capabilities import Capability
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
from modelc.passes.contract import Aim, Form, Keeps, Pass, Stage
from modelc.passes.cuts.clique import merge_cliques
from modelc.passes.cuts.cover import add_cover_cuts
from modelc.passes.cuts.disjunctive import add_disjunctive_cuts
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
from modelc.passes.linearize.poles import exclude_poles
from modelc.passes.linearize.rlt import linearize_products
from modelc.passes.linearize.shares import split_into_exponentials, split_into_shares
from modelc.passes.presolve.bound_tightening import tighten_bounds
from modelc.passes.presolve.coefficient_tightening import tighten_coefficients
from modelc.passes.presolve.dual_bounds import tighten_dual_bounds
from modelc.passes.presolve.empty_rows import drop_empty_rows
from modelc.passes.presolve.scaling import scale_extremes
from modelc.passes.presolve.shift import add_shifted_copies, tie_copies, tie_nearest_copies
from modelc.passes.reformulate.envelope import expand_envelopes
from modelc.passes.reformulate.objective_limits import limit_objective
from modelc.passes.reformulate.patterns import count_patterns, unfold
from modelc.passes.reformulate.polarity import keep_needed_sides
from modelc.passes.reformulate.relax_equations import relax_equations, restore_equations
from modelc.passes.reformulate.substitution import restore_quantities, substitute_quantities
from modelc.passes.reformulate.tabulation import tabulate_terms
from modelc.passes.settings import Settings
from modelc.registry import resolve
from modelc.support.arrays import Floats

_EVERY = Keeps.EVERY_SOLUTION
_OPTIMUM = Keeps.AN_OPTIMUM
_APPROXIMATION = Keeps.APPROXIMATION
_TERMS = Capability.TERMS
_STRENGTH = Aim.SHORTCUTS | Aim.STRENGTH
_SMOOTH = Form.PRODUCT | Form.RATIO | Form.CURVE
_ANY_TERM = ~Form.KEPT_TERM


def _by_a_solver(function: str, model: Model, settings: Settings) -> Model:
    """Only a model that lacks a bound needs a solver to compile, so only it imports one."""
    result: Model = resolve(f"modelc.api.derived_bounds:{function}")(model, settings)
    return result


def _unfold(_written: Model, counted: Model, point: Floats) -> Floats:
    return unfold(counted, point)


_occasional = partial(Pass, is_occasional=True)
_meaning = partial(_occasional, produces=_ANY_TERM)  # even the textbook forms need these
# The pattern form lists the terms as they are written.
_identity = partial(_meaning, keeps=_EVERY, when=Aim.SHORTCUTS, unless=Aim.PATTERNS)

SHIFT = _occasional("shift", add_shifted_copies, _EVERY, when=Aim.FILE, unless=Aim.PATTERNS)
BOUNDS = Pass("bounds", tighten_bounds, _EVERY)
INLINE = _identity("inline", inline_quantities, undo=restore_equations)
OVERFLOW = _occasional("overflow", require_floating_point, _EVERY)
LIMITS = _meaning("limits", take_limits, _EVERY)
QUOTIENT = _identity("quotient", simplify_quotients)
LOGS = _identity("logs", split_logarithms)
COLLECT = _identity("collect", collect_factors)
CLEAR = _identity("clear", clear_thresholds)
GATE = _meaning("gate", move_binaries_inside, _EVERY)
PERSPECTIVE = _identity("perspective", find_perspectives)
QUADRATIC = _identity("quadratic", complete_squares)
NORMS = _identity("norms", find_norms)
DOMAIN = _meaning("domain", require_domains, _APPROXIMATION)
OBBT = Pass("obbt", partial(_by_a_solver, "bound_by_lp"), _EVERY, produces=Form.NAMED_SUM, when=Aim.BOUNDS_BY_LP)
INCUMBENT = Pass(
    "incumbent", partial(_by_a_solver, "bound_by_solution"), Keeps.RESTRICTION, when=Aim.BOUNDS_BY_SOLUTION
)
POLES = _meaning("poles", exclude_poles, Keeps.RESTRICTION, needs=_TERMS)

CLIQUE = Pass("clique", merge_cliques, _EVERY, when=_STRENGTH)

LOOSEN = Pass("loosen", relax_equations, _EVERY, undo=restore_equations, when=Aim.SHORTCUTS, unless=Aim.PATTERNS)
POLARITY = Pass("polarity", keep_needed_sides, _EVERY)
ENVELOPE = Pass("envelope", expand_envelopes, _EVERY, consumes=Form.NAMED_SUM)
SWITCH = Pass("switch", add_implied_bound_cuts, _EVERY, when=Aim.SHORTCUTS, spared_by=_TERMS)
POSITIVE = Pass("positive", add_strict_inequality_cuts, _EVERY, when=Aim.SHORTCUTS | Aim.STRICTNESS)
CAP = Pass("cap", tighten_dual_bounds, _OPTIMUM, when=_STRENGTH)
PATTERNS = Pass("patterns", count_patterns, _OPTIMUM, undo=_unfold, when=Aim.PATTERNS)

SUBSTITUTE = Pass("substitute", substitute_quantities, _OPTIMUM, undo=restore_quantities, when=_STRENGTH)

EITHER = Pass("either", add_disjunctive_cuts, _EVERY, when=Aim.SHORTCUTS | Aim.CUTS, spared_by=_TERMS)
COVER = Pass("cover", add_cover_cuts, _EVERY, when=_STRENGTH)
SYMMETRY = _occasional("symmetry", break_symmetry, _OPTIMUM, when=_STRENGTH)
TABULATE = Pass("tabulate", tabulate_terms, _EVERY, when=_STRENGTH)
SHARES = _occasional("shares", split_into_shares, _EVERY, consumes=Form.LOG_SUM, produces=Form.CURVE, spared_by=_TERMS)
EXPONENTIALS = replace(SHARES, rewrite=split_into_exponentials, needs=_TERMS, spared_by=Capability.NONE)
OUTCOME = _occasional("outcome", branch_on_outcomes, _EVERY, produces=_SMOOTH, when=Aim.SHORTCUTS, needs=_TERMS)
ASIDE = Pass("aside", set_terms_aside, _EVERY, consumes=Form.PERSPECTIVE, produces=Form.KEPT_TERM, needs=_TERMS)
PLANES = _occasional(
    "planes",
    linearize_perspectives,
    _APPROXIMATION,
    consumes=Form.PERSPECTIVE,
    produces=Form.EXTREMUM,
    spared_by=_TERMS,
)
FRACTION = Pass("fraction", clear_fractions, _EVERY, consumes=Form.RATIO, produces=Form.PRODUCT)
BANDS = Pass(
    "bands", cut_into_bands, _EVERY, produces=Form.PRODUCT | Form.CURVE, when=Aim.FILE | Aim.SHORTCUTS, spared_by=_TERMS
)
MCCORMICK = _occasional("mccormick", add_mccormick_rows, _EVERY, spared_by=_TERMS)
RLT = Pass("rlt", linearize_products, _APPROXIMATION, consumes=Form.PRODUCT, produces=Form.CURVE | Form.EXTREMUM)
LOGIC = Pass("logic", linearize_logic, _APPROXIMATION, consumes=Form.IMPLICATION | Form.CONDITION | Form.EXTREMUM)
FLOOR = _occasional("floor", linearize_floors, _APPROXIMATION, consumes=Form.FLOOR)
PIECEWISE = Pass("piecewise", approximate_curves, _APPROXIMATION, consumes=Form.CURVE)
HULL = Pass("hull", add_hull_cuts, _EVERY, when=Aim.SHORTCUTS, needs=_TERMS)
CLIP = Pass("clip", tighten_coefficients, _EVERY, when=_STRENGTH)

TIE = _occasional("tie", tie_copies, _EVERY, when=Aim.FILE, unless=Aim.PATTERNS, spared_by=_TERMS)
TIE_NEAREST = replace(TIE, rewrite=tie_nearest_copies, needs=_TERMS, spared_by=Capability.NONE)
LIMIT = _occasional("limit", limit_objective, _OPTIMUM, when=Aim.FILE | Aim.STRENGTH)
PRUNE = Pass("prune", drop_empty_rows, _EVERY, when=Aim.FILE)
SCALE = Pass("scale", scale_extremes, _EVERY, when=Aim.FILE, spared_by=_TERMS)  # an .nl file has its own units

ORDER: dict[Stage, tuple[Pass, ...]] = {
    Stage.OFFSETS: (SHIFT,),
    Stage.IDENTITIES: (
        BOUNDS,
        INLINE,
        OVERFLOW,
        LIMITS,
        QUOTIENT,
        LOGS,
        COLLECT,
        CLEAR,
        GATE,  # up to here, a term that is switched off may have no value
        PERSPECTIVE,
        QUADRATIC,
        NORMS,
        DOMAIN,
        OBBT,
        INCUMBENT,
        POLES,
    ),
    Stage.CLIQUES: (CLIQUE,),
    Stage.SIDES: (
        replace(BOUNDS, unless=Aim.FILE),  # again, since a solve has added rows to its base
        LOOSEN,
        POLARITY,
        ENVELOPE,
        replace(SWITCH, when=POSITIVE.when),  # early, since `positive` argues from its rows
        POSITIVE,
        CAP,
        # A ratio that `cap` has fixed is a threshold.
        replace(CLEAR, when=Aim.SHORTCUTS | Aim.CONVEXITY, produces=_SMOOTH | Form.CONDITION | Form.IMPLICATION),
        replace(POLARITY, when=Aim.SHORTCUTS | Aim.CONVEXITY),
        PATTERNS,
    ),
    Stage.SUBSTITUTIONS: (SUBSTITUTE,),
    Stage.ROWS: (
        SWITCH,
        EITHER,
        COVER,
        SYMMETRY,
        TABULATE,
        SHARES,
        EXPONENTIALS,
        OUTCOME,
        ASIDE,
        PLANES,
        FRACTION,
        BANDS,
        MCCORMICK,
        RLT,
        LOGIC,
        FLOOR,
        PIECEWISE,
        HULL,
        CLIP,
    ),
    Stage.FINISH: (TIE, TIE_NEAREST, LIMIT, PRUNE, SCALE),
}

# Passes of earlier releases, with the one that each followed. `--after` still takes their names.
FORMER = {"geometric": EXPONENTIALS}
