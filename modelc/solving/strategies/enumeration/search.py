"""Decides a feasibility test by branching on its binaries, with the true functions and no LP.

Once a target has capped every continuous variable to one value, only binaries are left. The LP relaxation of a ratio
says next to nothing about them (at x = 1/2 every big-M row is slack), while intervals prune well: an interferer that
is on can only lower a rate. The search is depth first, a few nodes at a time. Each node tries all its groups, and
branches on the one with the fewest and tightest children, favouring groups that have often left none.
"""

from __future__ import annotations

import functools

import numpy as np
from threadpoolctl import ThreadpoolController

from modelc.ir.model import Model
from modelc.passes import pipeline, purposes
from modelc.passes.analysis.symmetry import Symmetry
from modelc.passes.contract import Stage
from modelc.solving.backends.job import Outcome, Status
from modelc.solving.gap import relative_gap
from modelc.solving.scheduling.catalogue import ENUMERATION
from modelc.solving.state import SolveState
from modelc.solving.strategies.enumeration.branching import Nodes, Tree
from modelc.solving.strategies.enumeration.layout import is_small, layout_of
from modelc.solving.strategies.enumeration.tabu import TabuSearch
from modelc.support.arrays import NO_FLOATS, NO_INTS, Floats
from modelc.support.work import Budget, Turns

# Judgements, not tuned one by one. The duplex suite of `benchmarks/solve.py` shows what a change does.
_BATCH = 12  # nodes that are evaluated together
_TABU_MOVES = 12  # for each step of the tree at first; a tabu search that has found nothing for long gets fewer
_LONG = 60  # steps after which a search is worth resuming
_RESUMING_GAP = 0.15  # between two targets, within which the higher resumes the lower one's search
_TURN = 0.1  # of work
_thread_pools = functools.cache(ThreadpoolController)


class Enumeration:
    """What a lower target has ruled out stays ruled out, so a search can be resumed."""

    def __init__(self, state: SolveState) -> None:
        self._state = state
        self._groups = NO_INTS
        self._failures = NO_FLOATS
        self._suspended: list[tuple[int, float, list[Nodes]]] = []  # steps taken, target, stack

    def decide(self, capped: Model, symmetry: Symmetry | None, target: float, work: float) -> Turns[Status | None]:
        """None where it does not apply. Without a ratio or a curve, the solver's LP is the better guide."""
        state = self._state
        if not capped.is_curved or not is_small(capped):
            return None
        model = pipeline.rewritten(capped, purposes.STRONG_RELAXATION.only(Stage.SUBSTITUTIONS), state.settings)
        if (layout := layout_of(model, symmetry)) is None:
            return None
        with np.errstate(all="ignore"), state.steps.step(ENUMERATION.name, is_worker=True) as step:
            outcome = yield from self._search(Tree(model, layout), target, state.budget(work))
            step.outcome = "feasible" if outcome.status == "optimal" else outcome.status
        if outcome.values is not None:
            state.offer(pipeline.map_back(state.model, model, outcome.values))
        return outcome.status

    def _search(self, tree: Tree, target: float, budget: Budget) -> Turns[Outcome]:
        """The values, if any, are those of all the model's columns."""
        if not np.array_equal(tree.groups, self._groups):
            self._groups = tree.groups
            self._suspended = []
            self._tabu = TabuSearch(tree.layout)
        resumable = [
            (steps, stack)
            for steps, lower_target, stack in self._suspended
            if lower_target <= target and relative_gap(lower_target, target) < _RESUMING_GAP
        ]
        steps, stack = max(resumable, key=lambda item: item[0], default=(0, [tree.root]))
        stack = list(stack)
        found = None
        self._failures = np.ones(len(tree.groups))
        resumed_at = steps
        while stack and found is None and not budget.is_spent:
            turn = budget.at_most(_TURN)
            # The matrix products are small: with threads they take up to four times as long.
            with _thread_pools().limit(limits=1, user_api="blas"):
                while stack and found is None and not turn.is_spent:
                    found = self._step(tree, stack)
                    steps += 1
                    for _ in range(max(1, _TABU_MOVES * _LONG // (_LONG + steps - resumed_at))):
                        if stack and found is None:
                            found = self._tabu.step(tree)
            if stack and found is None:
                yield
        if steps > _LONG and stack:
            self._suspended.append((steps, target, stack))
        return Outcome("optimal" if found is not None else "stopped" if stack else "infeasible", found)

    def _step(self, tree: Tree, stack: list[Nodes]) -> Floats | None:
        nodes = stack.pop()
        nodes = nodes.take(np.arange(nodes.size))  # a suspended stack must not see what is fixed for a higher target
        counts, weighted = tree.look_ahead(nodes)
        fails = counts == 0
        self._failures += (fails / np.maximum(fails.sum(axis=0), 1)).sum(axis=1)
        alive = np.flatnonzero(~fails.any(axis=0))
        if not len(alive):
            return None
        group = np.argmin(weighted[:, alive] / np.sqrt(self._failures)[:, None], axis=0)
        children, parent, room = tree.children(nodes.take(alive), group)
        freedom = np.log(np.where(nodes.undecided, counts, 1.0)[:, alive]).sum(axis=0)
        order = np.argsort(-room - freedom[parent], kind="stable")
        if children.size and not children.undecided.any():
            stack.append(nodes)  # its other leaves may reach a higher target
            return tree.point(children.take(order[:1]))
        stack += [children.take(order[first : first + _BATCH]) for first in reversed(range(0, len(order), _BATCH))]
        return None
