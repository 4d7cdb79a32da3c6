"""refinement: solves an outer approximation, and adds breakpoints only where its solution is in error.

The approximation starts coarse. It gives the bound, and its solutions, repaired, give the incumbent. Only solutions
that would beat the incumbent by more than the gap are asked for, and LPs tighten the bounds to what those allow.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from modelc.ir.evaluation import complete
from modelc.ir.matrix import Lowered
from modelc.passes import purposes
from modelc.passes.algebra.naming import name_arguments
from modelc.passes.analysis.grid import Grid
from modelc.passes.analysis.overflow import overflow_error
from modelc.passes.linearize.inexact import Margin
from modelc.passes.settings import Settings
from modelc.solving.backends.job import Job, Outcome
from modelc.solving.lp import solve_here, solve_lp
from modelc.solving.obbt import tighten_by_lp
from modelc.solving.state import SolveState
from modelc.solving.strategies.cutoff import Cutoff, cutoff_of, with_cutoff
from modelc.solving.strategies.leaks import branch_on_leaks, leaks
from modelc.solving.strategies.relaxation import optimize
from modelc.solving.term_errors import error_costs, term_errors
from modelc.support.arrays import Floats
from modelc.support.errors import ModelError
from modelc.support.tolerances import LEAST_EPS
from modelc.support.work import Turns

# Judgements, checked on `benchmarks/nonlinear.py`.
_FINEST_EPS = 1e-2  # of the first tangents; the splits do the rest
_ERROR_PER_GAP = 0.01  # a term with a smaller relative error is not split
_CAREFUL_GAP = 1e-4  # a smaller one needs the solver's tight tolerances
_SWEEPS = 12  # of OBBT
_SHRINKING = 0.9  # they go on while the mean width falls below this share
_LP_WORK = 2.0  # of all the sweeps of a round, and of each LP that places tangents
_INNER_WORK = 10.0  # of the search for a point off the strict inequalities
_CUT_ROUNDS = 8  # of LPs
_CUT_GAIN = 0.1  # they go on while the bound moves by this share of the gap
_FIRST_SEGMENTS = 96  # for all non-convex terms together
_MOST_HALVINGS = 4  # of each one's range at first
_ROUNDS_PER_BOUND = 4
_CONVEX_SHARE = 0.2  # tangents get closer while they hold this share of the error
_LEAST_TANGENT_EPS = 2e-4
_IDLE_ROUNDS = 12  # in which neither the incumbent nor the bound has moved
_MOST_OVERFLOWS = 3  # rounds whose solution makes a term overflow
_BOX = 1e3  # times the unit: how far an unbounded relaxation is followed for a point to cut off


class _Round(Enum):
    """How a round has ended."""

    REFINED = auto()  # the next problem will differ
    STALLED = auto()
    LAST = auto()


def start(state: SolveState) -> Turns[None]:
    return state.shared(_Refiner).run()


class _Refiner:
    def __init__(self, state: SolveState) -> None:
        self._state = state
        with np.errstate(all="ignore"):
            self._start = self._model = name_arguments(state.base, state.nonconvex)
        halvings = int(np.clip(np.log2(_FIRST_SEGMENTS / max(state.nonconvex.sum(), 1)), 1, _MOST_HALVINGS))
        self._grid = Grid(len(self._model.lower), halvings)
        self._floor = -math.inf
        self._centred = -math.inf
        self._overflows = 0
        self._rounds = 0
        self._eps = state.settings.eps / 2
        added = np.zeros(self._grid.size - len(state.smooth), bool)
        self._convex = np.append(state.smooth & ~state.nonconvex, added)
        self._cut_for = math.nan
        self._inside = np.zeros(self._grid.size, bool)  # the arguments of non-convex terms
        for batch in self._model.definitions:
            for argument in batch.where(np.append(state.nonconvex, added)[batch.column]).arguments:
                self._inside[argument.column] = True

    @property
    def _settings(self) -> Settings:
        state = self._state
        eps = min(self._eps, max(state.gap, _FINEST_EPS) / 2)
        return replace(state.settings, outer=True, eps=eps, grid=self._grid)

    def run(self) -> Turns[None]:
        state = self._state
        idle_rounds = 0
        careful = state.gap < _CAREFUL_GAP
        if cutoff_of(state) < self._floor:  # the gap has narrowed, so the bounds so far were too tight
            self._model = self._start
        while not state.finished and idle_rounds < _IDLE_ROUNDS:
            score = state.score
            bound = state.bound
            with state.steps.step(f"round {self._rounds + 1}"):
                ending = yield from self._round(careful)
            if ending is _Round.LAST:
                return
            careful |= ending is _Round.STALLED
            # Under a score of 0, a bound can fall for ever.
            has_better_bound = state.bound < bound and state.score != 0
            idle_rounds = 0 if state.score > score or has_better_bound else idle_rounds + 1
            yield

    def _round(self, careful: bool) -> Turns[_Round]:
        state = self._state
        score = state.score
        problem, outer = yield from self._tightened()
        problem, outer = yield from self._with_cuts(problem, outer)
        if outer is None:
            state.rule_out(problem.floor)
        if outer is None or state.finished:
            return _Round.LAST
        outcome = yield from self._solve(problem, outer, careful)
        if state.finished or outcome.status == "infeasible":
            return _Round.LAST
        if outcome.status != "optimal" and outcome.values is None and state.score == score:
            if outcome.status == "stopped" and careful:
                return _Round.LAST  # the solver gave up, and would again
            outcome = self._in_a_box(outer)
        point = None if outcome.values is None else outer.point(outcome.values)
        if point is not None and self._keeps_overflowing(point):
            return _Round.LAST
        if (point is not None and self._split(point)) or state.score != score:
            return _Round.REFINED
        if careful:
            yield from self._try_the_rest(problem, outer, outcome)
        return _Round.LAST if careful and state.score == score else _Round.STALLED

    def _keeps_overflowing(self, point: Floats) -> bool:
        """Where a term leaves floating point, no point can be checked and no breakpoint placed."""
        state = self._state
        is_lost = state.refusal is not None and state.incumbent is None
        box = (self._model.lower, self._model.upper) if is_lost else (point, point)
        self._overflows += overflow_error(state.model, box, everywhere=not is_lost) is not None
        return self._overflows >= _MOST_OVERFLOWS

    def _outer(self) -> tuple[Cutoff, Lowered | None]:
        state = self._state
        self._floor = cutoff_of(state)
        if state.incumbent and state.score > self._centred:
            self._centred = state.score
            point = complete(self._model, state.incumbent.point)
            self._grid = self._grid.with_split(point, self._model.is_term)
        problem = with_cutoff(self._model, self._floor)
        return problem, state.lower(problem.model, purposes.RELAXATION, self._settings)

    def _tightened(self) -> Turns[tuple[Cutoff, Lowered | None]]:
        state = self._state
        problem, outer = self._outer()
        budget = state.budget(_LP_WORK)
        for _ in range(_SWEEPS if self._inside.any() and not state.settings.literal else 0):
            if outer is None or budget.is_spent:
                break
            with state.steps.step("bound tightening", is_worker=True):
                before = self._model
                self._model = tighten_by_lp(self._model, outer, self._inside, budget)
            with np.errstate(all="ignore"):
                widths = [(model.upper - model.lower)[self._inside] for model in (self._model, before)]
                left = float(np.nan_to_num(widths[0] / widths[1], nan=1.0).mean())
            if left < 1:
                problem, outer = self._outer()
            if left > _SHRINKING:
                break
            yield
        return problem, outer

    def _with_cuts(self, problem: Cutoff, outer: Lowered | None) -> Turns[tuple[Cutoff, Lowered | None]]:
        """LPs place tangents far more cheaply than MILPs do, and their bound may do."""
        state = self._state
        last = math.inf
        for _ in range(_CUT_ROUNDS if self._convex.any() and state.score != self._cut_for else 0):
            if outer is None or not outer.matrix.integer.any() or state.finished:
                break
            relaxed = replace(outer.matrix, integer=np.zeros(len(outer.matrix.cost), bool))
            with state.steps.step("highs", is_worker=True):
                outcome = solve_here(Job(relaxed, state.left, work=_LP_WORK))
            if outcome.status == "infeasible":
                return problem, None
            if outcome.values is None or outcome.bound is None:
                break
            state.prove(bound := problem.score_bound(outcome.bound))
            if last - bound < _CUT_GAIN * state.gap * abs(bound):
                break
            self._grid = self._grid.with_split(outer.point(outcome.values), self._convex)
            last = bound
            problem, outer = self._outer()
            yield
        self._cut_for = state.score
        return problem, outer

    def _solve(self, problem: Cutoff, outer: Lowered, careful: bool) -> Turns[Outcome]:
        state = self._state
        # Above a cutoff, only `infeasible` ends the solve. The bounds on the way are for one that runs out of time.
        self._rounds += 1
        is_rough = problem.floor > state.score > -math.inf and self._rounds % _ROUNDS_PER_BOUND != 1
        return optimize(state, outer, math.inf, problem.floor, careful, problem.score_bound, is_rough)

    def _in_a_box(self, outer: Lowered) -> Outcome:
        """Where the tangents so far leave the relaxation unbounded, a far point gives more of them."""
        state = self._state
        matrix = outer.matrix
        assert self._model.units
        size = np.full(len(outer.columns), np.inf)
        size[: self._grid.size] = np.where(self._model.is_term, np.inf, _BOX * self._model.units.typical)
        size = size[outer.columns] * 4.0 ** len(self._grid.splits)
        boxed = replace(
            matrix,
            lower=np.maximum(matrix.lower, np.minimum(matrix.upper, 0) - size),
            upper=np.minimum(matrix.upper, np.maximum(matrix.lower, 0) + size),
        )
        return Outcome("stopped", solve_lp(replace(boxed, integer=np.zeros(len(size), bool)), state.left))

    def _split(self, point: Floats) -> bool:
        state = self._state
        point = point[: self._grid.size]
        _, shares = term_errors(self._model, point)
        costs = error_costs(self._model, point)
        if costs[self._convex].sum() > _CONVEX_SHARE * costs.sum() and state.nonconvex.any():
            self._eps = max(self._settings.eps / 4, min(self._eps, _LEAST_TANGENT_EPS))
        state.relaxed_point = self._model, point
        least = min(_ERROR_PER_GAP * state.gap, shares.max(initial=0.0) / 2)
        if not (terms := shares > max(least, LEAST_EPS / 100)).any():
            return False
        self._grid = self._grid.with_split(point, terms)
        return True

    def _try_the_rest(self, problem: Cutoff, outer: Lowered, outcome: Outcome) -> Turns[None]:
        """No term is in error. So the point sits on a strict inequality, or it leans on the solver's tolerances."""
        state = self._state
        if Margin in outer.model.notes and not state.refusal:
            settings = replace(state.settings, eps=LEAST_EPS**0.5)
            with suppress(ModelError):
                if inner := state.lower(state.base, purposes.RELAXATION, settings):
                    yield from state.find(inner, Job(inner.matrix, proves="nothing", work=_INNER_WORK))
        is_leaky = outcome.status == "optimal" and leaks(outer.matrix, outcome.values).any()
        if is_leaky and problem.divisor is None and not state.finished:
            yield from branch_on_leaks(state, outer, problem.floor, to_the_end=False)
