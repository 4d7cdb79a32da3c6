"""Which strategies the user allows: `--strategy`, `--without` and `--search`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from modelc.registry import OWN_STRATEGIES, STRATEGIES
from modelc.solving.scheduling.strategy import Approach, Strategy
from modelc.support.errors import ModelError, did_you_mean

Names = str | Iterable[str] | None


@dataclass(frozen=True)
class Choice:
    only: frozenset[str] = frozenset()  # if it is empty, all are allowed
    without: frozenset[str] = frozenset()
    search: bool | None = None  # None: where it suits the model

    def allows(self, strategy: Strategy) -> bool:
        if strategy.name in self.without:
            return False
        if self.search is False and strategy.approach is Approach.BISECTS:
            return False
        if self.search is not None and strategy.approach is Approach.DECOMPOSES:
            return False
        return not self.only or (strategy.part_of or strategy.name) in self.only

    def asks_for(self, strategy: Strategy) -> bool:
        """Then it runs wherever it can, and not only where it is likely to pay."""
        return strategy.name in self.only or bool(self.search and strategy.approach is Approach.BISECTS)

    def strategies(self) -> list[Strategy]:
        """Those of plug-ins come first, since they know their models better."""
        allowed = filter(self.allows, STRATEGIES.so_far())
        return sorted(allowed, key=lambda strategy: strategy.name in OWN_STRATEGIES)


def choose(only: Names, without: Names, search: bool | None) -> Choice:
    named = [STRATEGIES[name] for name in names_in(only)]
    hosts = {strategy.part_of for strategy in named if strategy.part_of}
    choice = Choice(frozenset({strategy.name for strategy in named} | hosts), frozenset(names_in(without)), search)
    for name in sorted(choice.only):
        if name in choice.without:
            raise ModelError(f"the strategy '{name}' is both needed and left out")
        if not choice.allows(STRATEGIES[name]):
            raise ModelError(f"the strategy '{name}' does not run with the search {'on' if search else 'off'}")
    if all(strategy.part_of for strategy in choice.strategies()):
        raise ModelError("every strategy is left out")
    return choice


def names_in(given: Names) -> list[str]:
    """Commas may part them, and a dash or an underscore may stand for a blank."""
    if given is None:
        return []
    texts = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not all(isinstance(text, str) for text in texts):
        raise ModelError(f"a strategy is given by its name, and not as {given!r}")
    return [_known(name.strip()) for text in texts for name in text.split(",")]


def _known(name: str) -> str:
    for spelling in (re.sub("[-_]", " ", name), name):
        if spelling in STRATEGIES:
            return spelling
    hint = did_you_mean(name, STRATEGIES) or f"there are {', '.join(STRATEGIES)}"
    raise ModelError(f"there is no strategy '{name}'", hint=hint)
