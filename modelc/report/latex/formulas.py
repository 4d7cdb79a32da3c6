"""Expressions as mathematics, with the parentheses that the printed form needs, which are not those of the source."""

from __future__ import annotations

from enum import IntEnum, auto
from typing import NamedTuple

from modelc.report.latex import symbols
from modelc.report.latex.boxes import (
    Box,
    Math,
    breakable,
    deeper,
    enclosed,
    listed,
    operator,
    script_width,
    sealed,
    tex,
    text_width,
    width,
    words,
)
from modelc.syntax import tree
from modelc.syntax.tree import Expr, Kind


class Level(IntEnum):
    """How tightly a printed formula holds together."""

    PHRASE = auto()  # if, for all
    LOGIC = auto()
    RELATION = auto()
    INFIX = auto()  # mod, div, and the operators on sets and text
    SUM = auto()  # also anything with a sign
    OPEN = auto()  # ends in a large operator, which would swallow a following factor
    PRODUCT = auto()
    FRACTION = auto()
    POWER = auto()
    ATOM = auto()


class Formula(NamedTuple):
    boxes: Math
    level: Level = Level.ATOM

    def at(self, level: Level) -> Math:
        return self.boxes if self.level >= level else enclosed("(", self.boxes, ")")


RELATIONS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne", "=": "=", "<": "<", ">": ">"}
RELATIONS |= {"in": r"\in", "not in": r"\notin", "within": r"\subseteq", "not within": r"\nsubseteq"}
_INFIX = {"union": r"\cup", "inter": r"\cap", "diff": r"\setminus", "symdiff": r"\triangle", "cross": r"\times"}
_INFIX |= {"&": r"\mathbin{\|}", "mod": r"\bmod", "div": r"\mathbin{\mathrm{div}}", "and": r"\land", "or": r"\lor"}
_FUNCTIONS = {name: "\\" + name for name in ("min", "max", "exp", "sin", "cos", "tan", "sinh", "cosh", "tanh")}
_FUNCTIONS |= {"log": r"\ln", "log2": r"\log_2", "log10": r"\log_{10}"}
_FUNCTIONS |= {"asin": r"\arcsin", "acos": r"\arccos", "atan": r"\arctan"}
_BRACKETS = {"abs": (r"\lvert", r"\rvert"), "floor": (r"\lfloor", r"\rfloor"), "ceil": (r"\lceil", r"\rceil")}
_BRACKETS["card"] = _BRACKETS["abs"]
_MAX_NESTING = 8
_UNBROKEN_SHARE = 0.8  # of a line, that a part which cannot break may take


def number(value: float) -> Formula:
    mantissa, exponent = symbols.digits(value)
    boxes = [Box(mantissa, 0.5 * len(mantissa))] if mantissa else []
    if exponent is None:
        return Formula(boxes)
    power = Box(f"10^{{{exponent}}}", 1.3 + 0.45 * len(str(exponent)))
    return (
        Formula([*boxes, *operator(r"\cdot", None, 0.3), power], Level.PRODUCT)
        if boxes
        else Formula([power], Level.POWER)
    )


