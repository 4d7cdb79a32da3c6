"""Checks each statement of a parsed model, in order."""

from __future__ import annotations

from modelc.support.errors import ModelError, did_you_mean
from modelc.support.limits import MAX_DIMEN
from modelc.syntax import tree
from modelc.syntax.templates import FlatChecker, in_full
from modelc.syntax.tokens import OPTIONS
from modelc.syntax.tree import Kind
from modelc.syntax.typing_rules import ARITHMETIC, CONSTANT, Scope, Typer, agree, varies

_ATTRIBUTES = {
    "set": ("dimen", "within", "in", ":=", "=", "default", "ordered", "circular"),
    "param": ("integer", "binary", "symbolic", "in", ":=", "default", "<", "<=", "=", ">=", ">", "!="),
    "var": ("integer", "binary", ">=", "<=", "=", ":=", "default"),
}
_ONLY_ONE_OF: dict[str, list[tuple[str, ...]]] = {
    "set": [("dimen",), (":=", "=", "default")],
    "param": [(":=", "default"), ("symbolic", "integer"), ("symbolic", "binary")],
    "var": [(">=", "="), ("<=", "="), (":=", "default")],
}


def check(program: tree.Program, max_depth: int) -> None:
    typer = Typer(program, max_depth)
    flat = FlatChecker(program, typer.declared, max_depth)
    for position, statement in enumerate(program.statements):
        is_flat = isinstance(statement, tree.FlatVariable) or (
            isinstance(statement, tree.FlatRow) and flat.stays_flat(statement)
        )
        if is_flat and isinstance(statement, tree.Declaration) and statement.name not in typer.declared:
            typer.declared[statement.name] = statement
            continue
        if isinstance(statement, tree.FlatRow):
            statement = program.statements[position] = in_full(statement)
        _statement(typer, statement)
    program.declarations = dict(typer.declared)
    for entity in program.after_solve:
        # Only the shape counts, so that data for it can be read; its expressions may use solution values.
        entity.attributes = [a for a in entity.attributes if a.word in ("dimen", "within", "symbolic")]
        try:
            _statement(typer, entity)
        except ModelError:
            if earlier := program.declarations.get(entity.name):
                raise ModelError(
                    f"'{entity.name}' is already declared, at {earlier.span.file_line}", entity.span
                ) from None
            entity.dimen = entity.dimen or int(entity.keyword == "set")
            declared, typer = typer.declared, Typer(program, max_depth)
            typer.declared = declared


def checked_in_full(row: tree.FlatRow, program: tree.Program, max_depth: int) -> tree.Statement:
    typer, statement = Typer(program, max_depth), in_full(row)
    typer.declared = program.declarations
    del typer.declared[row.name]
    _statement(typer, statement)
    return statement


def check_let(let: tree.Let, program: tree.Program, max_depth: int) -> None:
    """One that stands among the data."""
    typer = Typer(program, max_depth)
    typer.declared = dict(program.declarations)
    _statement(typer, let)


def _statement(typer: Typer, statement: tree.Statement) -> None:
    typer.current, typer.deepest, typer.indices_seen = None, 0, set()
    nothing: Scope = frozenset()
    match statement:
        case tree.Declaration():
            _declaration(typer, statement)
        case tree.Check():
            typer.expect(statement.condition, typer.domain(statement.domain, nothing), CONSTANT)
        case tree.Let():
            scope = typer.domain(statement.domain, nothing)
            typer.variable(statement.target, scope)
            typer.expect(statement.value, scope, CONSTANT)
        case tree.Generate():
            typer.expect_all(statement.arguments.values(), nothing, CONSTANT)
        case tree.Option():
            if statement.name not in OPTIONS:
                hint = did_you_mean(statement.name, OPTIONS) or f"the options are {' and '.join(OPTIONS)}"
                raise ModelError(f"there is no option '{statement.name}'", statement.span, hint)
            typer.expect(statement.value, nothing, (Kind.NUMBER,))


def _declaration(typer: Typer, statement: tree.Declaration) -> None:
    if earlier := typer.declared.get(statement.name):
        raise ModelError(
            f"'{statement.name}' is already declared, at {earlier.span.file_line}",
            statement.span,
            "sets, params, variables, constraints and objectives all need different names",
        )
    if isinstance(statement, tree.Constraint):
        _bring_out_structure(statement)
    typer.current = statement
    scope = typer.domain(statement.domain, frozenset())
    typer.declared[statement.name] = statement
    match statement:
        case tree.Entity():
            _entity(typer, statement, scope)
            typer.depths[statement.name] = typer.deepest
        case tree.Objective():
            typer.expect(statement.body, scope, (Kind.FORMULA, Kind.EVENT, *CONSTANT))
        case tree.Constraint():
            typer.expect_all(filter(None, [statement.condition]), scope, ARITHMETIC)
            for body in filter(None, [statement.body, statement.otherwise]):
                typer.expect(body, scope, (Kind.EVENT, *ARITHMETIC))
                _constraint_body(body)


