"""A short cut for the statements of flat models, which other tools export: scalars, with every number written out.

Such a statement is split into its summands by a few patterns, and gets no tree. Summands that are not linear become a
template with holes, such as `n0 * log(v0)`, which is parsed once for all that share it. Whatever does not fit, a faulty
statement included, is left to the parser.
"""

from __future__ import annotations

import re
import sys
from functools import cache

from modelc.support.errors import Source, Span
from modelc.support.tolerances import ROUNDING
from modelc.syntax import tree
from modelc.syntax.tokens import GAP, is_plain_name

_NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?+"
_NAME = r"[A-Za-z_][A-Za-z0-9_]*+"
_LABEL = rf"""(?:-?{_NUMBER}|'[^'\n;#]*+'|"[^"\n;#]*+")"""
_SUBSCRIPTS = rf"\[\s*+{_LABEL}\s*+(?:,\s*+{_LABEL}\s*+)*+\]"
_ELEMENT = rf"{_NAME}(?:{_SUBSCRIPTS})?+"
_INSIDE = rf"[A-Za-z0-9_\s.,+*/^-]++|{_SUBSCRIPTS}"
_BRACKETED = rf"\((?:{_INSIDE})*+\)"
for _ in range(8):
    _BRACKETED = rf"\((?:{_INSIDE}|{_BRACKETED})*+\)"
_ENDS = r"(?=\s*+(?:[+-]|\Z))"

