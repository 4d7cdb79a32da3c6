"""MathProg's operators and built-in functions on constants."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from modelc.expand.constants import calendar, orders
from modelc.expand.frame import Frame
from modelc.registry import CURVES
from modelc.support.arrays import Array, Floats, Ints
from modelc.support.errors import ModelError, Span
from modelc.support.joins import distinct, rows_of
from modelc.support.labels import Label, as_text
from modelc.support.limits import LABEL_COST
from modelc.syntax import tree
from modelc.syntax.signatures import FUNCTIONS

if TYPE_CHECKING:
    from modelc.expand.context import Context

_MAX_TEXT = 10_000


def _modulo(x: Floats, y: Floats) -> Floats:
    return np.where(y == 0, x, np.mod(x, y))


def _to_digits(rounding: Callable[[Floats], Floats]) -> Callable[..., Floats]:
    def apply(x: Floats, digits: Floats | float = 0.0) -> Floats:
        scale = np.power(10.0, np.maximum(digits, -308))
        result = np.where(np.isfinite(x * scale) & (np.asarray(digits) <= 17), rounding(x * scale) / scale, x)
        return np.where(digits == np.floor(digits), result, np.nan)

    return apply


def _arc(function: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    # The cosine of the angle between two parallel vectors may round to just over 1.
    return lambda x: function(np.where(np.abs(x) <= 1 + 1e-12, np.clip(x, -1, 1), np.nan))


_OPERATORS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "less": lambda x, y: np.maximum(x - y, 0.0),
    "*": np.multiply,
    "/": np.divide,
    "div": lambda x, y: np.trunc(x / y),
    "mod": _modulo,
    "^": lambda x, y: x * x if y.strides == (0,) and len(y) and y[0] == 2 else np.power(x, y),
}
_NUMERIC: dict[str, Callable[..., Floats]] = {
    **{name: getattr(np, name) for name in "abs ceil floor exp log log2 log10 sqrt sin cos tan".split()},  # noqa: SIM905
    **{name: getattr(np, name) for name in ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")},
    "asin": _arc(np.arcsin),
    "acos": _arc(np.arccos),
    "atan": lambda y, x=None: np.arctan(y) if x is None else np.arctan2(y, x),
    "round": _to_digits(lambda x: np.floor(x + 0.5)),
    "trunc": _to_digits(np.trunc),
    "min": lambda *values: np.minimum.reduce(values),
    "max": lambda *values: np.maximum.reduce(values),
    "from_db": lambda x: np.power(10.0, x / 10),
    "to_db": lambda x: 10 * np.log10(x),
}


def _undefined(result: Floats, arguments: list[Floats]) -> Array:
    """Infinity may be passed on, but never made."""
    faulty = ~np.isfinite(result)
    if faulty.any():
        faulty &= np.isnan(result) | np.isfinite(arguments).all(axis=0)
    return faulty


def arithmetic(context: Context, word: str, left: Floats, right: Floats, span: Span, frame: Frame) -> Floats:
    result = _OPERATORS[word](left, right)
    if np.isfinite(result).all():
        return result
    # In MathProg, Infinity is the largest number, so that 0 * Infinity is 0.
    result = np.where(np.isnan(result), _OPERATORS[word](np.nan_to_num(left), np.nan_to_num(right)), result)

    def message(row: int) -> str:
        if word in ("/", "div") and right[row] == 0:
            return "division by zero"
        return f"{as_text(left[row])} {word} {as_text(right[row])} has no finite value"

    faulty = _undefined(result, [left, right]) | ((right == 0) & (word in ("/", "div")))
    context.refuse(faulty, message, span, frame)
    return result


def call(context: Context, node: tree.Call, frame: Frame) -> Array:
    name = node.function
    if name == "card":
        table, which = context.sets.members(node.arguments[0], frame)
        return table.counts[which].astype(np.float64)
    if name in FUNCTIONS and FUNCTIONS[name].set_at is not None:
        return orders.call(context, node, frame)
    if name in _TEXTUAL:
        codes = _by_distinct_labels(context, _TEXTUAL[name], node.arguments, node.span, frame)
        return codes if node.kind is tree.Kind.SYMBOL else context.labels.numbers(codes)
    arguments = list(context.scalars.numbers(node.arguments, frame))
    if name not in FUNCTIONS:
        result = CURVES[name].at(arguments[0])
    elif FUNCTIONS[name].random:
        result = _draw(context.random(node.span), name, arguments, frame.size)
    else:
        result = _NUMERIC[name](*arguments)
        context.noise.see_call(name, arguments[0], result)
    context.refuse(
        _undefined(result, arguments),
        lambda row: f"{name}({', '.join(as_text(values[row]) for values in arguments)}) has no finite value",
        node.span,
        frame,
    )
    return result


def _draw(random: np.random.Generator, name: str, arguments: list[Floats], size: int) -> Floats:
    if name == "Irand224":
        return random.integers(0, 1 << 24, size).astype(np.float64)
    a, b = arguments or (np.zeros(size), np.ones(size))
    if name.startswith("Uniform"):
        return np.where(a < b, a + (b - a) * random.random(size), np.nan)
    return a + b * random.standard_normal(size)


def concatenate(context: Context, node: tree.Chain, frame: Frame) -> Ints:
    return _by_distinct_labels(context, lambda *parts: "".join(map(as_text, parts)), node.operands, node.span, frame)


def _substring(label: Label, start: Any, length: Any = None) -> str:
    text = as_text(label)
    first = float(start)
    count = len(text) - first + 1 if length is None else float(length)
    if not (first.is_integer() and count.is_integer() and first >= 1 and 0 <= count <= len(text) - first + 1):
        raise ValueError(f"this substring is not inside '{text}'")
    return text[int(first) - 1 : int(first + count) - 1]


_TEXTUAL: dict[str, Callable[..., Label]] = {
    "length": lambda label: len(as_text(label)),
    "substr": _substring,
    "gmtime": calendar.now,
    "str2time": lambda text, layout: calendar.parse(as_text(text), as_text(layout)),
    "time2str": lambda seconds, layout: calendar.spell(float(seconds), as_text(layout)),
}


def _by_distinct_labels(
    context: Context, function: Callable[..., Label], arguments: list[tree.Expr], span: Span, frame: Frame
) -> Ints:
    columns = [context.scalars.label(argument, frame) for argument in arguments]
    first, which = distinct(columns, frame.size)
    context.check_size(len(first), "texts", span, frame, LABEL_COST)
    results = []
    for row, codes in zip(first.tolist(), rows_of([column[first] for column in columns], len(first))):
        try:
            results.append(function(*map(context.labels.label, codes)))
            if len(as_text(results[-1])) > _MAX_TEXT:
                raise ValueError(f"this text is longer than the limit of {_MAX_TEXT:,} characters")
        except (ValueError, OverflowError) as error:
            raise ModelError(f"{error}{frame.at(row, context.labels)}", span) from None
    return context.labels.codes(results)[which]
