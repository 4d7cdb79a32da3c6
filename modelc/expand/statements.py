"""Expands the variables, constraints and objective of a checked program into a model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from modelc.expand.axes import is_product
from modelc.expand.columns import Columns
from modelc.expand.context import Context
from modelc.expand.formulas import Formulas
from modelc.expand.frame import Frame, frame_of
from modelc.expand.start_values import start_values
from modelc.ir.family import Written
from modelc.ir.forms import Forms
from modelc.ir.limits import find_limits
from modelc.ir.model import Model, Variable
from modelc.support.arrays import NO_FLOATS, NO_INTS, Bools, Floats, Ints
from modelc.support.errors import ModelError
from modelc.support.joins import KeyIndex
from modelc.support.limits import LimitError
from modelc.syntax import tree
from modelc.syntax.typing_rules import varies

Row = tuple[Forms, Floats, Floats]


class _Expansion:
    def __init__(self, name: str, context: Context) -> None:
        self._context, self._columns = context, Columns(context)
        self._formulas = Formulas(context, self._columns)
        self._model = Model(name, context.labels, variables=self._formulas.variables)
        self._row_bounds: list[tuple[Floats, Floats]] = [(NO_FLOATS, NO_FLOATS)]
        self._guarded, self._guards = [NO_INTS], [Forms.zeros(0)]
        self._unsettled: list[tree.Entity] = []
        self._left_out: list[tuple[tree.Objective, str]] = []
        self._nonzeros = 0
        self._products: dict[tuple[str, ...] | None, tuple[list[Ints], int]] = {}

    def run(self, statement: tree.Statement) -> None:
        match statement:
            case tree.Entity(keyword="var"):
                self._variable(statement)
            case tree.Constraint():
                self._constraint(statement)
            case tree.Objective() if self._model.objective_family is None:
                self._objective(statement)
            case tree.Objective():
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

    def _family(self, statement: tree.Declaration, frame: Frame, role: str, suffix: str = "") -> Written:
        keys = tuple(frame[index] for index in frame.names)
        sets = tuple(
            entry.source.span.text.replace(" ", "") * (len(entry.slots) == 1)
            for entry in (statement.domain.entries if statement.domain else ())
            for slot in entry.slots
            if isinstance(slot, str)
        )
        return Written(
            statement.name + suffix,
            statement.span,
            frame.size,
            keys,
            role,
            frame.names,
            sets + ("",) * (len(keys) - len(sets)),
        )

    def _finite(self, forms: Forms, node: tree.Expr, frame: Frame) -> Forms:
        forms = self._formulas.noise.merged(forms, node, frame)
        if not np.isfinite(forms.coefficient).all():
            faulty = ~forms.every_term(np.isfinite(forms.coefficient))
            self._context.refuse(faulty, "a coefficient here is not finite", node.span, frame)
        self._nonzeros += len(forms.row)
        self._context.check_size(self._nonzeros, "nonzeros, with those before it", node.span, frame)
        return forms

    def _variable(self, entity: tree.Entity) -> None:
        try:
            frame = self._frame(entity)
        except LimitError:
            raise
        except ModelError as error:  # as in MathProg, it counts only if the variable is used
            self._formulas.faults[entity.name] = error
            return
        family, first = self._family(entity, frame, "variable"), self._columns.families.size
        if definition := entity.definition:
            forms = self._finite(self._formulas.forms(definition, frame), definition, frame)
            self._formulas.noise.see_rows(forms, [forms.constant], frame)
            self._formulas.variables[entity.name] = Variable(family, forms=forms)
            return
        self._context.check_size(first + frame.size, "columns, with those before it", entity.span, frame)
        try:
            lower, upper = self._bounds(entity, frame)
        except LimitError:
            raise
        except ModelError:
            # Perhaps only elements that are never used have no bounds.
            self._unsettled.append(entity)
            lower, upper = np.full(frame.size, -np.inf), np.full(frame.size, np.inf)
        self._columns.add(family, lower, upper, entity.has("integer") or entity.has("binary"))
        self._formulas.variables[entity.name] = Variable(family, first)
        if (lower > upper).any():
            self._unsettled.append(entity)

    def _bounds(self, entity: tree.Entity, frame: Frame) -> tuple[Floats, Floats]:
        lower = self._context.scalars.declared_bound(entity, False, frame)
        upper = (
            lower
            if entity.has("=") and not entity.has("binary")
            else self._context.scalars.declared_bound(entity, True, frame)
        )
        self._context.refuse((lower == np.inf) | (upper == -np.inf), "this bound leaves no value", entity.span, frame)
        if entity.has("integer") or entity.has("binary"):
            return np.ceil(lower - 1e-9) + 0.0, np.floor(upper + 1e-9)
        return lower, upper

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
        self._model.objective, self._model.maximize = forms, objective.maximize
        self._model.objective_family = self._family(objective, frame, "objective")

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
            parts, guard = (
                [(differs, np.ones(frame.size), np.full(frame.size, np.inf))],
                None if guard is None else guard.take(owner),
            )
        else:
            parts = self._parts(body, frame)
        for number, (forms, lower, upper) in enumerate(parts, 1):
            forms = self._finite(forms, body, frame)
            lower = np.where(lower == -np.inf, lower, lower - forms.constant)
            upper = np.where(upper == np.inf, upper, upper - forms.constant)
            impossible = np.isnan(lower) | np.isnan(upper) | (lower == np.inf) | (upper == -np.inf)
            self._context.refuse(impossible, "a side of this constraint is not finite", body.span, frame)
            self._formulas.noise.see_rows(forms, [lower, upper], frame)
            family = self._family(source, frame, "constraint", suffix + (f".{number}" if len(parts) > 1 else ""))
            rows = self._model.row_families.add(family)
            self._model.row_blocks.append(forms.with_constant(np.zeros(frame.size)))
            self._row_bounds.append((lower, upper))
            self._context.check_size(self._model.row_families.size, "rows, with those before it", source.span, frame)
            if source.bounds_are_read and guard is None and len(parts) == 1:
                self._context.row_bounds[source.name] = KeyIndex(family.keys, family.size), lower, upper
            if guard is not None:
                self._guarded.append(rows[guard.counts > 0])
                self._guards.append(guard.take(guard.counts > 0))

    def _parts(self, body: tree.Expr, frame: Frame) -> list[Row]:
        zero, infinite = np.broadcast_to(0.0, frame.size), np.broadcast_to(np.inf, frame.size)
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
        columns, size = self._columns, self._columns.families.size
        row_lower, row_upper = (np.concatenate(side) for side in zip(*self._row_bounds))
        definitions = columns.definitions()
        model = replace(
            self._model,
            column_families=columns.families,
            lower=columns.lower[:size],
            upper=columns.upper[:size],
            integer=columns.integer[:size],
            whole=columns.whole[:size],
            row_lower=row_lower,
            row_upper=row_upper,
            guarded=np.concatenate(self._guarded),
            guards=Forms.stack(self._guards),
            definitions=definitions,
            terms=tuple(definitions),
        )
        model.limits = find_limits(model)
        if self._unsettled:
            arguments = [argument for block in definitions for argument in block.arguments]
            mentioned = np.zeros(size, bool)
            for forms in (*model.row_blocks, model.objective, model.guards, *arguments):
                mentioned[forms.column] = True
            for entity in self._unsettled:
                self._settle_bounds(model, entity, mentioned)
        for name, fault in self._formulas.faults.items():
            self._context.dataset.notify(f"the unused variable '{name}' is left out: {fault.message}")
        self._notify_of_objectives()
        self._formulas.noise.finish(model)
        return model

    def _settle_bounds(self, model: Model, entity: tree.Entity, mentioned: Bools) -> None:
        """As in MathProg, the bounds of an element that is never used do not count."""
        variable = model.variables[entity.name]
        used = variable.first + np.flatnonzero(mentioned[variable.columns])
        frame = frame_of(entity, list(variable.family.keys), variable.family.size).select(used - variable.first)
        model.lower[variable.columns] = model.upper[variable.columns] = 0.0
        model.lower[used], model.upper[used] = self._bounds(entity, frame)


def _forecast(program: tree.Program, context: Context) -> None:
    objective = next((item for item in program.statements if isinstance(item, tree.Objective)), None)
    for statement in program.statements:
        if isinstance(statement, tree.Entity) and statement.keyword == "var":
            context.forecast.check_statement(statement, statement.definition)
        elif isinstance(statement, tree.Constraint):
            context.forecast.check_statement(statement, statement.condition or statement.body)
        elif statement is objective and objective.domain is None:
            context.forecast.check_statement(objective, objective.body)


def _plain_product(domain: tree.Braces | None) -> tuple[str, ...] | None:
    """The texts of a domain's sets, if nothing else narrows it."""
    if domain is None or domain.condition or not is_product(domain):
        return None
    spans = [entry.source.span for entry in domain.entries]
    return tuple(span.source.text[span.start : span.end] for span in spans)


def expand(name: str, program: tree.Program, context: Context, progress: Callable[[str], None]) -> Model:
    _forecast(program, context)
    expansion = _Expansion(name, context)
    for statement in program.statements:
        if isinstance(statement, tree.Declaration):
            progress(f"expanding {statement.name}")
        expansion.run(statement)
    model = expansion.finish()
    model.start = start_values(context, program, model)
    return model
