"""Checks flat rows. One that cannot stay flat is parsed in full, and so gets the usual messages."""

from __future__ import annotations

import re

from modelc.support.errors import ModelError, Source
from modelc.syntax import tree
from modelc.syntax.parser import parse_statement
from modelc.syntax.tokens import is_plain_name, statement_at
from modelc.syntax.tree import Expr, Kind
from modelc.syntax.typing_rules import Scope, Typer

_ARITHMETIC = (tree.Reference, tree.Unary, tree.Chain, tree.Call)
_WORD = re.compile(r"\b(?![vn]\d+\b(?! ?\())\w+")
_BOUND = re.compile(r"\.\s*[lu]b\b")
_FEWEST_SUMMANDS = 64  # below this, batching saves no time


def in_full(row: tree.FlatRow) -> tree.Statement:
    return parse_statement(statement_at(row.span.source, row.start))


class _HoleTyper(Typer):
    """`v0` stands for a variable and `n0` for a number. Both are read from the frame, as an index is."""

    def _reference(self, node: tree.Reference, scope: Scope) -> list[Expr]:
        if node.subscripts or node.suffix:
            raise ModelError("this is no hole")
        node.is_index, node.free = True, frozenset([node.name])
        node.kind = Kind.FORMULA if node.name[0] == "v" else Kind.NUMBER
        return []


class FlatChecker:
    def __init__(self, program: tree.Program, declared: dict[str, tree.Declaration], max_depth: int) -> None:
        self._program, self._declared, self._max_depth = program, declared, max_depth
        self._known: set[str] = set()  # elements of variables that are declared by now
        rows = (item for item in program.statements if isinstance(item, tree.FlatRow))
        self._batches = sum(len(row.others) for row in rows) >= _FEWEST_SUMMANDS
        self._refused: set[str] = set()
        texts = (source.text for source in program.sources if _BOUND.search(source.text))
        self._read_from = {name for text in texts for name in re.findall(rf"\b(\w+)\s*{_BOUND.pattern}", text)}

    def stays_flat(self, row: tree.FlatRow) -> bool:
        if row.name in self._read_from:
            return False
        if not self._known.issuperset(row.elements) and not all(map(self._is_variable, row.elements)):
            return False
        return not row.others or (
            self._batches
            and all(
                all(map(self._is_variable, other.elements)) and self._has_tree(other.template) for other in row.others
            )
        )

    def _is_variable(self, element: str) -> bool:
        if element not in self._known:
            target = self._declared.get(element.partition("[")[0])
            if not isinstance(target, tree.Entity) or target.keyword != "var":
                return False
            if not isinstance(target, tree.FlatVariable) and target.definition:
                return False
            self._known.add(element)
        return True

    def _has_tree(self, template: str) -> bool:
        templates = self._program.templates
        if template not in templates and template not in self._refused:
            if node := self._parsed(template):
                templates[template] = node
            else:
                self._refused.add(template)
        return template in templates

    def _parsed(self, template: str) -> Expr | None:
        if not all(map(is_plain_name, _WORD.findall(template))):  # such as `less (`, which binds more loosely
            return None
        try:
            statement = parse_statement(statement_at(Source("", f"minimize z: {template};"), 0))
            assert isinstance(statement, tree.Objective)
            holes = frozenset(re.findall(r"\b[vn]\d+\b", template))
            node = _HoleTyper(self._program, self._max_depth).expect(statement.body, holes, (Kind.FORMULA,))
        except ModelError:
            return None
        is_plain = all(
            isinstance(part, _ARITHMETIC) and part.kind is not Kind.SYMBOL for part in tree.descendants(node)
        )
        return node if is_plain and tree.RANDOM not in node.free else None
