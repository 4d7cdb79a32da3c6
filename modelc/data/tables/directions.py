"""Headings that name the two ends of an arc, such as `from` and `to`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from modelc.data.tables.headings import TAGS, split_words

_CLEAR = [
    tuple(pair.split("/"))
    for pair in """from/to src/dst src/dest src/tgt source/target source/destination source/sink origin/destination
    orig/dest tail/head tx/rx sender/receiver sender/recipient transmitter/receiver predecessor/successor pred/succ
    upstream/downstream""".split()  # noqa: SIM905
]
_VAGUE = [
    tuple(pair.split("/"))
    for pair in """start/end start/finish start/stop begin/end first/second departure/arrival
    row/column row/col""".split()  # noqa: SIM905
]
_UNDIRECTED = ("i", "j"), ("u", "v"), ("a", "b"), ("1", "2"), ("parent", "child")
_SIDES = {word: side for pair in (*_CLEAR, *_VAGUE) for side, word in enumerate(pair)}
_CLEAR_WORDS = {word for pair in _CLEAR for word in pair}
_PLAIN_STEMS = TAGS | {"node", "vertex", "nodeid"}
_JOINED = {
    joined: [word, stem] for word in _SIDES for stem in _PLAIN_STEMS for joined in (word + stem, stem + word)
}  # fromnode, nodeto


class End(NamedTuple):
    side: int  # 0 where the arc begins
    word: str
    stem: tuple[str, ...]  # the heading's other words


class Pair(NamedTuple):
    first: int  # columns
    second: int
    word: str = ""  # of the first; none for `u` and `v`, which belong together but give no direction
    is_clear: bool = False  # `start` and `end` may be times, and `tx_power` and `rx_power` are no nodes

    @property
    def columns(self) -> list[int]:
        return [self.first, self.second]


def end_of(text: str) -> End | None:
    words = [part for word in split_words(text) for part in _JOINED.get(word, [word])]
    found = [word for word in words if word in _SIDES]
    if len(found) != 1:
        return None
    return End(_SIDES[found[0]], found[0], tuple(word for word in words if word != found[0]))


def side_of(names: Iterable[str]) -> int | None:
    """The end that the model's own names stand for, as with `rx in NODES` or a set SOURCES."""
    ends = [end_of(name) or end_of(name.rstrip("sS")) for name in names]
    return next((end.side for end in ends if end), None)


def pairs_among(headings: Mapping[int, str]) -> list[Pair]:
    """The clear pairs first, and otherwise from left to right."""
    ends = {column: end for column, heading in headings.items() if (end := end_of(heading))}
    tests: list[Callable[[End, End], bool]] = [
        lambda a, b: (a.word, b.word) in _CLEAR + _VAGUE and a.stem == b.stem,
        lambda a, b: (a.word, b.word) in _CLEAR + _VAGUE,
        lambda a, b: a.side < b.side and {a.word, b.word} <= _CLEAR_WORDS,
    ]
    pairs = []
    for belong_together in tests:
        for first in list(ends):
            second = next((k for k in ends if first in ends and belong_together(ends[first], ends[k])), None)
            if second is not None:
                both = ends.pop(first), ends.pop(second)
                is_clear = all(end.word in _CLEAR_WORDS and set(end.stem) <= _PLAIN_STEMS for end in both)
                pairs.append(Pair(first, second, both[0].word, is_clear))
    columns = {tuple(split_words(heading)): k for k, heading in headings.items() if not end_of(heading)}
    for words, first in columns.items():
        for one, other in _UNDIRECTED:
            if words[-1:] == (one,) and (second := columns.get((*words[:-1], other))) is not None:
                pairs.append(Pair(first, second))
    return sorted(pairs, key=lambda pair: (not pair.is_clear, min(pair.columns)))
