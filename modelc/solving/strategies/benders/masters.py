"""Two master problems. Each looks for a pattern for every block, such that its cuts allow a score above its floor."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from modelc.solving.strategies.benders.block import Block, Logic
from modelc.solving.strategies.benders.clauses import TRUE, Count, Formula, Integer
from modelc.solving.strategies.benders.neighbourhoods import Neighbourhoods
from modelc.solving.strategies.benders.proposals import Proposals
from modelc.solving.strategies.benders.subproblem import Cut
from modelc.support.arrays import Ints
from modelc.support.work import done

_CONFLICTS = 10_000  # of one call of the SAT solver: about a second
_NEAR_CONFLICTS = 1000  # of a call near the incumbent
_WHOLE_SEARCH = 16  # one call in this many is not near it
_FIRST_PROPOSALS = 40  # in a row after each new solution; later ones get half the work
_SHRINKING_CONFLICTS = 300  # of a call that could only make a clause shorter


class Master(ABC):
    def __init__(self, floor: float) -> None:
        self.floor = floor
        self.is_exhausted = False
        self._formula = Formula()
        self._cuts = list[tuple[Cut, Count]]()

    @abstractmethod
    def advance(self) -> Ints | None:
        """Works for a moment. It may end with a row of values for each block, or with `is_exhausted`."""

    @abstractmethod
    def _shares(self, cut: Cut) -> Sequence[Count]:
        """What each block gives to the cut's total."""

    def close(self) -> None:
        self._formula.close()

    @property
    def bound(self) -> float:
        """Once it is exhausted: every solution falls short of some cut."""
        return max((cut.best_short_of(cut.need(self.floor)) for cut, _ in self._cuts), default=-math.inf)

    def add(self, cut: Cut) -> None:
        # Summed block by block, the solver can learn what one block is able to give. Column by column it cannot.
        total = self._formula.total(list(enumerate(self._shares(cut))))
        self._cuts.append((cut, total))
        self._formula.add(total.only_if_reached(cut.need(self.floor)))


class FullMaster(Master):
    """Holds the logic of every block. It is the better at finding solutions."""

    def __init__(
        self, logic: Logic, blocks: int, floor: float, linked: Ints, proposals: Proposals, incumbent: Ints | None
    ) -> None:
        super().__init__(floor)
        self._blocks = []
        for count in range(1, blocks + 1):
            self._formula.allowed_share = count / blocks  # so the first block shows if all would be too many clauses
            self._blocks.append(Block(self._formula, logic))
        self._incumbent = incumbent
        self._near = Neighbourhoods(self._blocks, linked, np.array([lower for lower, _ in logic.bounds]))
        self._held: list[int] | None = None  # stays while it gives patterns for the LP to judge
        self._searches = 0
        self._proposals = proposals
        self._proposed = 0  # since the last new solution
        self._work_owed = 0.0  # to the proposals
        self._totals = [
            self._formula.total(list(enumerate(block.columns[column] for block in self._blocks))).times(sign)
            for column, sign in zip(linked.tolist(), proposals.signs.tolist())
        ]

    def raise_floor(self, floor: float, incumbent: Ints) -> None:
        self.floor = floor
        self._incumbent = incumbent
        self._held = None
        self._proposed = 0
        for cut, total in self._cuts:
            self._formula.add(total.only_if_reached(cut.need(floor)))

    def advance(self) -> Ints | None:
        if self._proposed < _FIRST_PROPOSALS:
            return self._try_proposal()
        started = done()
        proposes = self._work_owed > 0
        patterns = self._try_proposal() if proposes else self._search()
        self._work_owed += (done() - started) * (-1 if proposes else 1)
        return patterns

    def _search(self) -> Ints | None:
        if self._held is None:
            self._searches += 1
            incumbent = self._incumbent if self._searches % _WHOLE_SEARCH else None
            self._held = [] if incumbent is None else self._near.draw(incumbent)
        answer = self._formula.solve(_NEAR_CONFLICTS if self._held else _CONFLICTS, self._held)
        if answer:
            return self._patterns()
        self.is_exhausted = answer is False and not self._held
        if self._held:
            self._near.adapt(was_empty=answer is False)
        self._held = None
        return None

    def _try_proposal(self) -> Ints | None:
        self._proposed += 1
        if (asked := self._proposals.draw(self.floor)) is None:
            return None
        literals = [total.only_if_reached(total.values[0] + more) for total, more in zip(self._totals, asked.tolist())]
        # With the other columns held unused, little is left to search.
        unused = [self._totals[place] for place in np.flatnonzero((asked == 0) & (self._proposals.signs > 0))]
        held = [-total.if_reached(total.values[0] + 1) for total in unused]
        answer = self._formula.solve(_NEAR_CONFLICTS, [literal for literal in held + literals if literal != TRUE])
        if answer:
            self._proposals.granted(asked)
            return self._patterns()
        self._proposals.refused(asked if answer is None else asked * self._formula.is_in_core(literals))
        return None

    def _patterns(self) -> Ints:
        solution = self._formula.solution()
        return np.array([block.pattern(solution) for block in self._blocks])

    def _shares(self, cut: Cut) -> Sequence[Count]:
        return [block.count(cut.form) for block in self._blocks]


