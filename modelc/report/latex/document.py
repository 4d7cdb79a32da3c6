"""A program's statements, arranged as a paper has them: notation, derived data, then the problem."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import jinja2

from modelc.report.latex.boxes import (
    LAST_RESORT,
    Box,
    Math,
    breakable,
    broken,
    deeper,
    listed,
    operator,
    tex,
    text_width,
    words,
)
from modelc.report.latex.comments import notes_of
from modelc.report.latex.formulas import RELATIONS, Level
from modelc.report.latex.indexing import Typesetter, conjuncts
from modelc.report.latex.symbols import Symbols
from modelc.report.latex.text import escaped
from modelc.syntax import tree
from modelc.version import __version__

_EM_PER_CM = 2.845  # at 10 pt
_HEAD_WIDTH = 5.3  # "subject to" and its space
_LINES_PER_BLOCK = 150  # amsmath holds a whole align in TeX's memory
_LINES_KEPT_TOGETHER = 5
_MAX_DESCRIPTION = 600
_TITLES = {"set": "Sets", "param": "Parameters", "var": "Variables"}


class Line(NamedTuple):
    head: str
    body: str
    is_continued: bool
    holds_next: bool  # no page break after it
    ending: str  # its number, or the lack of one


class Item(NamedTuple):
    symbol: str
    description: str
    facts: str


def _inline(boxes: Math) -> str:
    """TeX breaks running text itself, but only at operators unless told otherwise."""

    def needs_telling(box: Box) -> bool:
        return box.cost is not None and box.cost < LAST_RESORT and not box.glue

    return tex([replace(box, tex=rf"\allowbreak {box.tex}") if needs_telling(box) else box for box in boxes])


class _Document:
    def __init__(self, program: tree.Program, centimetres: float) -> None:
        self._program = program
        self._notes = notes_of(program)
        self._is_numbered_by_hand = any(notes.number for notes in self._notes.values())
        widest_number = max(text_width(f"({notes.number or '000'})") for notes in self._notes.values())
        self._room = centimetres * _EM_PER_CM - min(widest_number, 6.0) - 1.0
        self._setter = Typesetter(Symbols(program), self._room - _HEAD_WIDTH)
        self._entities = [item for item in program.statements if isinstance(item, tree.Entity)]

    def _element(self, entity: tree.Entity) -> Math:
        return self._setter.element(entity.name, self._setter.indices(entity.indices)).boxes

    def _for_all(self, boxes: Math, domain: tree.Braces | None) -> Math:
        if domain is None:
            return boxes
        clauses = deeper(listed(self._setter.small.clauses(domain), lead=r"\;"))
        return [*boxes, *breakable([Box(r"\forall\,", 0.75), *clauses], -2.0, r"\qquad", 2.0)]

    def _equation(self, statement: tree.Declaration, head: str, boxes: Math, room: float) -> Iterator[Line]:
        number = self._notes[statement].number
        lines = broken(boxes, room)
        label = rf"\label{{eq:{statement.name}}}"
        ending = rf"\tag{{{number}}} {label}" if number else r"\notag" if self._is_numbered_by_hand else label
        for k, line in enumerate(lines):
            is_last = k == len(lines) - 1
            holds_next = not is_last and len(lines) <= _LINES_KEPT_TOGETHER
            yield Line(head * (k == 0), tex(line), k > 0, holds_next, ending if is_last else r"\notag")

    def _definition(self, entity: tree.Entity, value: tree.Expr) -> Math:
        boxes = [*self._element(entity), *operator("=", 8.0), *self._setter.value(value).boxes]
        return self._for_all(boxes, entity.domain)

    def notation(self) -> dict[str, list[Item]]:
        """What the data gives, the variables, and those derived names that a comment describes."""
        sections: dict[str, list[Item]] = {title: [] for title in _TITLES.values()}
        small = self._setter.small
        for entity in self._entities:
            description = self._notes[entity].description[:_MAX_DESCRIPTION].removesuffix(".")
            is_derived = entity.keyword != "var" and entity.has(":=")
            is_given = entity.keyword != "var" and not is_derived
            if is_derived and not description:
                continue
            facts = []
            if entity.keyword == "var":
                kind = next((word for word in ("binary", "integer") if entity.has(word)), "continuous")
                facts.append("defined below" if entity.definition else kind)
                if start := entity.value_of(":=") or entity.value_of("default"):
                    facts.append(f"starting at ${_inline(small.value(start).boxes)}$")
            for attribute in entity.attributes if is_given else ():
                if attribute.value is None:
                    facts.append(attribute.word.replace("symbolic", "a label"))
                elif attribute.word == "dimen":
                    facts.append(f"of {entity.dimen}-tuples")
                else:
                    value = _inline(small.value(attribute.value).boxes)
                    is_default = attribute.word == "default"
                    facts.append(f"by default ${value}$" if is_default else f"${RELATIONS[attribute.word]} {value}$")
            if entity.domain and is_given:
                facts.append("for $" + _inline(listed(small.clauses(entity.domain), lead=r"\;")) + "$")
            text = " ".join(
                r"\allowbreak{}".join(map(escaped, re.findall(".{1,30}", word))) for word in description.split()
            )
            sections[_TITLES[entity.keyword]].append(Item(_inline(self._element(entity)), text, ", ".join(facts)))
        return {title: items for title, items in sections.items() if items}

    def derived(self) -> Iterator[Line]:
        for entity in self._entities:
            if entity.keyword != "var" and (value := entity.value_of(":=")):
                yield from self._equation(entity, "", self._definition(entity, value), self._room)

    def _constraint(self, constraint: tree.Constraint) -> Math:
        def body(node: tree.Expr) -> Math:
            parts = [self._setter.formula(part) for part in ([node] if constraint.condition else conjuncts(node))]
            is_nested = constraint.condition and isinstance(node, tree.Implication | tree.Equivalence)
            return listed(
                (part.at(Level.RELATION if parts[1:] or is_nested else Level.PHRASE) for part in parts), 1.0, r"\quad"
            )

        boxes = body(constraint.body)
        if constraint.condition:
            condition = self._setter.formula(constraint.condition).at(Level.LOGIC)
            boxes = [*condition, *operator(r"\implies", 2.0, 2.2), *boxes]
        if constraint.otherwise:
            boxes += [*breakable(words("otherwise "), 0.0, r"\quad", 1.0), *body(constraint.otherwise)]
        return self._for_all(boxes, constraint.domain)

    def _domain(self, variable: tree.Entity) -> Math:
        name = self._element(variable)
        low, high, fixed = (
            self._setter.value(bound).at(Level.INFIX) if (bound := variable.value_of(word)) else []
            for word in (">=", "<=", "=")
        )
        parts = []
        if low and high:
            parts.append([*low, *operator(r"\le", 3.0), *name, *operator(r"\le", 3.0), *high])
        elif low or high or fixed:
            parts.append([*name, *operator(r"\ge" if low else r"\le" if high else "=", 3.0), *(low or high or fixed)])
        kind = r"\{0, 1\}" if variable.has("binary") else r"\mathbb{Z}" if variable.has("integer") else ""
        if kind or not parts:
            parts.append([*name, *operator(r"\in", None), Box(kind or r"\mathbb{R}", 2.5)])
        return self._for_all(listed(parts, 1.0, r"\quad"), variable.domain)

    def problem(self) -> Iterator[Line]:
        statements = self._program.statements
        room = self._room - _HEAD_WIDTH
        if objective := next((item for item in statements if isinstance(item, tree.Objective)), None):
            boxes = self._setter.value(objective.body).boxes
            if objective.domain:
                clauses = listed(self._setter.small.clauses(objective.domain), lead=r"\;")
                boxes = [*boxes, *breakable(words("for the first "), 0.0, r"\qquad", 2.0), *clauses]
            yield from self._equation(objective, "maximize" if objective.maximize else "minimize", boxes, room)
        variables = [entity for entity in self._entities if entity.keyword == "var"]
        limits: list[tuple[tree.Declaration, Math]] = []
        limits += [(item, self._constraint(item)) for item in statements if isinstance(item, tree.Constraint)]
        limits += [(item, self._domain(item)) for item in variables if not item.definition]
        for k, (item, boxes) in enumerate(limits):
            yield from self._equation(item, "subject to" * (k == 0), boxes, room)
        defined = [(item, self._definition(item, item.definition)) for item in variables if item.definition]
        for k, (item, boxes) in enumerate(defined):
            yield from self._equation(item, "where" * (k == 0), boxes, room)


def _blocks(lines: Iterator[Line]) -> list[list[Line]]:
    every = list(lines)
    return [every[k : k + _LINES_PER_BLOCK] for k in range(0, len(every), _LINES_PER_BLOCK)]


def formulation(name: str, program: tree.Program, fragment: bool, centimetres: float) -> str:
    """`centimetres` is the width of the text."""
    environment = jinja2.Environment(
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    template = environment.from_string(Path(__file__).with_name("formulation.tex.j2").read_text())
    document = _Document(program, centimetres)
    return template.render(
        title=escaped(name),
        version=__version__,
        fragment=fragment,
        width=f"{centimetres:g}cm",
        paper="a4paper" if centimetres <= 19 else "a4paper, landscape",
        notation=document.notation(),
        derived=_blocks(document.derived()),
        problem=_blocks(document.problem()),
    )
