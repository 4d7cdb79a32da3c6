"""Nonlinear terms as the expressions of an `.nl` file: operators before their operands, one a line."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from modelc.ir.definitions import Definitions
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.elementary import ENTROPY, EXP, HYPERBOLA, HYPOT, Logarithm, Power
from modelc.ir.operators.exponential_sums import LOG_SUM_EXP, LOGISTIC, SOFTPLUS
from modelc.ir.operators.operator import Operator
from modelc.ir.operators.perspective import Perspective
from modelc.support.arrays import Floats
from modelc.support.tolerances import LIMIT_SHIFT

_PLUS = "o0\n"
_TIMES = "o2\n"
_OVER = "o3\n"
_POWER = "o5\n"
_SUM = "o54\n"
_ABS = "o15\n"
_FUNCTIONS = {"log": 43, "exp": 44, "sin": 41, "cos": 46, "tan": 38, "atan": 49, "asinh": 50}
_HYPERBOLIC = ("sinh", "cosh", "tanh")  # written with exp, which every reader knows
_SPELT_OUT = (PRODUCT, RATIO, ENTROPY, HYPOT, SOFTPLUS, LOGISTIC, LOG_SUM_EXP)  # the last one by the pass `shares`
_SAFE_EXPONENT = 14.0  # its exponential is about a million
_NOT_FOR_SCIP = ("tan", "atan", "asinh")


class Argument(NamedTuple):
    """It is `unit` times the expression."""

    text: str
    unit: float
    low: float  # the least value, of the argument itself
    high: float


def number(value: float) -> str:
    return f"n{value + 0.0!r}\n"


def times(factor: float, text: str) -> str:
    return text if factor == 1 else _TIMES + number(factor) + text


def total(parts: Sequence[str], constant: float = 0.0) -> str:
    parts = [*parts, number(constant)] if constant or not parts else parts
    return ("" if len(parts) == 1 else _PLUS if len(parts) == 2 else f"{_SUM}{len(parts)}\n") + "".join(parts)


def _call(name: str, text: str) -> str:
    if name in _HYPERBOLIC:
        falling = times(0.5 if name == "cosh" else -0.5, _call("exp", times(-1.0, text)))
        return total([times(0.5, _call("exp", text)), falling])
    return f"o{_FUNCTIONS[name]}\n{text}"


def _softplus(a: Argument) -> str:
    if a.high <= _SAFE_EXPONENT:
        return _call("log", total([_call("exp", a.text)], 1.0))
    return total([times(0.5, a.text), times(0.5, _ABS + a.text), _call("log", _one_and_the_lesser(a.text))])


def _logistic(text: str, low: float) -> str:
    if low >= -_SAFE_EXPONENT:
        return _OVER + number(1.0) + total([_call("exp", times(-1.0, text))], 1.0)
    return _OVER + _call("exp", total([times(0.5, text), times(-0.5, _ABS + text)])) + _one_and_the_lesser(text)


def _one_and_the_lesser(text: str) -> str:
    """`1 + exp(-|a|)`, which cannot overflow."""
    return total([_call("exp", times(-1.0, _ABS + text))], 1.0)


def can_write(operator: Operator, for_scip: bool = False) -> bool:
    curve = operator.curve if isinstance(operator, Perspective) else operator
    is_named = curve.name in (*_FUNCTIONS, *_HYPERBOLIC) and not (for_scip and curve.name in _NOT_FOR_SCIP)
    return curve in _SPELT_OUT or isinstance(curve, Logarithm | Power) or is_named


def is_written_off_zero(batch: Definitions, lower: Floats, upper: Floats) -> bool:
    """Whether `_off_zero` changes one of the terms."""
    operator = batch.operator
    if isinstance(operator, Perspective) and operator.curve != HYPOT:
        shifted = batch.arguments if isinstance(operator.curve, Logarithm) else batch.arguments[1:]
    else:
        shifted = batch.arguments if operator == ENTROPY else ()
    return any((argument.range(lower, upper)[0] <= 0).any() for argument in shifted)


def _off_zero(a: Argument) -> str:
    """Solvers do not take the limit of `x log x`."""
    return a.text if a.low > 0 else total([a.text], LIMIT_SHIFT)


def _entropy(a: Argument) -> str:
    return _TIMES + _off_zero(a) + _call("log", _off_zero(a))


def expression(operator: Operator, arguments: Sequence[Argument], unit: float) -> str:
    """The term, divided by its unit."""
    a = arguments[0]
    b = arguments[-1]
    if operator in (PRODUCT, RATIO):
        return (_TIMES if operator == PRODUCT else _OVER) + a.text + b.text
    if isinstance(operator, Perspective):
        return _perspective(operator.curve, a, b)
    if isinstance(operator, Logarithm):
        return times(1 / math.log(operator.base), total([_call("log", a.text)], math.log(a.unit)))
    if isinstance(operator, Power):
        return total([_POWER + a.text + number(operator.exponent)], -(operator == HYPERBOLA) / unit)
    if operator == ENTROPY:
        return total([_entropy(a), *[times(math.log(a.unit), a.text)] * (a.unit != 1)])
    if operator == EXP:
        return _call("exp", total([a.text], -math.log(unit)))
    if operator == SOFTPLUS:
        return _softplus(a)
    if operator == LOGISTIC:
        return _logistic(a.text, a.low)
    if operator.name == "tanh":
        return total([times(2.0, _logistic(times(2.0, a.text), 2 * a.low))], -1.0)
    return _call(operator.name, a.text)


def _perspective(curve: Curve, w: Argument, t: Argument) -> str:
    if isinstance(curve, Logarithm):
        cross = _TIMES + t.text + total([_call("log", _off_zero(w))], math.log(w.unit / t.unit))
        return total([cross, times(-1.0, _entropy(t))])
    if curve == HYPOT:
        return _POWER + total([_POWER + a.text + number(2.0) for a in (w, t)]) + number(0.5)
    if isinstance(curve, Power):
        return _TIMES + _POWER + w.text + number(curve.exponent) + _POWER + _off_zero(t) + number(1 - curve.exponent)
    return _TIMES + _off_zero(t) + _call(curve.name, _OVER + w.text + _off_zero(t))


def without_pole(operator: Operator, arguments: Sequence[Argument], value: str, unit: float) -> str | None:
    """An expression with the sign of `value - term` and no pole. Solvers keep 1e-9 away from one, and prove on that."""
    a = arguments[0]
    b = arguments[-1]
    if operator == RATIO:
        return total([_TIMES + value + b.text, times(-1.0, a.text)])
    if isinstance(operator, Logarithm):
        exponent = total([times(math.log(operator.base), value)], -math.log(a.unit))
        return total([_call("exp", exponent), times(-1.0, a.text)])
    if isinstance(operator, Power) and operator.exponent < 0:
        power = a.text if operator.exponent == -1 else _POWER + a.text + number(-operator.exponent)
        return total([_TIMES + total([value], (operator == HYPERBOLA) / unit) + power], -1.0)
    return None
