"""spatial branching: gives the terms as they are to a solver that branches on continuous variables, such as SCIP."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from modelc.emit.nl_terms import can_write
from modelc.emit.nl_units import column_units, is_within_reach, outgrows_a_solver
from modelc.ir.capabilities import Capability
from modelc.ir.evaluation import complete
from modelc.ir.matrix import Lowered
from modelc.passes import purposes
from modelc.solving.backends.backend import NONLINEAR
from modelc.solving.backends.job import Job, Outcome
from modelc.solving.state import SolveState
from modelc.solving.strategies.cutoff import Cutoff, cutoff_of, with_cutoff
from modelc.solving.strategies.relaxation import optimize
from modelc.support.rounding import power_of_two
from modelc.support.tolerances import SCIP_EQUAL
from modelc.support.work import Turns

_OBJECTIVE = 2.0**7  # where the objective is put, so that SCIP's absolute tolerances are small beside it
_GAP_SHARE = 0.95  # the rest is for SCIP's tolerances
_MILP_WORK = 1.0
_CUT_EPS = 0.02  # of the perspective cuts that SCIP is given
_LARGEST_COST = 2.0**20


class _Outdated(Exception):
    """The incumbent has passed the target that the problem was built for."""


def start(state: SolveState) -> Turns[None] | None:
    operators = (batch.operator for batch in state.base.definitions if batch.operator.is_curved)
    return _run(state) if all(can_write(operator, for_scip=True) for operator in operators) else None


def _run(state: SolveState) -> Turns[None]:
    if (state.is_exact or not state.nonconvex.any()) and state.plan.solver.chooses:
        # The binary digits of small integers make an easy MILP, and those of large ones a hopeless one. Of a convex
        # model, the MILP gives integers to start from, which SCIP can take long to find.
        yield from optimize(state, state.relaxation, _MILP_WORK)
        if state.finished:
            return
    name = state.plan.solver.name if state.can(Capability.TERMS) else NONLINEAR
    state.solver_name = name
    careful = False
    settings = replace(state.settings, outer=True, eps=min(state.settings.eps, _CUT_EPS))
    while not state.finished:
        problem = with_cutoff(state.base, cutoff_of(state, _GAP_SHARE))
        lowered = state.lower(problem.model, purposes.RELAXATION.accepting(Capability.TERMS), settings)
        if lowered is None:
            state.rule_out(problem.floor)
            return
        try:
            outcome = yield from _solve(state, name, problem, lowered, careful)
        except _Outdated:
            continue
        has_stalled = cutoff_of(state, _GAP_SHARE) <= problem.floor
        if outcome.status == "unbounded" or (careful and has_stalled):
            return
        careful |= has_stalled


def _solve(state: SolveState, name: str, problem: Cutoff, lowered: Lowered, careful: bool) -> Turns[Outcome]:
    matrix = lowered.matrix
    unit = column_units(lowered)
    sense = problem.model.sense
    costs = np.abs(matrix.cost * unit)
    size = max(abs(state.score) if state.incumbent else 0.0, costs.max(initial=0.0) / _LARGEST_COST * _OBJECTIVE)
    size = size if state.incumbent and state.score != 0 else costs.max(initial=0.0)
    worth = -sense * (float(power_of_two(np.array(_OBJECTIVE / size))) if size > 0 else 1.0)
    matrix = replace(matrix, cost=matrix.cost * worth, offset=matrix.offset * worth, maximize=False)
    # SCIP takes values this close for equal, so its bound says nothing about a smaller difference.
    blur = SCIP_EQUAL * float((costs * ~matrix.integer).max(initial=0.0))
    is_ratio = problem.divisor is not None
    cutoff = None if problem.floor == -math.inf else 0.0 if is_ratio else sense * problem.floor * worth

    is_cut_short = outgrows_a_solver(lowered.matrix, unit)

    def is_believed() -> bool:
        """Not if it leaves out the points at which a term is huge, or could not even hold the incumbent."""
        if is_cut_short or state.incumbent is None:
            return not is_cut_short
        point = np.full(len(lowered.columns), np.nan)
        size = len(state.base.lower)
        point[:size] = complete(state.base, state.incumbent.point)
        return is_within_reach(lowered.matrix, unit, point[lowered.columns])

    def report(outcome: Outcome) -> None:
        if outcome.values is not None:
            state.offer_values(lowered, outcome.values)
        if outcome.bound is not None and is_believed():
            state.prove(problem.score_bound(outcome.bound / worth) + blur)
        if outcome.status == "running" and is_ratio and state.score >= problem.floor:
            raise _Outdated

    job = Job(matrix, gap=state.gap * _GAP_SHARE, careful=careful, unit=unit, cutoff=cutoff)
    outcome = yield from state.run_as_is(name, job, report)
    if outcome.status == "infeasible" and problem.floor == -math.inf:
        # No incumbent shows that the numbers were fit for a solve, so a second one must agree.
        outcome = yield from state.run_as_is(name, replace(job, presolve=False), report)
    if not is_believed():
        state.unconfirmed = True
    elif outcome.status == "infeasible":
        state.rule_out(problem.floor + blur)
    return outcome
