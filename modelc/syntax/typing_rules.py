"""Resolves the names in an expression and works out its kind."""

from __future__ import annotations

import re
from collections.abc import Iterable

from modelc.registry import CURVES
from modelc.support.errors import ModelError, did_you_mean
from modelc.support.limits import MAX_DIMEN, LimitError
from modelc.syntax import ampl, tree
from modelc.syntax.signatures import FUNCTIONS, Function
from modelc.syntax.tree import Expr, Kind

Scope = frozenset[str]
CONSTANT = (Kind.NUMBER, Kind.SYMBOL, Kind.LOGICAL)
ARITHMETIC = (*CONSTANT, Kind.FORMULA, Kind.EVENT)
_VARYING = (Kind.FORMULA, Kind.EVENT)
_SET_OPERATORS = ("union", "diff", "symdiff", "inter", "cross")
_OTHER_SPELLINGS = {"ln": "the natural logarithm is log", "pow": "write x^2", "len": "write card(SET) or length(text)"}
_INSTEAD_OF_VARIABLES = {
    "asin": "declare the angle as a variable with bounds, and add the constraint sin(angle) = ...",
    "acos": "declare the angle as a variable with bounds, and add the constraint cos(angle) = ...",
    "acosh": "write log(x + sqrt(x^2 - 1))",
    "atanh": "write log((1 + x) / (1 - x)) / 2",
    "atan": "where x stays above 0, write atan(y / x)",
}


def varies(*expressions: Expr) -> bool:
    return any(expression.kind in _VARYING for expression in expressions)


def _plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _kind_hint(node: Expr, wanted: Kind) -> str | None:
    if varies(node):
        return "indices, params and bounds are fixed before solving; relate variables in a constraint, or with ==>"
    if wanted is Kind.SET:
        is_condition = node.kind is Kind.LOGICAL
        return "a condition follows a colon: {i in S: i > 1}" if is_condition else "a set reads 1..n, or {1, 2, 3}"
    if node.kind is Kind.SET:
        return "card(S) counts members; a param's table of values belongs after 'data;', or in a data file"
    return None


