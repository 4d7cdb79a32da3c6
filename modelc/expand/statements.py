"""Expands the variables, constraints and objective of a checked program into a model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from modelc.expand.axes import is_product
from modelc.expand.columns import Columns
from modelc.expand.context import Context
from modelc.expand.flat_rows import FlatRows
from modelc.expand.formulas import Formulas
from modelc.expand.frame import Frame, family_of, frame_of
from modelc.expand.sparse import Sparsity
from modelc.expand.start_values import start_values
from modelc.expand.variables import Variables
from modelc.ir.family import Role, Written
from modelc.ir.forms import Forms
from modelc.ir.log_products import vanishing_products
from modelc.ir.model import Model, Variable
from modelc.support.arrays import NO_FLOATS, NO_INTS, Floats, Ints, release_freed_memory
from modelc.support.errors import ModelError
from modelc.support.joins import KeyIndex
from modelc.support.limits import LimitError
from modelc.syntax import tree
from modelc.syntax.checker import checked_in_full
from modelc.syntax.typing_rules import varies

Row = tuple[Forms, Floats, Floats]
_MANY_TERMS = 500_000


class _Expansion:
    def __init__(self, name: str, program: tree.Program, context: Context, sparsity: Sparsity | None) -> None:
        self._program = program
        self._context = context
        self._sparsity = sparsity
        self._columns = Columns(context)
        self._variables = Variables(context, self._columns)
        self._formulas = Formulas(context, self._columns, self._variables)
        self._flat = FlatRows(context, self._columns, self._formulas, program.templates)
        self._waiting = list[tree.FlatRow]()
        self._model = Model(name, context.labels, variables=self._variables.known)
        self._row_bounds: list[tuple[Floats, Floats]] = [(NO_FLOATS, NO_FLOATS)]
        self._guarded = [NO_INTS]
        self._guards = [Forms.zeros(0)]
        self._left_out: list[tuple[tree.Declaration, str]] = []
        self._nonzeros = 0
        self._products: dict[tuple[str, ...] | None, tuple[list[Ints], int]] = {}

    def run(self, statement: tree.Statement) -> None:
        if isinstance(statement, tree.FlatVariable):
            self._variables.add_flat(statement)
            return
        if isinstance(statement, tree.FlatRow) and not statement.sense:
            self._waiting.append(statement)
            return
        self._add_flat_rows()
        match statement:
            case tree.FlatRow() if self._model.objective_family is None:
                forms = self._flat_forms([statement])
                self._model.objective = forms - statement.lower
                self._model.maximize = statement.sense == "maximize"
                self._model.objective_family = family_of(statement, Frame(1), Role.OBJECTIVE)
            case tree.Entity(keyword="var"):
                self._variable(statement)
            case tree.Constraint():
                self._constraint(statement)
            case tree.Objective() if self._model.objective_family is None:
                self._objective(statement)
            case tree.Objective() | tree.FlatRow():
                self._left_out.append((statement, f"the objective '{statement.name}' is left out"))
            case tree.Check():
                frame, _ = self._context.indexing.expand(statement.domain, Frame(1))
                holds = self._context.scalars.truth(statement.condition, frame)
                self._context.refuse(~holds, "this check fails", statement.condition.span, frame)

    def _frame(self, statement: tree.Declaration) -> Frame:
        """Statements over the same plain product of sets share its table."""
        product = _plain_product(statement.domain)
        if product is None or product not in self._products:
            frame, _ = self._context.indexing.expand(statement.domain, Frame(1, subject=statement))
            self._products[product] = [frame[index] for index in statement.indices], frame.size
        return frame_of(statement, *self._products[product])

    def _flat_forms(self, rows: list[tree.FlatRow]) -> Forms:
        try:
            forms = self._formulas.noise.merged_rows(self._flat.forms(rows), rows)
            if not np.isfinite(forms.constant).all():
                raise ModelError("a side here is not finite", rows[0].span)
            return self._finite(forms, tree.Expr(rows[0].span), Frame(len(rows), subject=rows[-1]))
        except ModelError:
            for row in rows:  # one of them now gives the usual message, with its own place
                self.run(checked_in_full(row, self._program, self._context.max_depth))
            raise

    def _add_flat_rows(self) -> None:
        rows = self._waiting
        self._waiting = []
        if not rows:
            return
        forms = self._flat_forms(rows)
        for row in rows:
            self._model.row_families.append(Written(row.name, row.span, 1, (), Role.CONSTRAINT))
        self._model.row_parts.append(forms.with_constant(np.zeros(len(rows))))
        lower, upper = np.array([(row.lower, row.upper) for row in rows]).T - forms.constant
        self._row_bounds.append((lower, upper))
        last = Frame(1, subject=rows[-1])
        self._context.check_size(self._model.row_families.size, "rows, with those before it", rows[-1].span, last)
        self._context.check_size(self._columns.families.size, "columns, with those before it", rows[-1].span, last)

    def _finite(self, forms: Forms, node: tree.Expr, frame: Frame) -> Forms:
        forms = self._formulas.noise.merged(forms, node, frame)
        if not np.isfinite(forms.coefficient).all():
            faulty = ~forms.every_term(np.isfinite(forms.coefficient))
            self._context.refuse(faulty, "a coefficient here is not finite", node.span, frame)
        self._nonzeros += len(forms.row)
        self._context.check_size(self._nonzeros, "nonzeros, with those before it", node.span, frame)
        return forms

    def _variable(self, entity: tree.Entity) -> None:
        if self._sparsity and (axes := self._sparsity.axes(entity)):
            self._variables.add_sparse(entity, axes)
            return
        try:
            frame = self._frame(entity)
        except LimitError:
            raise
        except ModelError as error:  # as in MathProg, it counts only if the variable is used
            self._variables.faults[entity.name] = error
            return
        if definition := entity.definition:
            forms = self._finite(self._formulas.forms(definition, frame), definition, frame)
            self._formulas.noise.see_rows(forms, [forms.constant], frame)
            self._variables.known[entity.name] = Variable(family_of(entity, frame, Role.VARIABLE), forms=forms)
        else:
            self._variables.add(entity, frame)

    def _objective(self, objective: tree.Objective) -> None:
        frame = self._frame(objective)
        if not frame.size:
            self._left_out.append((objective, f"the objective '{objective.name}' is left out, as its domain is empty"))
            return
        if frame.size > 1:
            fate = f"the objective '{objective.name}' has {frame.size:,} members, and all but the first are left out"
            self._left_out.append((objective, fate))
        frame = frame.select(np.zeros(1, np.int64))
        forms = self._finite(self._formulas.forms(objective.body, frame), objective.body, frame)
        self._context.refuse(~np.isfinite(forms.constant), "the objective is not finite", objective.span, frame)
        self._formulas.noise.see_rows(forms, [forms.constant], frame)
        forms = replace(forms, row=np.broadcast_to(np.int64(0), len(forms.row)))  # which then takes no memory
        self._model.objective = forms
        self._model.maximize = objective.maximize
        self._model.objective_family = family_of(objective, frame, Role.OBJECTIVE)

    def _notify_of_objectives(self) -> None:
        used = "there is no other, so any feasible point is optimal"
        if family := self._model.objective_family:
            element = self._context.labels.element(family.name, [int(key[0]) for key in family.keys])
            used = f"the one that is {'maximized' if self._model.maximize else 'minimized'} is '{element}'"
        for objective, fate in self._left_out:
            self._context.dataset.notify(f"{objective.span.file_line}: {fate}; {used}")

    def _constraint(self, constraint: tree.Constraint) -> None:
        frame = self._frame(constraint)
        if constraint.condition is None:
            self._rows(constraint, constraint.body, frame, None, "")
            return
        truth = self._formulas.event(constraint.condition, frame).merged()
        for body, guard, suffix in ((constraint.body, truth, ""), (constraint.otherwise, -truth + 1.0, ".else")):
            if body:
                possible = (guard.counts > 0) | (guard.constant != 0)
                self._rows(constraint, body, frame.select(possible), guard.take(possible), suffix)

    def _rows(self, source: tree.Constraint, body: tree.Expr, frame: Frame, guard: Forms | None, suffix: str) -> None:
        parts: list[Row]
        if isinstance(body, tree.Iterated) and body.operator == "alldiff":  # a row for each pair is much stronger
            differs, frame, owner = self._formulas.differing(body, frame)
            parts = [(differs, np.ones(frame.size), np.full(frame.size, np.inf))]
            guard = None if guard is None else guard.take(owner)
        else:
            parts = self._parts(body, frame)
        for number, (forms, lower, upper) in enumerate(parts, 1):
            forms = self._finite(forms, body, frame)
            lower = _moved(lower, -np.inf, forms.constant)
            upper = _moved(upper, np.inf, forms.constant)
            impossible = np.isnan(lower) | np.isnan(upper) | (lower == np.inf) | (upper == -np.inf)
            self._context.refuse(impossible, "a side of this constraint is not finite", body.span, frame)
            self._formulas.noise.see_rows(forms, [lower, upper], frame)
            family = family_of(source, frame, Role.CONSTRAINT, suffix + (f".{number}" if len(parts) > 1 else ""))
            rows = self._model.row_families.add(family)
            self._model.row_parts.append(forms.with_constant(np.broadcast_to(0.0, frame.size)))
            self._row_bounds.append((lower, upper))
            self._context.check_size(self._model.row_families.size, "rows, with those before it", source.span, frame)
            if source.bounds_are_read and guard is None and len(parts) == 1:
                self._context.row_bounds[source.name] = KeyIndex(family.keys, family.size), lower, upper
            if guard is not None:
                self._guarded.append(rows[guard.counts > 0])
                self._guards.append(guard.take(guard.counts > 0))

    def _parts(self, body: tree.Expr, frame: Frame) -> list[Row]:
        zero = np.broadcast_to(0.0, frame.size)
        infinite = np.broadcast_to(np.inf, frame.size)
        if isinstance(body, tree.Chain) and body.operators[0] == "and":
            return [part for operand in body.operands for part in self._parts(operand, frame)]
        if isinstance(body, tree.Equivalence):
            return [(self._formulas.event(body.left, frame) - self._formulas.event(body.right, frame), zero, zero)]
        if not isinstance(body, tree.Comparison) or not set(body.operators) <= {"<=", "=", ">="}:
            return [(self._formulas.event(body, frame) - 1.0, zero, infinite)]
        sides = [self._formulas.forms(operand, frame) for operand in body.operands]
        if len(sides) == 3 and not varies(*body.operands[::2]) and body.operators[0] == body.operators[1] != "=":
            low, middle, high = sides if body.operators[0] == "<=" else sides[::-1]
            return [(middle, low.constant, high.constant)]
        differences = [self._formulas.total([left, -right], body, frame) for left, right in pairwise(sides)]
        return [
            (difference, -infinite if word == "<=" else zero, infinite if word == ">=" else zero)
            for word, difference in zip(body.operators, differences)
        ]

    def finish(self) -> Model:
        self._add_flat_rows()
        columns = self._columns
        size = self._columns.families.size
        self._variables.forget_indexes()
        if self._nonzeros > _MANY_TERMS:
            release_freed_memory()
        rows = _joined(self._model.row_parts)
        row_lower, row_upper = (np.concatenate(side) for side in zip(*self._row_bounds))
        self._row_bounds.clear()
        definitions = columns.definitions()
        model = replace(
            self._model,
            column_families=columns.families,
            lower=columns.lower[:size],
            upper=columns.upper[:size],
            integer=columns.integer[:size],
            whole=columns.whole[:size],
            row_parts=[rows],
            row_lower=row_lower,
            row_upper=row_upper,
            guarded=np.concatenate(self._guarded),
            guards=Forms.stack(self._guards),
            definitions=definitions,
            terms=tuple(definitions),
        )
        for name, fault in self._variables.faults.items():
            self._context.dataset.notify(f"the unused variable '{name}' is left out: {fault.message}")
        self._notify_of_objectives()
        self._formulas.noise.finish(model)
        model = self._variables.finish(model)
        model.note(vanishing_products(model))
        return model


def _moved(side: Floats, none: float, constant: Floats) -> Floats:
    """A side that is absent stays so, and takes no memory."""
    is_absent = side == none
    return np.broadcast_to(none, len(side)) if is_absent.all() else np.where(is_absent, side, side - constant)


def _joined(parts: list[Forms]) -> Forms:
    """As `Forms.stack`, for rows without constants. It empties the list, so that no term is held twice."""
    size = sum(map(len, parts))
    terms = sum(len(part.row) for part in parts)
    joined = Forms(np.broadcast_to(0.0, size), np.empty(terms, np.int64), np.empty(terms, np.int64), np.empty(terms))
    while parts:
        part = parts.pop()
        own = slice(terms - len(part.row), terms)
        size -= len(part)
        terms = own.start
        np.add(part.row, size, out=joined.row[own])
        joined.column[own] = part.column
        joined.coefficient[own] = part.coefficient
        del part
        if own.stop - own.start > _MANY_TERMS:
            release_freed_memory()
    return joined


def _forecast(program: tree.Program, context: Context) -> None:
    objective = next(
        (item for item in program.statements if isinstance(item, tree.Objective) or getattr(item, "sense", None)), None
    )
    for statement in program.statements:
        if type(statement) is tree.Entity and statement.keyword == "var":
            context.forecast.check_statement(statement, statement.definition)
        elif isinstance(statement, tree.Constraint):
            context.forecast.check_statement(statement, statement.condition or statement.body)
        elif statement is objective and isinstance(statement, tree.Objective) and statement.domain is None:
            context.forecast.check_statement(statement, statement.body)


def _plain_product(domain: tree.Braces | None) -> tuple[str, ...] | None:
    """The texts of a domain's sets, if nothing else narrows it."""
    if domain is None or domain.condition or not is_product(domain):
        return None
    spans = [entry.source.span for entry in domain.entries]
    return tuple(span.source.text[span.start : span.end] for span in spans)


def expand(
    name: str,
    program: tree.Program,
    context: Context,
    progress: Callable[[str], None],
    sparsity: Sparsity | None = None,
) -> Model:
    _forecast(program, context)
    expansion = _Expansion(name, program, context, sparsity)
    for statement in program.statements:
        if isinstance(statement, tree.Declaration):
            progress(f"expanding {statement.name}")
        expansion.run(statement)
    model = expansion.finish()
    model.start = start_values(context, program, model)
    return model
