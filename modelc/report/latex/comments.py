"""The comments that belong to each statement: its equation number and its description."""

from __future__ import annotations

import re
from bisect import bisect_right
from itertools import pairwise
from typing import NamedTuple

from modelc.support.errors import Source
from modelc.syntax import tree
from modelc.syntax.tokens import Word, statements

_COMMENT = re.compile(r"\#([^\n]*)|/\*(.*?)\*/", re.DOTALL)
_NUMBER = r"\(((?:[A-Z]\.?)?\d{1,3}(?:[.-]\d{1,3})*[a-z]?)\)"
_NUMBERS = re.compile(rf"{_NUMBER}(?:\s*,\s*{_NUMBER})*")
_TRAILING = re.compile(r"[ \t]*(?:\#[^\n]*|/\*.*?\*/)", re.DOTALL)
_BLOCK_BELOW = re.compile(r"[ \t]*\n[ \t]*/\*(?:(?!\*/).)*\*/(?=[ \t]*\n[ \t]*\n)", re.DOTALL)  # MathProg's habit
_NUMBER_ABOVE = re.compile(rf"\n[ \t]*(\#[ \t]*{_NUMBER}[^\n]*)\n[ \t]*\Z")


class Notes(NamedTuple):
    number: str = ""
    description: str = ""


def _notes(source: Source, words: list[Word], previous_end: int) -> Notes:
    text = source.text
    end = words[-1].span.end
    above = _NUMBER_ABOVE.search("\n" * (not previous_end) + text[previous_end : words[0].span.start])
    after = _TRAILING.match(text, end) or _BLOCK_BELOW.match(text, end)
    gaps = [text[one.span.end : other.span.start] for one, other in pairwise(words)]
    gaps += [after[0] if after else "", above[1] if above else ""]
    numbers = []
    phrases = []
    for line, block in _COMMENT.findall("\n".join(gaps)):
        comment = " ".join((line or block).split())
        if leading := _NUMBERS.match(comment):
            numbers += re.findall(_NUMBER, leading[0])
            comment = comment[leading.end() :].lstrip(" :,")
        phrases.append(comment)
    if words[0].type == "ENTITY" and words[2].type == "STRING":
        phrases.insert(0, words[2][1:-1])
    return Notes(", ".join(numbers), "; ".join(filter(None, phrases)))


def notes_of(program: tree.Program) -> dict[tree.Statement, Notes]:
    """A comment belongs to a statement if it stands inside it or ends its last line; a number may also stand above."""
    found = {source: list(statements(source)) for source in program.sources}
    starts = {source: [words[0].span.start for words in own] for source, own in found.items()}
    notes = {}
    for statement in program.statements:
        source = statement.span.source
        k = bisect_right(starts[source], statement.span.start) - 1
        notes[statement] = _notes(source, found[source][k], found[source][k - 1][-1].span.end if k else 0)
    return notes
