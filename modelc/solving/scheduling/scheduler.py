"""Hands out the turns, by counted work alone. The clock only ends the solve.

Strategies that prove stand in a queue for each approach. In each, one takes over when the one before it gives up.
The first queue that is not empty leads. For each piece of work that it does, the other queues and each strategy that
finds points earn some credit, and whoever has credit gets the next turn.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace

from modelc.registry import resolve
from modelc.solving.backends.job import Crash
from modelc.solving.backends.session import notify_once
from modelc.solving.scheduling.strategy import Approach, Strategy
from modelc.solving.state import SolveState
from modelc.support.errors import ModelError, SolverError
from modelc.support.limits import OutOfTime
from modelc.support.work import Task, Turns, done

# Credit for each unit of the leader's work. While the incumbent is poor, it is 1 for all.
_FINDERS_SHARE = 1 / 8
_PROVERS_SHARE = 1 / 16
_FIRST_GO = 1.5  # the credit of a queue that joins the leader
_PER_ENTRY = 5e-5  # of its matrix: a whole solve gets this much less, since a solver's root can hardly be paused
_QUIET = 1.0  # the leader's work before a finder with no head start gets a turn
_UNCOUNTED_TURN = 0.01  # the work of a turn that has counted none
_WINDING_UP = 0.9  # seconds past the time limit, in which solvers that were paused hand in what they have


class _Queue:
    def __init__(self, approach: Approach, strategies: Iterable[Strategy], credit: float = 0.0) -> None:
        self.approach = approach
        self.credit = credit
        self.has_joined = approach is Approach.FINDS_POINTS
        self.waiting = deque(strategies)
        self.running: tuple[Strategy, Task[None]] | None = None
        self.error: ModelError | SolverError | None = None  # it is raised once the queue leads

    @property
    def is_empty(self) -> bool:
        return not (self.running or self.waiting or self.error)

    @property
    def has_head_start(self) -> bool:
        return self.running is None or self.running[1].work < self.running[0].head_start


class Scheduler:
    def __init__(self, state: SolveState, strategies: list[Strategy]) -> None:
        self.crashes: list[tuple[Strategy, Crash]] = []
        self.untold: Crash | None = None  # its notice waits until it is known how the solve goes on
        self._state = state
        self._has_tried_a_proof = False
        own = [strategy for strategy in strategies if not strategy.part_of]
        finders = [item for item in own if item.approach is Approach.FINDS_POINTS]
        self._finders = [_Queue(item.approach, [item], item.head_start or -_FINDERS_SHARE * _QUIET) for item in finders]
        last_resorts = [replace(item, applies=item.last_resort) for item in own if item.last_resort]
        self._provers = [
            _Queue(approach, (item for item in own + last_resorts if item.approach is approach))
            for approach in (Approach.DECOMPOSES, Approach.BISECTS, Approach.SOLVES_WHOLE)
        ]

    def run(self) -> None:
        """Until the solve is finished, or every strategy that proves has given up."""
        state = self._state
        with ExitStack() as closing:
            for queue in self._queues():
                closing.callback(self._close, queue)
            while not state.finished and done() < state.plan.work and (leader := self._leader()):
                others = [queue for queue in self._queues() if queue is not leader and not queue.error]
                queue = next((queue for queue in others if queue.credit > 0), leader)
                work = self._turn(queue, leads=queue is leader)
                if queue is not leader:
                    queue.credit -= work
                elif leader in self._provers:
                    self._share_out(work, leader, others)
            if state.left <= 0:
                self._wind_up()

    def _queues(self) -> Iterator[_Queue]:
        return (queue for queue in self._finders + self._provers if not queue.is_empty)

    def _leader(self) -> _Queue | None:
        """Where nothing proves, the strategies that find points run to their end."""
        queues = self._provers if self._has_tried_a_proof else self._provers + self._finders
        return next((queue for queue in queues if not queue.is_empty), None)

    def _share_out(self, work: float, leader: _Queue, others: list[_Queue]) -> None:
        is_poor = self._state.incumbent is None or self._state.score == 0
        for queue in others:
            if not queue.has_joined and not leader.has_head_start:
                queue.has_joined = True
                is_whole = queue.approach is Approach.SOLVES_WHOLE
                queue.credit = _FIRST_GO - _PER_ENTRY * self._state.relaxation.matrix.size * is_whole
            if queue.has_joined:
                share = _PROVERS_SHARE if queue in self._provers else _FINDERS_SHARE
                queue.credit += work * (1.0 if is_poor else share)

    def _turn(self, queue: _Queue, leads: bool) -> float:
        if queue.error:
            raise queue.error
        if queue.running is None:
            strategy = queue.waiting.popleft()
            queue.running = strategy, Task(self._turns(strategy))
        strategy, task = queue.running
        try:
            work = task.advance()
            return work if work or task.has_ended else _UNCOUNTED_TURN
        except OutOfTime:
            if self._state.left > 0:
                raise  # the limit of some caller
        except Crash as crash:
            self.untold = crash
            self.crashes.append((strategy, crash))
            self._state.solver_name = self._state.plan.solver.name
        except (ModelError, SolverError) as error:
            if leads or queue.approach is Approach.FINDS_POINTS:
                raise
            queue.error = error  # such as a size limit, which the leader may never meet
        finally:
            if task.has_ended:
                queue.running = None
        return 0.0

    def _turns(self, strategy: Strategy) -> Turns[None]:
        state = self._state
        if not strategy.applies(state) or (turns := resolve(strategy.start)(state)) is None:
            if strategy.name in state.plan.choice.only - state.tried:
                notify_once(f"the strategy '{strategy.name}' does not apply to this model")
            return
        state.tried.add(strategy.name)
        self._has_tried_a_proof |= strategy.approach is not Approach.FINDS_POINTS
        if self.untold:
            notify_once(f"{self.untold}; going on with the strategy '{strategy.name}'")
            self.untold = None
        with state.steps.step(strategy.name):
            yield from turns

    def _wind_up(self) -> None:
        """A solver has its last solution and bound to give, and stops by its own clock."""
        state = self._state
        for queue in self._provers:
            while queue.running and state.left > -_WINDING_UP and not state.is_settled:
                self._turn(queue, leads=False)

    @staticmethod
    def _close(queue: _Queue) -> None:
        if queue.running:
            queue.running[1].close()