_VARIABLE_ATTRIBUTE = rf"(integer|binary)\b|(>=|<=|:=|default\b)\s*+(-?{_NUMBER})(?![\w.])"
_OPENING = r"(?:(?:s\.t\.|subj(?:ect)?\s++to\b|(?P<sense>m(?:in|ax)imize)\b)\s*+)?+"
_STATEMENT = re.compile(
    rf"{GAP}(?:var\s++(?P<variable>{_NAME})(?P<attributes>[^;#{{]*+)|{_OPENING}(?P<row>{_NAME})\s*+:(?P<body>[^;#{{]*+));",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(rf"[\s,]*+(?:{_VARIABLE_ATTRIBUTE}|(\S))")
_RELATION = re.compile(r"(<=|>=|==?)")
_LINEAR = rf"\s*+([+-]?+)\s*+([+-]?+)\s*+(?:(?:({_NUMBER})\s*+\*\s*+)?({_ELEMENT}){_ENDS}|({_NUMBER}){_ENDS}"
_HOLE = re.compile(rf"({_NAME})(?=\s*+\()|({_ELEMENT})|({_NUMBER})")
_LABELS = re.compile(_LABEL)
_LARGEST, _SMALLEST = sys.float_info.max, sys.float_info.min


@cache
def _patterns(has_brackets: bool) -> re.Pattern[str]:
    """Signs, then a factor and an element, a constant, any other summand, or what is none."""
    other = rf"(?:{_ELEMENT}|{_NUMBER}|\s++|[*/^]++\s*+[+-]?+{f'|{_BRACKETED}' * has_brackets})++"
    return re.compile(rf"{_LINEAR}|({other}){_ENDS})|(.)", re.DOTALL)


@cache
def _scaled_sum() -> re.Pattern[str]:
    return re.compile(rf"(?:({_NUMBER})\s*+\*\s*+)?({_BRACKETED})\s*+")


class _NotFlat(Exception):
    pass


def _number(text: str) -> float:
    if not _SMALLEST <= abs(value := float(text)) <= _LARGEST and value:
        raise _NotFlat
    return value


def labels_of(element: str) -> list[float | str]:
    """The subscripts of `x[3,'a']`."""
    return [text[1:-1] if text[0] in "'\"" else float(text) for text in _LABELS.findall(element.partition("[")[2])]


class FlatReader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._attributes: dict[str, list[tree.Attribute]] = {}

    def statement_at(self, position: int) -> tuple[tree.FlatVariable | tree.FlatRow, int] | None:
        """Also where it ends."""
        match = _STATEMENT.match(self._source.text, position)
        if match is None or not is_plain_name(name := match["variable"] or match["row"]):
            return None
        span = Span(self._source, *match.span("variable" if match["variable"] else "row"))
        try:
            if match["variable"]:
                return tree.FlatVariable(span, name, None, "var", self._attributes_of(match, span)), match.end()
            return self._row(match, span, name), match.end()
        except _NotFlat:
            return None

    def _attributes_of(self, match: re.Match[str], span: Span) -> list[tree.Attribute]:
        if (text := match["attributes"]) not in self._attributes:
            found = _ATTRIBUTE.findall(text)
            words = [flag or word.replace("default", ":=") for flag, word, _, _ in found]
            if not all(words) or len(set(words)) < len(words):
                raise _NotFlat
            values = (tree.Literal(span, _number(number)) if number else None for _, _, number, _ in found)
            self._attributes[text] = [tree.Attribute(span, word, value) for word, value in zip(words, values)]
        return self._attributes[text]

    def _row(self, match: re.Match[str], span: Span, name: str) -> tree.FlatRow:
        row = tree.FlatRow(span, name, None, match.start(), match["sense"])
        body, start = match["body"], match.start("body")
        left, *rest = _RELATION.split(body)
        if len(rest) == 2 and not row.sense:
            constant = _total(
                [self._add(row, left, start, 1.0), self._add(row, rest[1], match.end("body") - len(rest[1]), -1.0)]
            )
            row.lower, row.upper = (
                row.lower if rest[0] == "<=" else -constant,
                row.upper if rest[0] == ">=" else -constant,
            )
        elif len(rest) == 4 and rest[0] == rest[2] and rest[0] in ("<=", ">=") and not row.sense:
            ends = [self._add(row, text, start, 1.0) for text in (left, rest[3])]
            if row.elements or row.others:
                raise _NotFlat
            constant = self._add(row, rest[1], start + len(left) + 2, 1.0)
            row.lower, row.upper = (end - constant for end in (ends if rest[0] == "<=" else ends[::-1]))
        elif row.sense and not rest:
            row.lower = row.upper = -self._add(row, left, start, 1.0)
        else:
            raise _NotFlat
        if not row.elements and not row.others:
            raise _NotFlat
        return row

    def _add(self, row: tree.FlatRow, text: str, start: int, factor: float) -> float:
        """Adds the summands of a text to the row, and returns its constant. Both are multiplied by `factor`."""
        constants, cursor = [], 0
        summands = _patterns("(" in text).findall(text.rstrip())
        if not summands:
            raise _NotFlat
        for first, second, number, element, constant, other, _ in summands:
            sign = -1.0 if (first == "-") != (second == "-") else 1.0
            if element:
                row.elements.append(element)
                row.coefficients.append(sign * _number(number) * factor if number else sign * factor)
            elif constant:
                constants.append(sign * _number(constant))
            elif other:
                cursor = text.index(other, cursor)
                constants.append(self._add_other(row, other, start + cursor, sign, factor))
                cursor += len(other)
            else:
                raise _NotFlat
        return _total(constants) * factor if constants else 0.0

    def _add_other(self, row: tree.FlatRow, text: str, start: int, sign: float, factor: float) -> float:
        if "(" in text and abs(factor) == 1 and (match := _scaled_sum().fullmatch(text)) and "," not in match[2]:
            own = sign * _number(match[1] or "1") * factor
            return self._add(row, match[2][1:-1], start + match.start(2) + 1, own) * factor
        elements: list[str] = []
        numbers: list[float] = []

        def hole(match: re.Match[str]) -> str:
            if match[2]:
                elements.append(match[2])
                return f" v{len(elements) - 1} "
            if match[3]:
                numbers.append(_number(match[3]))
                return f" n{len(numbers) - 1} "
            return match[1]

        template, span = " ".join(_HOLE.sub(hole, text).split()), Span(self._source, start, start + len(text.rstrip()))
        if not elements or "/*" in text:
            raise _NotFlat
        row.others.append(tree.Summand(span, sign * factor, template, elements, numbers))
        return 0.0


def _total(constants: list[float]) -> float:
    total = sum(constants)
    if len(constants) > 1 and not (total == 0 or ROUNDING * sum(map(abs, constants)) < abs(total) <= _LARGEST):
        raise _NotFlat  # rounding noise gets a notice
    return total
