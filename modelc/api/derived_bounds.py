"""Finds the bounds that a file's passes lack: first by LP, and then from a solution.

A solve needs neither step, as it can leave a term out and put it in later. Both give the same file on every run.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from modelc.ir.copies import shifted_copies
from modelc.ir.evaluation import complete
from modelc.ir.forms import Forms
from modelc.ir.matrix import lower
from modelc.ir.model import Model, replaced
from modelc.ir.units import unit_of
from modelc.passes import purposes
from modelc.passes.algebra.naming import name_arguments
from modelc.passes.analysis.grid import Grid
from modelc.passes.linearize.inexact import OffPoles
from modelc.passes.presolve.bound_tightening import tighten_bounds
from modelc.passes.reformulate.objective_limits import with_floor
from modelc.passes.settings import Settings, Solution
from modelc.solving.backends import process
from modelc.solving.check import Verdict
from modelc.solving.obbt import tighten_by_lp
from modelc.solving.rays import search_for_ray
from modelc.solving.relaxed import relax
from modelc.solving.state import Plan, SolveState
from modelc.solving.strategies.multistart import find_point
from modelc.support.arrays import Bools
from modelc.support.errors import SolverError
from modelc.support.tolerances import POLE_MARGIN
from modelc.support.work import Budget, counting, finish

_WORK = 20.0  # of each step; only a very large model gets near it
_PLAIN_RELAXATION = purposes.RELAXATION.in_textbook_forms()
_LEEWAY = 0.25  # of the solution's objective: the file's own error must fit between the two


def _lacking(model: Model) -> tuple[Bools, Bools]:
    """The terms with an argument that has no bound or can near a pole; and the arguments that are one such column."""
    terms, at_pole = np.zeros((2, len(model.lower)), bool)
    for batch in model.definitions:
        ranges = batch.ranges(model.lower, model.upper)
        operator = batch.operator
        is_open = ~np.isfinite(ranges).all(axis=(0, 1))
        if operator.has_pole():
            low, high = ranges[-1]
            nears = (low >= 0) & (low < POLE_MARGIN * np.where(high < np.inf, high, low + 1))
            column, coefficient = batch.arguments[-1].lone_term()
            at_pole[column[nears & (coefficient > 0) & (batch.arguments[-1].constant == 0)]] = True
            is_open |= nears | (low < 0)
        terms[batch.column[batch.owner[is_open]]] = True
    return terms, at_pole


def _by_lp(model: Model, limited: Model, settings: Settings) -> Model:
    """`limited` is the model with more rows. Its bounds are returned on the model."""
    limited = tighten_bounds(limited, settings)
    wanted = _lacking(limited)[1] | ~np.isfinite(limited.upper - limited.lower)
    inside = np.zeros(len(wanted), bool)
    inside[model.rows.take(model.guarded).column] = True
    for batch in model.definitions:
        inside[Forms.total(batch.arguments).column] = True
    outer = replace(settings, outer=True, grid=Grid(len(wanted)))
    if not limited.infeasible and (linear := relax(limited, _PLAIN_RELAXATION, outer)[0]):
        limited = tighten_by_lp(limited, lower(linear), wanted & inside, Budget(_WORK))
    return tighten_bounds(replace(model, lower=limited.lower, upper=limited.upper), settings)


def bound_by_lp(model: Model, settings: Settings) -> Model:
    """Keeps every solution."""
    model = name_arguments(model, _lacking(model)[0])
    return _by_lp(model, model, settings)


def some_solution(written: Model, settings: Settings) -> Solution | None:
    with process.Solver("highs") as solver, suppress(SolverError), counting():
        state = SolveState(written, replace(settings, literal=False), Plan(solver))
        state.begin()
        if not state.infeasible:
            finish(find_point(state, _WORK))
        if best := state.incumbent:
            return Solution(best.written_point, _floor_below(best) if len(written.objective.row) else None)
    return None


def _floor_below(best: Verdict) -> float:
    """An objective somewhat worse than the solution's, in two digits, so that no solver's last bits reach the file."""
    model = best.model
    size = abs(best.objective) or best.objective_size or float(unit_of(model, model.objective)[0])
    step = 10.0 ** (math.floor(math.log10(size)) - 1)
    return model.sense * step * math.floor((model.sense * best.objective - _LEEWAY * size) / step + 0.123)


def _may_run_away(model: Model, settings: Settings) -> bool:
    """A margin beside a pole must not turn an objective that has no limit into a number."""
    linear = relax(model, _PLAIN_RELAXATION, replace(settings, outer=True, grid=Grid(len(model.lower))))[0]
    return linear is not None and search_for_ray(lower(linear).matrix, math.inf, _WORK).status != "infeasible"


def bound_by_solution(model: Model, settings: Settings) -> Model:
    """Keeps the solutions that are not much worse than the known one, and not right beside a pole."""
    best = settings.solution
    if best and best.floor is not None:
        model = _by_lp(model, with_floor(model, best.floor), settings)
    if not len(columns := np.flatnonzero(_lacking(model)[1] & ~model.whole)) or _may_run_away(model, settings):
        return model
    high = model.upper[columns]
    least = POLE_MARGIN * np.where(high < np.inf, high, unit_of(model, Forms.of(columns)))
    if best:
        point = np.append(model.from_written(best.point), np.zeros(len(model.lower) - len(best.point)))
        for variables, copies, offsets in shifted_copies(model):
            point[copies] = point[variables] - offsets
        known = complete(model, point)[columns]
        least = np.where(known > 0, np.minimum(least, 10 ** np.floor(np.log10(known) - 2)), least)
    else:  # nothing shows that the optimum lies further out than a floor of the model's own
        least = np.where(model.lower[columns] > 0, 0.0, least)
    if not (moves := least > model.lower[columns]).any():
        return model
    model = replace(model, lower=replaced(model.lower, columns[moves], least[moves]))
    model.note(OffPoles())
    return tighten_bounds(model, settings)