def _bring_out_structure(constraint: tree.Constraint) -> None:
    """An outer `forall` and `==>` give plain rows, where a test of their truth would need bounds and binaries."""
    body = constraint.body
    if isinstance(body, tree.Iterated) and body.operator == "forall" and not constraint.domain:
        constraint.domain, body = body.domain, body.body
    if isinstance(body, tree.Implication):
        constraint.condition, constraint.otherwise, body = body.condition, body.otherwise, body.then
        while isinstance(body, tree.Implication) and not body.otherwise and not constraint.otherwise:
            both = [constraint.condition, body.condition]
            first, last = sorted((part.span for part in both), key=lambda span: span.start)
            constraint.condition, body = tree.Chain(first.to(last), both, ["and"]), body.then
    constraint.body = body


def _constraint_body(body: tree.Expr) -> None:
    if body.kind not in (Kind.LOGICAL, Kind.EVENT):
        hint = (
            "for a conditional constraint, write  condition ==> constraint" if type(body) is tree.Conditional else None
        )
        raise ModelError("a constraint needs <=, >= or =", body.span, hint)
    if isinstance(body, tree.Chain) and body.operators[0] == "and":
        for part in body.operands:
            _constraint_body(part)
    if isinstance(body, tree.Comparison) and varies(body):
        if {"<", ">"} & set(body.operators):
            raise ModelError("a constraint cannot be a strict inequality", body.span, "write <= or >=")
        left = body.operands[0]
        is_open = isinstance(left, tree.Conditional) and not left.otherwise and left.span.text.startswith("if")
        if is_open and isinstance(left, tree.Conditional) and varies(left.condition):
            hint = "write  condition ==> constraint;  or put parentheses round the 'if', which is 0 where it fails"
            raise ModelError("this 'if' chooses a value, not a constraint", left.span, hint)
        if len(body.operators) > 1 and body.operators not in (["<=", "<="], [">=", ">="]):
            raise ModelError("a double inequality reads  a <= b <= c  or  a >= b >= c", body.span)


def _entity(typer: Typer, entity: tree.Entity, scope: Scope) -> None:
    for attribute in entity.attributes:
        if attribute.word not in _ATTRIBUTES[entity.keyword]:
            hint = "write >= or <=" if entity.keyword == "var" and attribute.value else None
            if entity.keyword == "var" and attribute.word in ("in", "within"):
                hint = (
                    "write binary, or integer with bounds; for other values, add the constraint  exists{v in SET} x = v"
                )
            raise ModelError(f"a {entity.keyword} cannot have '{attribute.word}'", attribute.span, hint)
    for words in _ONLY_ONE_OF[entity.keyword]:
        present = [attribute for attribute in entity.attributes if attribute.word in words]
        if len(present) > 1:
            raise ModelError(f"this cannot stand together with '{present[0].span.text}'", present[1].span)
    if entity.keyword == "set":
        _set_attributes(typer, entity, scope)
        return
    for attribute in entity.attributes:
        if attribute.value and attribute.word == "in":
            agree([typer.expect(attribute.value, scope, (Kind.SET,))], 1)
        elif attribute.value:
            defines = entity.keyword == "var" and attribute.word == "="
            typer.expect(attribute.value, scope, ARITHMETIC if defines else CONSTANT)
    if entity.definition and len(entity.attributes) > 1:
        raise ModelError("a defined variable cannot be declared integer or binary, nor get a start value", entity.span)


def _set_attributes(typer: Typer, entity: tree.Entity, scope: Scope) -> None:
    if dimen := entity.value_of("dimen"):
        if not isinstance(dimen, tree.Literal) or dimen.value not in range(1, MAX_DIMEN + 1):
            raise ModelError(f"'dimen' takes a whole number from 1 to {MAX_DIMEN}", dimen.span)
        entity.dimen = int(dimen.value)
    for attribute in entity.attributes:
        attribute.word = {"in": "within", "=": ":="}.get(attribute.word, attribute.word)
        if attribute.value and attribute.word != "dimen":
            typer.expect(attribute.value, scope, (Kind.SET,))
            entity.dimen = agree([attribute.value], entity.dimen or int(entity.recursive))
    entity.dimen = entity.dimen or 1
    if entity.dimen > 1 and (entity.has("ordered") or entity.has("circular")):
        raise ModelError("only a set of single labels can be ordered or circular", entity.span)