class Arithmetic:
    """`compact` formulas stay on the line, for subscripts and running text. `Typesetter` adds what has indices."""

    def __init__(self, names: symbols.Symbols, room: float, compact: bool = False) -> None:
        self.names = names
        self.room = room
        self.compact = compact
        self.small: Arithmetic = self if compact else type(self)(names, room, True)

    def formula(self, node: Expr) -> Formula:
        match node:
            case tree.Literal():
                return Formula(symbols.label(node.value)) if isinstance(node.value, str) else number(node.value)
            case tree.Reference():
                subscripts = [self.small.value(item).at(Level.INFIX) for item in node.subscripts]
                element = self.element(node.name, subscripts, node.is_index)
                return self._function(node.suffix, [element.boxes]) if node.suffix else element
            case tree.Call():
                return self._call(node)
            case tree.Unary(operator="not"):
                return Formula([Box(r"\lnot", 0.67), *self.formula(node.operand).at(Level.ATOM)], Level.RELATION)
            case tree.Unary():
                return Formula([Box(node.operator, 0.78), *self.value(node.operand).at(Level.OPEN)], Level.SUM)
            case tree.Implication():
                condition, then = (self.formula(part).at(Level.LOGIC) for part in (node.condition, node.then))
                boxes = [*condition, *operator(r"\implies", 2.0, 2.2), *then]
                rest: list[Math | str] = (
                    [", otherwise ", self.formula(node.otherwise).at(Level.LOGIC)] if node.otherwise else []
                )
                return phrase(boxes, *rest)
            case tree.Equivalence():
                left, right = (self.formula(part).at(Level.LOGIC) for part in (node.left, node.right))
                return Formula([*left, *operator(r"\iff", 2.0, 2.4), *right], Level.PHRASE)
            case tree.Tuple():
                return Formula(enclosed("(", listed(self.value(item).at(Level.INFIX) for item in node.items), ")"))
            case tree.Comparison():
                boxes = self.value(node.operands[0]).at(Level.INFIX)
                for word, operand in zip(node.operators, node.operands[1:]):
                    sign = operator(RELATIONS[word], 20.0 if word.endswith("in") else 3.0)
                    boxes = [*boxes, *sign, *self.value(operand).at(Level.INFIX)]
                return Formula(boxes, Level.RELATION)
        assert isinstance(node, tree.Chain)
        return self._chain(node)

    def value(self, node: Expr) -> Formula:
        """A condition that counts as 0 or 1 stands in Iverson's brackets."""
        formula = self.formula(node)
        return Formula(enclosed("[", formula.boxes, "]")) if node.kind in (Kind.LOGICAL, Kind.EVENT) else formula

    def fits(self, size: float, *parts: Math) -> bool:
        return size <= _UNBROKEN_SHARE * self.room and all(box.nesting < _MAX_NESTING for p in parts for box in p)

    def element(self, name: str, subscripts: list[Math], is_index: bool = False) -> Formula:
        (*start, last), mark, _ = self.names.of(name, is_index)
        below = listed(subscripts)
        if not below:
            return Formula([*start, Box(f"{last.tex}_{{{mark.tex}}}", last.width + mark.width) if mark else last])
        above, level = (f"^{{{mark.tex}}}", Level.POWER) if mark else ("", Level.ATOM)
        size = last.width + max(script_width(below), mark.width if mark else 0.0) + 0.05
        if self.fits(size, below):
            return Formula([*start, *sealed(f"{last.tex}{above}_{{{tex(below)}}}", size, below)], level)
        return Formula([*start, Box(last.tex + above, last.width + 2 * bool(mark)), *enclosed("[", below, "]")])

    def _function(self, name: str, arguments: list[Math]) -> Formula:
        head = _FUNCTIONS.get(name) or r"\operatorname{" + name.replace("_", r"\_") + "}"
        return Formula([Box(head, text_width(name) + 0.2), *enclosed("(", listed(arguments), ")")], Level.POWER)

    def _call(self, node: tree.Call) -> Formula:
        if node.function == "from_db":
            return self._power(number(10.0), self.small.quotient(self.small.value(node.arguments[0]), number(10.0)))
        # The set of `next(t)` is not written, and stands where t was introduced.
        arguments = [self.value(item).boxes for item in node.arguments if item.span.start >= node.span.start]
        if node.function == "to_db":
            return Formula([Box("10", 1.2), *self._function("log10", arguments).boxes], Level.PRODUCT)
        if node.function in _BRACKETS:
            return Formula(enclosed(_BRACKETS[node.function][0], arguments[0], _BRACKETS[node.function][1]))
        if node.function == "sqrt" and self.fits(size := width(arguments[0]) + 1.1, arguments[0]):
            height = max(box.height for box in arguments[0])
            return Formula(sealed(rf"\sqrt{{{tex(arguments[0])}}}", size, arguments[0], height=height), Level.POWER)
        return self._function("atan2" if node.function == "atan" and len(arguments) > 1 else node.function, arguments)

    def _power(self, base: Formula, exponent: Formula) -> Formula:
        *start, last = base.at(Level.ATOM)
        if not self.fits(size := last.width + script_width(exponent.boxes) + 0.05, exponent.boxes):
            return self._function("pow", [base.boxes, exponent.boxes])
        raised = sealed(f"{last.tex}^{{{tex(exponent.boxes)}}}", size, [last], exponent.boxes, height=last.height)
        return Formula([*start, *raised], Level.POWER)

    def quotient(self, above: Formula, below: Formula) -> Formula:
        size = max(width(above.boxes), width(below.boxes)) + 0.3
        if not self.compact and self.fits(size, above.boxes, below.boxes):
            text = rf"\frac{{{tex(above.boxes)}}}{{{tex(below.boxes)}}}"
            return Formula(sealed(text, size, above.boxes, below.boxes, height=2), Level.FRACTION)
        # A factor after a slash would read as part of the denominator, as after a large operator.
        is_signed = above.level == Level.SUM and above.boxes[0].tex == "-" and len(above.boxes) == 2
        top = above.boxes if is_signed else above.at(Level.PRODUCT)
        boxes = [*top, Box("/", 0.5, cost=10.0), *below.at(Level.POWER)]
        return Formula(boxes, Level.SUM if is_signed else Level.OPEN)

    def _chain(self, node: tree.Chain) -> Formula:
        first = node.operators[0]
        if first == "^":
            return self._power(self.value(node.operands[0]), self.small.value(node.operands[1]))
        if first in ("and", "or"):
            parts = [self.formula(operand).at(Level.RELATION) for operand in node.operands]
            return Formula([box for part in parts for box in (*operator(_INFIX[first], 2.0), *part)][1:], Level.LOGIC)
        result = self.value(node.operands[0])
        previous = ""
        for position, (word, operand) in enumerate(zip(node.operators, node.operands[1:])):
            right = self.value(operand)
            if word in ("+", "-", "less"):
                boxes = result.at(Level.SUM)
                boxes += [*operator("+" if word == "+" else "-", 6.0), *right.at(Level.OPEN)]
                result = Formula(boxes, Level.SUM)
                if word == "less":
                    result = self._function("max", [boxes, number(0.0).boxes])
            elif word == "/":
                result = self.quotient(result, right)
            elif word == "*":
                result = self._product(result, right, node.operands[position], operand, previous)
            else:
                least = Level.FRACTION if word in ("mod", "div") else Level.PRODUCT
                left = result.boxes if previous == word and least == Level.PRODUCT else result.at(least)
                sign = operator(_INFIX[word], 6.0, 1.9 if word in ("mod", "div") else 0.8)
                result = Formula([*left, *sign, *right.at(least)], Level.INFIX)
            previous = word
        return result

    def _product(self, left: Formula, right: Formula, before: Expr, after: Expr, previous: str) -> Formula:
        """No dot after a number, between letters, or before a large operator."""
        ends_closed = previous == "*" and isinstance(before, tree.Literal | tree.Reference)
        is_signed = left.level == Level.SUM and (ends_closed or (not previous and self._is_signed_atom(before)))
        head = left.boxes if is_signed else left.at(Level.PRODUCT)
        tail = right.at(Level.OPEN)
        before = before.operand if isinstance(before, tree.Unary) else before
        is_number = isinstance(before, tree.Literal) and before.kind is Kind.NUMBER and previous in ("", "*")
        is_large = isinstance(after, tree.Iterated) and after.operator in ("sum", "prod")
        after = after.operands[0] if isinstance(after, tree.Chain) and after.operators == ["^"] else after
        touches = (is_number and isinstance(after, tree.Reference)) or (
            self._is_letter(before) and self._is_letter(after)
        )
        if is_large or (touches and previous in ("", "*")):
            boxes = [*head, *breakable(tail, 30.0, "" if is_large else r"\,", 0.17)]
        else:
            boxes = [*head, *operator(r"\cdot", 20.0, 0.3), *tail]
        return Formula(boxes, Level.SUM if is_signed else Level.OPEN if right.level == Level.OPEN else Level.PRODUCT)

    @staticmethod
    def _is_signed_atom(node: Expr) -> bool:
        return isinstance(node, tree.Unary) and isinstance(node.operand, tree.Literal | tree.Reference)

    def _is_letter(self, node: Expr) -> bool:
        return (
            isinstance(node, tree.Reference) and not node.suffix and self.names.of(node.name, node.is_index).is_letter
        )


def phrase(*parts: Math | str) -> Formula:
    """Words, before each of which a line may break, and formulas."""
    boxes = [box for part in parts for box in (words(part, 1.0) if isinstance(part, str) else deeper(part))]
    return Formula(boxes, Level.PHRASE)