class ProjectedMaster(Master):
    """Holds only each block's share of each cut. It is the better at proofs.

    One copy of the logic tells whether a block can give such shares. What it cannot is ruled out for all the blocks.
    """

    def __init__(self, logic: Logic, blocks: int, floor: float) -> None:
        super().__init__(floor)
        self._oracle = _Oracle(logic)
        self._asked: list[list[Integer]] = [[] for _ in range(blocks)]  # of each block, for each cut
        self._ties = [TRUE] * (blocks - 1)  # each block and the next agree in all the cuts so far

    def close(self) -> None:
        super().close()
        self._oracle.formula.close()

    def _shares(self, cut: Cut) -> Sequence[Count]:
        self._oracle.add(cut)
        for own in self._asked:
            own.append(Integer(self._formula, 0, min(cut.need(self.floor), cut.most // len(self._asked))))
        self._sort_blocks(shares := [own[-1] for own in self._asked])
        return shares

    def _sort_blocks(self, shares: list[Integer]) -> None:
        """The blocks are interchangeable, so their shares may as well fall, in the order of a dictionary."""
        formula = self._formula
        for place, (first, second) in enumerate(pairwise(shares)):
            for value in reversed(first.values[1:]):
                tie = self._ties[place]
                one = first.if_reached(value)
                other = second.if_reached(value)
                self._ties[place] = goes_on = formula.new()
                formula.add(-tie, one, -other)
                formula.add(-tie, one, goes_on)
                formula.add(-tie, -other, goes_on)

    def advance(self) -> Ints | None:
        if not (answer := self._formula.solve(_CONFLICTS)):
            self.is_exhausted = answer is False
            return None
        solution = self._formula.solution()
        wanted = np.array([[share.value(solution) for share in own] for own in self._asked], np.int64)
        for shares, (cut, _) in zip(wanted.T, self._cuts):
            for _ in range(shares.sum() - cut.need(self.floor)):
                shares[shares.argmax()] -= 1
        patterns = []
        for shares in wanted:
            pattern, excess = self._oracle.ask(shares, _CONFLICTS)
            if excess is not None:
                least = self._oracle.shrunk(excess).tolist()
                for own in self._asked:
                    self._formula.add(*(-share.if_reached(value) for share, value in zip(own, least) if value))
            if pattern is None:
                return None
            patterns.append(pattern)
        return np.array(patterns)


class _Oracle:
    """Whether one block can give at least some share to each cut."""

    def __init__(self, logic: Logic) -> None:
        self.formula = Formula()
        self._block = Block(self.formula, logic)
        self._counts: list[Count] = []
        self._weights = np.zeros((len(logic.bounds) + 1, 0), np.int64)  # a column for each cut; the constant comes last
        self._patterns: list[Ints] = []
        self._given = np.zeros((0, 0), np.int64)  # by each of those to each cut

    def add(self, cut: Cut) -> None:
        self._counts.append(self._block.count(cut.form))
        weights = np.zeros(len(self._weights), np.int64)
        for column, weight in (*cut.form.terms, (-1, cut.form.constant)):
            weights[column] = weight
        self._weights = np.column_stack([self._weights, weights])
        given = [pattern @ weights[:-1] + weights[-1] for pattern in self._patterns]
        self._given = np.column_stack([self._given, np.array(given, np.int64)])

    def ask(self, shares: Ints, conflicts: int) -> tuple[Ints | None, Ints | None]:
        """A pattern that gives them, or those of the shares that are too much already, or neither if undecided."""
        if len(known := np.flatnonzero((self._given >= shares).all(axis=1))):
            return self._patterns[known[-1]], None
        literals = [count.only_if_reached(share) for count, share in zip(self._counts, shares.tolist())]
        answer = self.formula.solve(conflicts, [literal for literal in literals if literal != TRUE])
        if answer is None:
            return None, None
        if not answer:
            return None, shares * self.formula.is_in_core(literals)
        self._patterns.append(pattern := self._block.pattern(self.formula.solution()))
        self._given = np.vstack([self._given, pattern @ self._weights[:-1] + self._weights[-1]])
        return pattern, None

    def shrunk(self, excess: Ints) -> Ints:
        """Fewer and smaller shares that are still too much. The later cuts go first."""
        for drops_whole in (True, False):
            for cut in np.flatnonzero(excess)[::-1]:
                while excess[cut] > (0 if drops_whole else 1):
                    fewer = excess.copy()
                    fewer[cut] = 0 if drops_whole else fewer[cut] - 1
                    if (smaller := self.ask(fewer, _SHRINKING_CONFLICTS)[1]) is None:
                        break
                    excess = smaller
        return excess
