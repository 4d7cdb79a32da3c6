"""What has indices or cases: sums, quantifiers, sets and conditionals."""

from __future__ import annotations

from modelc.report.latex.boxes import (
    SCRIPT,
    Box,
    Math,
    breakable,
    broken,
    deeper,
    enclosed,
    listed,
    operator,
    script_width,
    sealed,
    tex,
    width,
    words,
)
from modelc.report.latex.formulas import Arithmetic, Formula, Level, number, phrase
from modelc.syntax import tree
from modelc.syntax.tree import Expr

_LIMIT_WIDTH = 11.0  # under a sum, before its conditions are stacked
_MAX_CASES = 12
_CASE_SHARE = 0.65  # of a line, for one row of a case
_COLON = [Box(":", 0.85, 0.55)]


def conjuncts(node: Expr | None) -> list[Expr]:
    if isinstance(node, tree.Chain) and node.operators[0] == "and":
        return node.operands
    return [node] if node else []


class Typesetter(Arithmetic):
    small: Typesetter

    def formula(self, node: Expr) -> Formula:
        match node:
            case tree.Range():
                return self._range(node)
            case tree.Braces():
                return self._set(node)
            case tree.Conditional():
                return self._cases(node)
            case tree.Iterated(operator="setof"):
                return self._builder(self.value(node.body).at(Level.INFIX), self.clauses(node.domain))
            case tree.Iterated(operator="forall" | "exists"):
                boxes = [Box("\\" + node.operator + r"\,", 0.75), *listed(self.clauses(node.domain), lead=r"\;")]
                if not (isinstance(node.body, tree.Literal) and node.body.value == 1):
                    boxes += [*_COLON, *breakable(self.formula(node.body).boxes, 1.0)]
                return Formula(boxes, Level.PHRASE)
            case tree.Iterated(operator="count"):
                members = self._tuple(self.indices(node.domain.indices))
                counted = self._builder(members, [*self.clauses(node.domain), deeper(self.formula(node.body).boxes)])
                return Formula(enclosed(r"\lvert", counted.boxes, r"\rvert"))
            case tree.Iterated(operator="alldiff"):
                return self._function("alldiff", [self._each(node)])
            case tree.Iterated(operator="each"):
                return Formula(enclosed("(", self._each(node), ")"))
            case tree.Piecewise():
                lists = [
                    listed(self.value(item).at(Level.INFIX) for item in own) for own in (node.breakpoints, node.slopes)
                ]
                table = enclosed(
                    r"\langle", [*lists[0], Box(";", 0.45), *breakable(lists[1], 5.0, r"\;", 0.3)], r"\rangle"
                )
                arguments = listed(self.value(item).boxes for item in filter(None, (node.argument, node.zero)))
                return Formula([*table, *enclosed("(", arguments, ")")], Level.POWER)
            case tree.Iterated():
                return self._large(node)
        return super().formula(node)

    def _each(self, node: tree.Iterated) -> Math:
        clauses = breakable(listed(self.clauses(node.domain), lead=r"\;"), 2.0)
        return [*self.value(node.body).at(Level.INFIX), *_COLON, *clauses]

    def indices(self, names: list[str]) -> list[Math]:
        return [self.element(name, [], True).boxes for name in names]

    @staticmethod
    def _tuple(items: list[Math]) -> Math:
        return items[0] if len(items) == 1 else enclosed("(", listed(items, 30.0), ")")

    def clauses(self, domain: tree.Braces) -> list[Math]:
        """Each entry, and each part of the condition."""
        clauses = []
        for entry in domain.entries:
            slots = [self.indices([s])[0] if isinstance(s, str) else self.value(s).at(Level.INFIX) for s in entry.slots]
            source = deeper(self.formula(entry.source).at(Level.INFIX))
            clauses.append([*self._tuple(slots), *operator(r"\in", 25.0, 0.67), *source])
        conditions = conjuncts(domain.condition)
        return clauses + [
            deeper(self.formula(item).at(Level.RELATION if conditions[1:] else Level.PHRASE)) for item in conditions
        ]

    def _builder(self, member: Math, clauses: list[Math]) -> Formula:
        return Formula(enclosed(r"\{", [*member, *_COLON, *breakable(listed(clauses, lead=r"\;"), 2.0)], r"\}"))

    def _range(self, node: tree.Range) -> Formula:
        first, last = (self.value(end).at(Level.INFIX) for end in (node.first, node.last))
        items = [first, [Box(r"\dots", 1.35)], last]
        if node.step:
            step = self.value(node.step)
            is_whole = isinstance(node.first, tree.Literal) and isinstance(node.step, tree.Literal)
            ends = [getattr(item, "value", "") for item in (node.first, node.step)]
            if is_whole and all(isinstance(value, float) and value.is_integer() for value in ends):
                items.insert(1, number(float(ends[0]) + float(ends[1])).boxes)
            else:
                items.insert(1, [*self.value(node.first).at(Level.SUM), *operator("+", 6.0), *step.at(Level.OPEN)])
        return Formula(enclosed(r"\{", listed(items, 12.0), r"\}"))

    def _set(self, node: tree.Braces) -> Formula:
        if not node.items:
            return Formula([Box(r"\emptyset", 0.5)])
        if not node.entries:
            return Formula(enclosed(r"\{", listed(self.value(item).at(Level.INFIX) for item in node.items), r"\}"))
        if node.condition is None and all(index[0] == "#" for index in node.indices) and not self._is_sliced(node):
            sources = [self.formula(entry.source) for entry in node.entries]
            boxes = [box for source in sources for box in (*operator(r"\times", 6.0), *source.at(Level.PRODUCT))]
            return Formula(boxes[1:], Level.INFIX) if len(sources) > 1 else sources[0]
        clauses = self.clauses(node)
        if len(node.entries) == 1 and node.condition and not self._is_sliced(node):
            return self._builder(clauses[0], clauses[1:])
        return self._builder(self._tuple(self.indices(node.indices)), clauses)

    @staticmethod
    def _is_sliced(domain: tree.Braces) -> bool:
        return any(isinstance(slot, Expr) for entry in domain.entries for slot in entry.slots)

    def _limits(self, domain: tree.Braces) -> tuple[Math, Math]:
        """What stands below and above a large operator."""
        source = domain.entries[0].source
        if len(domain.entries) == 1 and not domain.condition and isinstance(source, tree.Range) and not source.step:
            first, last = (self.small.value(end).at(Level.INFIX) for end in (source.first, source.last))
            if domain.indices and script_width(first) + script_width(last) <= 2 * _LIMIT_WIDTH:
                return [*self.indices(domain.indices)[0], *operator("=", None), *first], last
        below = listed(self.small.clauses(domain), 0.0)
        if self._is_sliced(domain) and domain.indices:  # say which indices run, as the others are fixed
            below = [*listed(self.indices(domain.indices), 30.0), Box(r":\,", 0.5), *breakable(below, 20.0)]
        return below, []

    def _large(self, node: tree.Iterated) -> Formula:
        below, above = self._limits(node.domain)
        if above and node.operator in ("min", "max"):
            below = listed(self.small.clauses(node.domain))
            above = []
        body = self.value(node.body).at(Level.OPEN)
        narrow = [Box(box.tex, box.width - box.glue, cost=box.cost, lead=box.lead) for box in below]
        lines = broken(narrow, _LIMIT_WIDTH / SCRIPT, 0.0)
        limit = tex(below) if len(lines) == 1 else r"\substack{" + r" \\ {} ".join(map(tex, lines)) + "}"
        # Beside the operator, as in a fraction, the limits take more room than under it.
        size = max(*map(script_width, lines), script_width(above)) + (1.3 if node.operator in ("sum", "prod") else 2.1)
        if not self.fits(size, below, above):
            head = [Box("\\" + node.operator, 2.0, height=1), *enclosed("[", listed(self.clauses(node.domain)), "]")]
        else:
            text = rf"\{node.operator}_{{{limit}}}" + (f"^{{{tex(above)}}}" if above else "")
            head = sealed(text, size, below, above, height=int(not self.compact))
        return Formula([*head, *breakable(deeper(body), 40.0)], Level.OPEN)

    def _cases(self, node: tree.Conditional) -> Formula:
        branches: list[tuple[Math, Math]] = []
        rest: Expr | None = node
        while isinstance(rest, tree.Conditional):
            branches.append((self.value(rest.then).at(Level.INFIX), self.formula(rest.condition).boxes))
            rest = rest.otherwise
        otherwise = self.value(rest).at(Level.INFIX) if rest else number(0.0).boxes
        values = [*(value for value, _ in branches), otherwise]
        conditions = [*([*words("if "), *condition] for _, condition in branches), words("otherwise")]
        beside = list(zip(values, conditions))
        # Where values and conditions are too wide to stand side by side, each condition goes below its value.
        below: list[tuple[Math, Math]] = [
            ([*indent, *line], [])
            for value, condition in beside
            for part, indent in ((value, []), (condition, [Box(r"\qquad", 2.0)]))
            for line in broken(part, _CASE_SHARE * self.room, 0.0)
        ]
        for rows in () if self.compact else (beside, below):
            size = sum(max(map(width, column)) for column in zip(*rows)) + 2.2
            if len(rows) <= _MAX_CASES and self.fits(size, *values, *conditions):
                text = r" \\ {} ".join(" & ".join(map(tex, filter(None, row))) for row in rows)
                text = rf"\begin{{cases}} {text} \end{{cases}}"
                return Formula(sealed(text, size, *values, *conditions, height=2), Level.INFIX)
        parts: list[Math | str] = []
        for value, test in branches:
            parts += ["if ", test, " then ", value, " else "]
        return phrase(*parts, otherwise)
