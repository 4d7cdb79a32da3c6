"""Evaluates expressions of variables to affine forms. A condition on variables becomes a form that is 0 or 1."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from modelc.expand.columns import Columns
from modelc.expand.context import Context
from modelc.expand.frame import Frame
from modelc.expand.hinges import hinges_of
from modelc.expand.noise_notices import NoiseNotices
from modelc.expand.plain import PlainSums
from modelc.expand.terms import Terms
from modelc.expand.variables import Variables
from modelc.ir.forms import Forms
from modelc.ir.making import by_cases
from modelc.ir.operators.elementary import EXP, LOG10
from modelc.ir.operators.extremum import MAX, MIN, Extremum
from modelc.registry import CURVES
from modelc.support.arrays import Floats, Ints, offsets, ordinals, owners, runs
from modelc.support.errors import Span
from modelc.syntax import tree
from modelc.syntax.tree import Expr, Kind
from modelc.syntax.typing_rules import varies

Evaluate = Callable[[Expr, Frame], Forms]
_EXTREMA = {"min": MIN, "max": MAX}  # by their words in the language


class Formulas:
    def __init__(self, context: Context, columns: Columns, variables: Variables) -> None:
        self.noise = NoiseNotices(context)
        self._context = context
        self._columns = columns
        self.variables = variables
        self._plain = PlainSums(variables.known, context.labels)

    def _terms(self, span: Span, frame: Frame) -> Terms:
        return Terms(self._context, self._columns, span, frame)

    def forms(self, node: Expr, frame: Frame) -> Forms:
        if frame.size == 0:
            return Forms.zeros(0)
        if not varies(node):
            return self._constants(self._context.scalars.number(node, frame), [node], frame)
        if frame.size == 1 and not node.free and (plain := self._plain.forms(node)) is not None:
            return plain
        match node:
            case tree.Reference():
                return self._variable(node, frame)
            case tree.Unary(operator="not"):
                return -self.event(node.operand, frame) + 1.0
            case tree.Unary():
                return self.forms(node.operand, frame) * (-1.0 if node.operator == "-" else 1.0)
            case tree.Chain() if node.kind is Kind.EVENT:
                return self._connective(node, frame)
            case tree.Chain():
                return self._arithmetic(node, frame)
            case tree.Comparison():
                terms = self._terms(node.span, frame)
                sides = [self.forms(side, frame) for side in node.operands]
                truths = [terms.compare(word, a - b) for word, a, b in zip(node.operators, sides, sides[1:])]
                return truths[0] if len(truths) == 1 else terms.nonnegative(Forms.total(truths) - len(truths))
            case tree.Conditional():
                return self._conditional(node, frame, self.forms, 0.0)
            case tree.Call():
                return self._call(node, frame)
            case tree.Implication():
                return self._conditional(node, frame, self.event, 1.0)
            case tree.Equivalence():
                difference = self.event(node.left, frame) - self.event(node.right, frame)
                return self._terms(node.span, frame).compare("=", difference)
            case tree.Piecewise():
                return self._piecewise(node, frame)
        assert isinstance(node, tree.Iterated)
        representatives, which = frame.representatives(node.free)
        forms = self._iterated(node, representatives)
        if which is None:
            return forms
        return self._repeated(self.noise.merged(forms, node, representatives), which, node, frame)

    def _constants(self, values: Floats, nodes: list[Expr], frame: Frame) -> Forms:
        self.noise.see_constants(values, nodes, frame)
        return Forms.constants(values)

    def total(self, parts: list[Forms], node: Expr, frame: Frame) -> Forms:
        self.noise.see_sum(parts, node, frame)
        return Forms.total(parts)

    def event(self, node: Expr, frame: Frame) -> Forms:
        if not varies(node):
            return Forms.constants(self._context.scalars.truth(node, frame))
        forms = self.forms(node, frame)
        return forms if node.kind is Kind.EVENT else self._terms(node.span, frame).compare("!=", forms)

    def _repeated(self, forms: Forms, which: Ints, node: Expr, frame: Frame) -> Forms:
        self._context.check_size(forms.counts[which].sum(), "terms", node.span, frame)
        return forms.take(which)

    def _variable(self, node: tree.Reference, frame: Frame) -> Forms:
        if node.is_index:  # a template's hole
            return Forms.of(frame[node.name])
        keys = [self._context.scalars.label(subscript, frame) for subscript in node.subscripts]
        positions = self.variables.positions(node, keys, frame)
        forms = self.variables.known[node.name].forms
        return Forms.of(positions) if forms is None else self._repeated(forms, positions, node, frame)

    def _arithmetic(self, node: tree.Chain, frame: Frame) -> Forms:
        scalars = self._context.scalars
        leading = next(position for position, operand in enumerate(node.operands) if varies(operand))
        if leading:
            start = self._constants(scalars.fold(node, leading, frame), node.operands[:leading], frame)
        else:
            start = self.forms(node.operands[0], frame)
        summands = [start]
        size = len(start.row)
        for position in range(max(leading, 1), len(node.operands)):
            word = node.operators[position - 1]
            operand = node.operands[position]
            right = self.forms(operand, frame)
            if word in ("+", "-"):
                size += len(right.row)
                self._context.check_size(size, "terms", node.span, frame)
                summands.append(right if word == "+" else -right)
                continue
            left = Forms.total(summands)
            terms = self._terms(node.operands[0].span.to(operand.span), frame)
            if word == "less":
                result = self._extremum(MAX, [left - right, Forms.zeros(frame.size)], terms)
            elif word == "^":
                result = terms.power(left, right)
            elif word in ("div", "mod"):
                result = (terms.quotient if word == "div" else terms.remainder)(left, right)
            elif word == "/" and varies(operand):
                result = terms.ratio(left, right)
            elif word == "/":
                self._context.refuse(right.constant == 0, "division by zero", operand.span, frame)
                result = left / right.constant
            elif position == leading or not varies(operand):
                result = right * left.constant if position == leading else left * right.constant
            else:
                result = terms.product(left, right)
            summands = [result]
        return self.total(summands, node, frame)

    def _extremum(self, operator: Extremum, candidates: list[Forms], terms: Terms) -> Forms:
        owner = np.tile(np.arange(len(candidates[0])), len(candidates))
        return terms.extremum(operator, Forms.stack(candidates), owner)

    def _connective(self, node: tree.Chain, frame: Frame) -> Forms:
        """Counts the true operands. As with constants, an operand is skipped where an earlier one has decided."""
        is_or = node.operators[0] == "or"
        rows = np.arange(frame.size)
        truths = list[Forms]()
        for operand in node.operands:
            truth = self.event(operand, frame.select(rows)).merged()
            terms = self._terms(node.span, frame.select(rows))
            if truths and (may_fail := terms.is_partial(truth)).any():
                count = Forms.total(truths).merged().take(rows)
                is_open = terms.nonnegative((-count if is_or else count - len(truths)).where(may_fail))
                truth = terms.only_if(is_open, truth).merged()
            truths.append(truth.summed_into(rows, frame.size))
            rows = rows[(truth.counts > 0) | (truth.constant != is_or)]
        return self._terms(node.span, frame).nonnegative(Forms.total(truths) - (1 if is_or else len(truths)))

    def _conditional(
        self, node: tree.Conditional | tree.Implication, frame: Frame, evaluate: Evaluate, missing: float
    ) -> Forms:
        truth = self.event(node.condition, frame).merged()

        def branch(chosen: Expr | None, rows: Ints) -> Forms:
            return evaluate(chosen, frame.select(rows)) if chosen else Forms.zeros(len(rows)) + missing

        def blend(rows: Ints) -> Forms:
            then = branch(node.then, rows)
            otherwise = branch(node.otherwise, rows)
            terms = self._terms(node.span, frame.select(rows))
            choose = terms.choose if isinstance(node, tree.Conditional) else terms.choose_truth
            return choose(truth.take(rows), then, otherwise)

        return by_cases(
            frame.size,
            (truth.counts > 0, blend),
            (truth.constant != 0, lambda rows: branch(node.then, rows)),
            (truth.constant == 0, lambda rows: branch(node.otherwise, rows)),
        )

    def _call(self, node: tree.Call, frame: Frame) -> Forms:
        terms = self._terms(node.span, frame)
        arguments = [self.forms(item, frame) for item in node.arguments]
        match node.function:
            case "min" | "max":
                return self._extremum(_EXTREMA[node.function], arguments, terms)
            case "abs":
                return terms.absolute(arguments[0])
            case "floor" | "ceil":
                return terms.floor(arguments[0]) if node.function == "floor" else -terms.floor(-arguments[0])
            case "round" | "trunc":
                digits = arguments[-1].constant * (len(arguments) - 1)
                self._context.refuse(
                    ~np.isin(digits, range(-300, 16)), "the digits must be a whole number up to 15", node.span, frame
                )
                scaled = arguments[0] * 10.0**digits
                one = Forms.constants(np.ones(frame.size))
                whole = terms.floor(scaled + 0.5) if node.function == "round" else terms.quotient(scaled, one)
                return whole / 10.0**digits
            case "to_db":
                return terms.curve(LOG10, arguments[0]) * 10.0
            case "from_db":
                return terms.curve(EXP, arguments[0] * (math.log(10) / 10))
        return terms.curve(CURVES[node.function], arguments[0])

    def _piecewise(self, node: tree.Piecewise, frame: Frame) -> Forms:
        hinges = hinges_of(self._context, node, frame)
        argument = self.forms(node.argument, frame).merged()
        line = (argument - hinges.zero) * hinges.slope
        if not len(hinges.owner):
            return line
        terms = self._terms(node.span, frame.repeated(hinges.owner).with_columns({"#breakpoint": hinges.number}))
        beyond = (self._repeated(argument, hinges.owner, node, frame) - hinges.at) * hinges.side
        # max(a, 0) is a + max(-a, 0). The one that is bounded leaves the term's growth in plain sight.
        low, high = beyond.range(self._columns.lower, self._columns.upper)
        is_turned = (high == np.inf) & (low > -np.inf)
        opened = self._extremum(MAX, [beyond * (1.0 - 2 * is_turned), Forms.zeros(len(beyond))], terms)
        return line + ((opened + beyond.where(is_turned)) * hinges.bend).summed_into(hinges.owner, frame.size)

    def differing(self, node: tree.Iterated, frame: Frame) -> tuple[Forms, Frame, Ints]:
        """For each pair of an `alldiff`'s values: whether they differ, the frame of both, and the outer row."""
        inner, owner = self._context.indexing.expand(node.domain, frame)
        values = self.forms(node.body, inner).merged()
        counts = np.bincount(owner, minlength=frame.size)
        later = counts[owner] - 1 - ordinals(counts)
        self._context.check_size(later.sum(), "pairs", node.span, frame)
        one = owners(later)
        other = runs(np.arange(inner.size) + 1, later)
        pairs = inner.repeated(one).with_columns({f"{name}'": inner[name][other] for name in node.domain.indices})
        return self._terms(node.span, pairs).compare("!=", values.take(one) - values.take(other)), pairs, owner[one]

    def _iterated(self, node: tree.Iterated, frame: Frame) -> Forms:
        if node.operator == "alldiff":
            differs, _, owner = self.differing(node, frame)
            return self._terms(node.span, frame).nonnegative((differs - 1.0).summed_into(owner, frame.size))
        inner, owner = self._context.indexing.expand(node.domain, frame)
        if node.operator == "count":
            return self.event(node.body, inner).summed_into(owner, frame.size)
        if node.operator == "sum":
            parts = self.forms(node.body, inner)
            self.noise.see_groups(parts, owner, node, frame)
            return parts.summed_into(owner, frame.size)
        terms = self._terms(node.span, frame)
        counts = np.bincount(owner, minlength=frame.size)
        if node.operator in ("forall", "exists"):
            true_count = self.event(node.body, inner).summed_into(owner, frame.size)
            return terms.nonnegative(true_count - (counts if node.operator == "forall" else 1.0))
        values = self.forms(node.body, inner).merged()
        if node.operator != "prod":
            return terms.extremum(_EXTREMA[node.operator], values, owner)
        fixed = values.counts == 0
        scale = np.ones(frame.size)
        np.multiply.at(scale, owner[fixed], values.constant[fixed])
        factors = np.flatnonzero(~fixed)
        counts = np.bincount(owner[factors], minlength=frame.size)
        result = Forms.constants(np.ones(frame.size))
        starts = offsets(counts)
        for step in range(int(counts.max())):
            rows = np.flatnonzero(counts > step)
            factor = values.take(factors[starts[rows] + step]).summed_into(rows, frame.size) + (counts <= step)
            result = terms.product(result, factor)
        return result * scale