class Typer:
    def __init__(self, program: tree.Program, max_depth: int) -> None:
        self.declared: dict[str, tree.Declaration] = {}
        self.current: tree.Declaration | None = None
        self.deepest = 0
        self.indices_seen: set[str] = set()  # in the current statement
        self.depths: dict[str, int] = {}
        self._program, self._max_depth = program, max_depth
        self._depth = self._unnamed = 0
        self._sources: dict[str, Expr] = {}  # the set that each index last ran over

    def expect(self, node: Expr, scope: Scope, kinds: tuple[Kind, ...]) -> Expr:
        self._depth += 1
        self._reach(self._depth, node)
        parts = self._infer(node, scope)
        if used := [part.free for part in parts if part.free]:
            node.free = node.free.union(*used) & (scope | {tree.RANDOM})
        self._depth -= 1
        if node.dimen > MAX_DIMEN:
            raise LimitError(f"this has {node.dimen} components, more than the limit of {MAX_DIMEN}", node.span)
        if node.kind not in kinds:
            wanted = "a constant" if varies(node) and kinds[0] is Kind.NUMBER else kinds[0].value
            hint = _kind_hint(node, kinds[0])
            raise ModelError(f"expected {wanted} here, but this is {node.kind.value}", node.span, hint)
        return node

    def expect_all(self, nodes: Iterable[Expr], scope: Scope, kinds: tuple[Kind, ...]) -> list[Expr]:
        return [self.expect(node, scope, kinds) for node in nodes]

    def _reach(self, depth: int, node: Expr) -> None:
        self.deepest = max(self.deepest, depth)
        if depth > self._max_depth:
            statement = f"'{self.current.name}'" if self.current else "this statement"
            message = f"{statement} nests deeper than the limit of {self._max_depth} levels"
            raise LimitError(message, node.span, "simplify it, or raise the limit with --max-depth")

    def _infer(self, node: Expr, scope: Scope) -> list[Expr]:
        """Sets the node's kind and returns its parts."""
        match node:
            case tree.Literal():
                node.kind = Kind.SYMBOL if isinstance(node.value, str) else Kind.NUMBER
                return []
            case tree.Reference():
                return self._reference(node, scope)
            case tree.Call():
                return self._call(node, scope)
            case tree.Unary():
                self.expect(node.operand, scope, ARITHMETIC)
                return self._result(node, [node.operand], logical=node.operator == "not")
            case tree.Chain():
                return self._chain(node, scope)
            case tree.Comparison():
                return self._comparison(node, scope)
            case tree.Range():
                node.kind, node.dimen = Kind.SET, 1
                return self.expect_all(filter(None, (node.first, node.last, node.step)), scope, CONSTANT)
            case tree.Tuple():
                node.kind, node.dimen = Kind.TUPLE, len(node.items)
                return self.expect_all(node.items, scope, CONSTANT)
            case tree.Conditional():
                return self._conditional(node, scope)
            case tree.Braces():
                return self._braces(node, scope)
            case tree.Implication():
                parts = filter(None, (node.condition, node.then, node.otherwise))
                return self._result(node, self.expect_all(parts, scope, ARITHMETIC), logical=True)
            case tree.Equivalence():
                return self._result(node, self.expect_all((node.left, node.right), scope, ARITHMETIC), logical=True)
            case tree.Piecewise():
                fixed = self.expect_all(filter(None, (*node.breakpoints, *node.slopes, node.zero)), scope, CONSTANT)
                return self._result(node, [*fixed, self.expect(node.argument, scope, ARITHMETIC)], logical=False)
        assert isinstance(node, tree.Iterated)
        return self._iterated(node, scope)

    def _result(self, node: Expr, parts: list[Expr], logical: bool) -> list[Expr]:
        constant, varying = (Kind.LOGICAL, Kind.EVENT) if logical else (Kind.NUMBER, Kind.FORMULA)
        node.kind = varying if varies(*parts) else constant
        return parts

    def _reference(self, node: tree.Reference, scope: Scope) -> list[Expr]:
        if node.name in scope:
            if node.subscripts or node.suffix:
                raise ModelError(f"'{node.name}' is an index here, so it takes no subscripts", node.span)
            node.is_index, node.kind, node.free = True, Kind.SYMBOL, frozenset([node.name])
            return []
        target = self._entity(node, scope)
        if len(node.subscripts) != len(target.indices):
            message = f"'{node.name}' takes {_plural(len(target.indices), 'subscript')}, not {len(node.subscripts)}"
            domain = f" over {target.domain.span.text}" if target.domain else ""
            raise ModelError(message, node.span, f"it is declared{domain} at {target.span.file_line}")
        has_bounds = isinstance(target, tree.Constraint) or (target.keyword == "var" and not target.definition)
        if node.suffix and not (has_bounds and node.suffix in ("lb", "ub")):
            hint = f"variables and constraints have .lb and .ub; {ampl.SUFFIXES}"
            raise ModelError(f"the suffix .{node.suffix} has no value here", node.span, hint)
        if isinstance(target, tree.Constraint):
            target.bounds_are_read = True
        elif target.keyword == "set":
            node.kind, node.dimen = Kind.SET, target.dimen or 1
        elif target.keyword == "var" and not node.suffix:
            node.kind = Kind.FORMULA
        else:
            node.kind = Kind.SYMBOL if target.has("symbolic") else Kind.NUMBER
        if node.kind is not Kind.FORMULA:  # evaluated on demand, so its depth adds to its user's
            self._reach(self._depth + self.depths.get(node.name, 0), node)
        return self.expect_all(node.subscripts, scope, CONSTANT)

    def variable(self, node: tree.Reference, scope: Scope) -> None:
        """One that is to get a start value."""
        target = self._entity(node, scope)
        if isinstance(target, tree.Entity) and target.keyword != "var":
            hint = "declare it with := or default, or give it in the data; a model runs no script"
            raise ModelError(
                f"'let' gives a variable its start value, but '{node.name}' is a {target.keyword}", node.span, hint
            )
        if isinstance(target, tree.Entity) and target.definition:
            raise ModelError(f"'{node.name}' is defined by an expression, so it takes no start value", node.span)
        self.expect(node, scope, ARITHMETIC)

    def _entity(self, node: tree.Reference, scope: Scope) -> tree.Entity | tree.Constraint:
        target = self.declared.get(node.name)
        if target is None:
            if self.current and self.current.name == node.name:
                raise ModelError(f"'{node.name}' refers to itself in its own declaration", node.span)
            for later in self._program.statements:
                if isinstance(later, tree.Declaration) and later.name == node.name:
                    hint = f"move its declaration, at {later.span.file_line}, above this statement"
                    raise ModelError(f"'{node.name}' is used before it is declared", node.span, hint)
            raise ModelError(f"'{node.name}' is not declared", node.span, self._undeclared_hint(node, scope))
        if isinstance(target, tree.Constraint) and node.suffix and target is not self.current:
            return target
        if not isinstance(target, tree.Entity):
            role = (
                "an objective"
                if isinstance(target, tree.Objective) or getattr(target, "sense", None)
                else "a constraint"
            )
            raise ModelError(f"'{node.name}' is {role}, so it has no value here", node.span)
        if target is self.current:
            if target.keyword == "var" or target.domain is None:
                raise ModelError(f"'{node.name}' refers to itself in its own definition", node.span)
            target.recursive = True
        return target

    def _undeclared_hint(self, node: tree.Reference, scope: Scope) -> str | None:
        name, text = node.name, node.span.source.text
        before, rest = text[: node.span.start], text[node.span.end :]
        if name in ampl.NAMES:
            return ampl.NAMES[name]
        if name.lower() in ("inf", "infinity", "pi"):
            return "declare  param pi := 4 * atan(1);" if name.lower() == "pi" else "write Infinity"
        if name in self.indices_seen:
            return "an index lives only inside its indexing expression, and sum{...} a + b adds up a alone"
        if before.rstrip().endswith("{") and re.match(r"\s*=|(\s*,\s*\w+)+\s+in\b", rest):
            return "write {i in 1..n}, {i in S, j in S}, or {(i,j) in PAIRS}"
        guess = did_you_mean(name, [*self.declared, *scope])
        if node.subscripts or (guess and len(name) > 2):
            return guess
        ways = f"an index is introduced as in {{{name} in SET}}, and a label goes in quotes: '{name}'"
        return f"{ways}; or {guess}" if guess else f"declare it first; {ways}"

    def _call(self, node: tree.Call, scope: Scope) -> list[Expr]:
        function, count = FUNCTIONS.get(node.function), len(node.arguments)
        if function is None and node.function in CURVES:
            function = Function()
        if function is None:
            hint = (_OTHER_SPELLINGS | ampl.FUNCTIONS | ampl.NAMES).get(node.function)
            hint = hint or did_you_mean(node.function, FUNCTIONS)
            if node.function in self.declared:
                hint = f"subscripts go in square brackets: {node.function}[...]"
            elif node.function in ("sum", "prod"):
                hint = f"write {node.function}{{i in SET}} expression"
            raise ModelError(f"there is no function '{node.function}'", node.span, hint)
        if count < function.least or (function.most is not None and count > function.most):
            raise ModelError(f"{node.function} does not take {_plural(count, 'argument')}", node.span)
        if function.set_at is not None:
            node.kind = function.result
            return self._arguments_with_set(node, function.set_at, scope)
        self.expect_all(node.arguments, scope, ARITHMETIC)
        if varies(*node.arguments) and not (function.takes_variables or (count == 1 and node.function in CURVES)):
            hint = _INSTEAD_OF_VARIABLES.get(node.function)
            raise ModelError(f"{node.function} of a variable cannot be linearized", node.span, hint)
        if node.function in ("round", "trunc") and varies(*node.arguments[1:]):
            raise ModelError("the number of digits must be a constant", node.arguments[1].span)
        node.kind = Kind.FORMULA if varies(*node.arguments) else function.result
        node.free = frozenset([tree.RANDOM] if function.random else [])
        return node.arguments

    def _arguments_with_set(self, node: tree.Call, position: int, scope: Scope) -> list[Expr]:
        for k, argument in enumerate(node.arguments):
            self.expect(argument, scope, (Kind.SET,) if k == position else CONSTANT)
        if len(node.arguments) == position:  # `next(t)` is of the set that t runs over
            index = node.arguments[0]
            if not isinstance(index, tree.Reference) or not index.is_index:
                hint = f"write {node.function}({index.span.text}, SET)"
                raise ModelError("only an index says by itself which set is meant", index.span, hint)
            node.arguments.append(self._sources[index.name])
        if node.function != "card" and node.arguments[position].dimen != 1:
            raise ModelError(f"{node.function} needs a set of single labels, and not of tuples", node.span)
        return node.arguments

    def _chain(self, node: tree.Chain, scope: Scope) -> list[Expr]:
        operator = node.operators[0]
        if operator in _SET_OPERATORS:
            self.expect_all(node.operands, scope, (Kind.SET,))
            node.kind = Kind.SET
            node.dimen = sum(part.dimen for part in node.operands) if operator == "cross" else agree(node.operands)
            return node.operands
        if operator == "&":
            node.kind = Kind.SYMBOL
            return self.expect_all(node.operands, scope, CONSTANT)
        self.expect_all(node.operands, scope, ARITHMETIC)
        return self._result(node, node.operands, logical=operator in ("and", "or"))

    def _comparison(self, node: tree.Comparison, scope: Scope) -> list[Expr]:
        operator = node.operators[0]
        if any(isinstance(part, tree.Chain) and part.operators[0] == "&" for part in node.operands[1:-1]):
            raise ModelError("& joins texts, not conditions", node.span, "write 'and'")
        if not any(word.endswith("in") for word in node.operators):
            return self._result(node, self.expect_all(node.operands, scope, ARITHMETIC), logical=True)
        if len(node.operators) > 1:
            raise ModelError("'in' and 'within' do not chain with other comparisons", node.span, "join them by 'and'")
        left, right = node.operands
        self.expect(left, scope, (Kind.SET,) if operator.endswith("within") else (*CONSTANT, Kind.TUPLE))
        self.expect(right, scope, (Kind.SET,))
        agree(node.operands)
        node.kind = Kind.LOGICAL
        return node.operands

    def _conditional(self, node: tree.Conditional, scope: Scope) -> list[Expr]:
        self.expect(node.condition, scope, ARITHMETIC)
        self.expect(node.then, scope, ARITHMETIC if varies(node.condition) else (*ARITHMETIC, Kind.SET))
        branches = [node.then, *filter(None, [node.otherwise])]
        if node.then.kind is Kind.SET:
            if node.otherwise is None:
                raise ModelError("an 'if' that chooses a set needs its 'else'", node.span)
            self.expect(node.otherwise, scope, (Kind.SET,))
            node.kind, node.dimen = Kind.SET, agree(branches)
            return [node.condition, *branches]
        self.expect_all(branches[1:], scope, ARITHMETIC)
        parts = self._result(node, [node.condition, *branches], logical=False)
        if not varies(node) and any(branch.kind is Kind.SYMBOL for branch in branches):
            node.kind = Kind.SYMBOL
        return parts

    def _iterated(self, node: tree.Iterated, scope: Scope) -> list[Expr]:
        inner = self.domain(node.domain, scope)
        if node.operator == "setof":
            self.expect(node.body, inner, (*CONSTANT, Kind.TUPLE))
            node.kind, node.dimen = Kind.SET, node.body.dimen or 1
            return [node.domain, node.body]
        self.expect(node.body, inner, ARITHMETIC)
        return self._result(node, [node.domain, node.body], logical=node.operator in ("forall", "exists", "alldiff"))

    def domain(self, node: tree.Braces | None, scope: Scope) -> Scope:
        """Checks an indexing expression, and returns the scope inside it."""
        if node is None:
            return scope
        self.expect(node, scope, (Kind.SET,))
        if not node.entries:
            if not node.items:
                raise ModelError("an indexing expression cannot be empty", node.span)
            listed = tree.Braces(node.span, node.items, None)
            listed.kind, listed.dimen, listed.free = node.kind, node.dimen, node.free
            node.entries = [self._unnamed_entry(listed)]
        return scope | frozenset(node.indices)

    def _braces(self, node: tree.Braces, scope: Scope) -> list[Expr]:
        node.kind = Kind.SET
        parts: list[Expr] = []
        for position, item in enumerate(node.items):
            if isinstance(item, tree.Comparison) and item.operators == ["in"]:
                entry = self._entry(item, scope)
            elif position == 0 and self.expect(item, scope, (*CONSTANT, Kind.TUPLE, Kind.SET)).kind is not Kind.SET:
                if node.condition:
                    raise ModelError("a condition needs an index to test, as in {i in S: ...}", node.condition.span)
                self.expect_all(node.items[1:], scope, (*CONSTANT, Kind.TUPLE))
                node.dimen = agree(node.items)
                return node.items
            elif (
                position
                and self.expect(item, scope, (Kind.SET, Kind.NUMBER, Kind.SYMBOL, Kind.TUPLE)).kind is not Kind.SET
            ):
                entry = self._unnamed_entry(self._listed(node.items[position:], scope))
            else:
                entry = self._unnamed_entry(item)
            node.entries.append(entry)
            parts += [entry.source, *(slot for slot in entry.slots if isinstance(slot, Expr))]
            scope |= frozenset(node.indices)
            if entry.source is not item and not (isinstance(item, tree.Comparison) and item.operators == ["in"]):
                break  # the rest was its list
        node.dimen = len(node.indices) if node.items else 1
        return parts + self.expect_all(filter(None, [node.condition]), scope, CONSTANT)

    def _listed(self, items: list[Expr], scope: Scope) -> tree.Braces:
        """As in glpsol, `{i in S, 'a', 'b'}` is `{i in S, {'a', 'b'}}`. The first item is checked already."""
        self.expect_all(items[1:], scope, (*CONSTANT, Kind.TUPLE))
        listed = tree.Braces(items[0].span.to(items[-1].span), items, None)
        listed.kind, listed.dimen, listed.free = Kind.SET, agree(items), frozenset().union(*(i.free for i in items))
        return listed

    def _unnamed_entry(self, source: Expr) -> tree.Entry:
        self._unnamed += source.dimen
        return tree.Entry([f"#{self._unnamed - k}" for k in range(source.dimen)], source)

    def _entry(self, item: tree.Comparison, scope: Scope) -> tree.Entry:
        pattern, source = item.operands
        self.expect(source, scope, (Kind.SET,))
        slots: list[str | Expr] = []
        for part in pattern.items if isinstance(pattern, tree.Tuple) else [pattern]:
            bare = isinstance(part, tree.Reference) and not part.subscripts and not part.suffix
            if bare and isinstance(part, tree.Reference) and part.name not in scope and part.name not in self.declared:
                if part.name in slots:
                    raise ModelError(f"the index '{part.name}' appears twice in this tuple", part.span)
                slots.append(part.name)
                self.indices_seen.add(part.name)
                self._sources[part.name] = source
            elif not isinstance(pattern, tree.Tuple):
                problem = f"the name '{part.span.text}' is already in use" if bare else "expected a new index here"
                raise ModelError(problem, part.span, "give this index a name of its own")
            else:
                slots.append(self.expect(part, scope, CONSTANT))
        if len(slots) != source.dimen:
            message = f"the members of {source.span.text} have {_plural(source.dimen, 'component')}, not {len(slots)}"
            hint = "a set of pairs is declared with 'dimen 2' or 'within A cross B'"
            if source.dimen > 1:
                hint = f"name each component, as in ({','.join(f'i{k + 1}' for k in range(source.dimen))}) in ..."
            raise ModelError(message, pattern.span, hint)
        return tree.Entry(slots, source)


def agree(nodes: list[Expr], dimen: int = 0) -> int:
    """The one dimension of some sets and tuples. `{}` takes that of the others."""
    empty = [node for node in nodes if isinstance(node, tree.Braces) and not node.items]
    for node in nodes:
        if node not in empty:
            dimen = dimen or node.dimen or 1
            if (node.dimen or 1) != dimen:
                raise ModelError(f"this has {_plural(node.dimen or 1, 'component')}, where {dimen} fit", node.span)
    for node in empty:
        node.dimen = dimen or 1
    return dimen or 1
