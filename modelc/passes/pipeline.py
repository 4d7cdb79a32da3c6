"""The passes, in order."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from modelc.ir.family import Written
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.passes.analysis.locks import keep_needed_sides
from modelc.passes.cuts.clique import merge_cliques
from modelc.passes.cuts.cover import add_cover_cuts
from modelc.passes.cuts.disjunctive import add_disjunctive_cuts
from modelc.passes.cuts.implied_bounds import add_implied_bound_cuts
from modelc.passes.cuts.strict_inequality import add_strict_inequality_cuts
from modelc.passes.cuts.symmetry_breaking import Symmetry, break_symmetry
from modelc.passes.linearize.fraction import clear_fractions
from modelc.passes.linearize.logic import linearize_logic
from modelc.passes.linearize.piecewise import approximate_curves
from modelc.passes.linearize.rlt import linearize_products
from modelc.passes.presolve.bound_tightening import tighten_bounds
from modelc.passes.presolve.coefficient_tightening import tighten_coefficients
from modelc.passes.presolve.dual_bounds import tighten_dual_bounds
from modelc.passes.presolve.scaling import has_extreme_numbers, scale_extremes
from modelc.passes.reformulate.envelope import expand_envelopes
from modelc.passes.reformulate.relax_equations import relax_equations
from modelc.passes.reformulate.tabulation import tabulate_terms
from modelc.passes.settings import Settings
from modelc.support.errors import Source, Span

Pass = tuple[str, Callable[[Model, Settings], Model]]

BOUNDS: Pass = ("bounds", tighten_bounds)
SCALE: Pass = ("scale", scale_extremes)
SWITCH: Pass = ("switch", add_implied_bound_cuts)
EITHER: Pass = ("either", add_disjunctive_cuts)
CLIQUE: Pass = ("clique", merge_cliques)
LOOSEN: Pass = ("loosen", relax_equations)
SIDES: list[Pass] = [("polarity", keep_needed_sides), ("envelope", expand_envelopes)]
LINEARIZE: list[Pass] = [
    ("fraction", clear_fractions),
    ("rlt", linearize_products),
    ("logic", linearize_logic),
    ("piecewise", approximate_curves),
]


def plain(model: Model, settings: Settings, loosen: bool = False) -> list[Pass]:
    """These keep every solution, so the result may be constrained further. A linear model stays as written."""
    if model.is_linear:
        return []
    if settings.literal:
        return [BOUNDS, *SIDES, *LINEARIZE]
    return [BOUNDS, *[LOOSEN] * loosen, *SIDES, SWITCH, *[EITHER] * loosen, *LINEARIZE]


def for_file(model: Model, passes: list[Pass]) -> list[Pass]:
    """A solve normalizes each problem itself; the reader of a file does not."""
    return [*passes, SCALE] if passes or has_extreme_numbers(model) else []


def capping(settings: Settings, loosen: bool = True) -> list[Pass]:
    """These and the next keep an optimal solution, not all of them. They pay once a row limits the objective."""
    strict: list[Pass] = [SWITCH, ("positive", add_strict_inequality_cuts)]
    strict *= settings.strict_row is not None
    return [BOUNDS, *[LOOSEN] * loosen, *SIDES, *strict, ("cap", tighten_dual_bounds)]


def rounding(symmetry: Symmetry | None) -> list[Pass]:
    pin: list[Pass] = [("symmetry", lambda model, _: break_symmetry(model, symmetry))] if symmetry else []
    return [
        SWITCH,
        EITHER,
        ("cover", add_cover_cuts),
        *pin,
        ("tabulate", tabulate_terms),
        *LINEARIZE,
        ("clip", tighten_coefficients),
    ]


def strengthening(settings: Settings, symmetry: Symmetry | None, loosen: bool = True) -> list[Pass]:
    return [CLIQUE, *capping(settings, loosen), *rounding(symmetry)]


def stages(model: Model, passes: list[Pass], settings: Settings) -> Iterator[tuple[str, Model]]:
    """The model after each pass."""
    for name, rewrite in passes:
        with np.errstate(all="ignore"):
            model = rewrite(model, settings)
        yield name, model


def with_floor(model: Model, value: float) -> Model:
    """Only the solutions whose objective is at least as good as `value`. The new row is the last."""
    return _with_objective_row(model, "objective.target", value, is_lower=model.maximize)


def with_ceiling(model: Model, value: float) -> Model:
    return _with_objective_row(model, "objective.limit", value, is_lower=not model.maximize)


def with_target(model: Model, value: float) -> Model:
    """Asks only whether `value` can be reached."""
    return replace(with_floor(model, value), objective=Forms.zeros(1))


def _with_objective_row(model: Model, name: str, value: float, is_lower: bool) -> Model:
    model = model.copy()
    span = model.objective_family.span if model.objective_family else Span(Source(model.name, ""), 0, 0)
    lower, upper = (value, np.inf) if is_lower else (-np.inf, value)
    model.add_rows(Written(name, span, 1, (), "constraint"), model.objective, lower, upper)
    return model
