"""Random models of interchangeable slots around an LP, and their optima by brute force, with no help from modelc."""

import itertools
import math
import random
from dataclasses import dataclass

import highspy
import numpy as np

BINARIES = ["p", "q", "s"]
TERMS = [  # as the model has them, and in Python where that differs
    *("a", "b", "p", "q", "s", "a*b", "p*a", "(1-q)*(a+b)", "s*(a-b)", "p*q", "a*a"),
    *("min(a,b)", "max(a,b,2*p)", "abs(a-b)", "floor((a+b)/2)", "a mod 2|a % 2"),
    "(if a+p >= b+1 then 1 else 0)|(a+p >= b+1)",
]


def _in_slot(term):
    text = term.split("|")[0]
    return "".join(f"{word}[t]" if word in ("a", "b", *BINARIES) else word for word in _words(text))


def _words(text):
    return ["".join(letters) for _, letters in itertools.groupby(text, str.isalpha)]


def _value(terms, pattern):
    return sum(weight * eval(term.split("|")[-1], {"floor": math.floor}, pattern) for weight, term in terms)


def _text(terms, unit=1):
    return " + ".join(f"({weight * unit!r}) * ({_in_slot(term)})" for weight, term in terms)


@dataclass
class BlockModel:
    slots: int
    ranges: dict
    rows: list  # guard, its value, terms, side
    precedences: list  # guard, its value, before, after
    room: int  # the places range from 1 to this
    totals: list  # the terms of each
    lp: np.ndarray  # rows over three continuous variables, the totals and 1, each at most 0
    cost: np.ndarray  # over the same, minimized
    is_equation: list
    units: list  # of the slots' rows, the LP's rows, its variables and the objective
    kind: str  # of the places

    def text(self):
        slot_unit, row_unit, unit, worth = self.units
        lines = [f"set T := 1..{self.slots};", f"var place{{1..3, T}} {self.kind} >= 1, <= {self.room};"]
        lines += [f"var {name}{{T}} integer >= {low}, <= {high};" for name, (low, high) in self.ranges.items()]
        lines += [f"var {name}{{T}} binary;" for name in BINARIES]
        lines += [f"var u{{1..3}} >= 0, <= {20 * unit!r};"]
        for k, (guard, value, terms, side) in enumerate(self.rows):
            row = f"{_text(terms, slot_unit)} <= {side * slot_unit!r}"
            lines.append(f"s.t. row{k}{{t in T}}: {guard}[t] = {value} ==> {row};")
        for k, (guard, value, before, after) in enumerate(self.precedences):
            row, is_off = f"place[{before},t] + 1 <= place[{after},t]", f"(1 - {guard}[t])" if value else f"{guard}[t]"
            row = f"{row} + {self.room} * {is_off}" if k % 2 else f"{guard}[t] = {value} ==> {row}"
            lines.append(f"s.t. order{k}{{t in T}}: {row};")
        columns = [f"u[{k}] / {unit!r}" for k in (1, 2, 3)]
        columns += [*(f"(sum{{t in T}} ({_text(terms)}))" for terms in self.totals), "1"]

        def form(row):
            return " + ".join(f"({weight!r}) * {column}" for weight, column in zip(row.tolist(), columns) if weight)

        for k, (row, is_equation) in enumerate(zip(self.lp, self.is_equation)):
            lines.append(f"s.t. link{k}: {form(row * row_unit)} {'=' if is_equation else '<='} 0;")
        return "\n".join([*lines, f"{'minimize' if worth > 0 else 'maximize'} goal: {form(self.cost * worth)};"])

    def _holds(self, pattern):
        if any(pattern[guard] == value and _value(terms, pattern) > side for guard, value, terms, side in self.rows):
            return False
        pairs = [(before, after) for guard, value, before, after in self.precedences if pattern[guard] == value]
        orders = itertools.product(range(self.room), repeat=3)
        return any(all(place[before - 1] < place[after - 1] for before, after in pairs) for place in orders)

    def optimum(self):
        """None if it is infeasible."""
        ranges = self.ranges | dict.fromkeys(BINARIES, (0, 1))
        choices = itertools.product(*(range(low, high + 1) for low, high in ranges.values()))
        patterns = filter(self._holds, (dict(zip(ranges, choice)) for choice in choices))
        shares, totals = {tuple(_value(terms, own) for terms in self.totals) for own in patterns}, {(0, 0)}
        for _ in range(self.slots):
            totals = {(total[0] + share[0], total[1] + share[1]) for total in totals for share in shares}
        solver, values = highspy.Highs(), []
        solver.silent()
        columns = [solver.addVariable(0, 20, cost) for cost in self.cost]
        for row, is_equation in zip(self.lp.tolist(), self.is_equation):
            form = sum(weight * column for weight, column in zip(row, columns))
            solver.addConstr(form == 0 if is_equation else form <= 0)
        for total in totals:
            known = np.array([*total, 1.0])
            solver.changeColsBounds(3, np.arange(3, 6), known, known)
            solver.run()
            values += [solver.getObjectiveValue()] * (solver.getModelStatus().name == "kOptimal")
        return min(values) * self.units[-1] if values else None


def block_model(seed):
    draw = random.Random(seed)

    def terms(count, weights):
        return [(draw.choice(weights), term) for term in draw.sample(TERMS, count)]

    def guard():
        return draw.choice(BINARIES), draw.randint(0, 1)

    def unit():
        return draw.choice([1, 1, 1e-6, 0.3, 1e7])

    lp = np.array(
        [[draw.choice([0, 0, 1, 1, -1, 2]) for _ in range(3)] + [0, 0, draw.randint(-9, 1)] for _ in range(4)]
    )
    lp[np.arange(4), [0, 1, 2, 0]] = [1, 1, draw.choice([1, -1]), 2]
    lp[:2, 3:5] = [[-1, draw.choice([0, 0, 1, -2])], [0, draw.choice([-1, -1, 1, -3])]]
    return BlockModel(
        slots=draw.randint(2, 3),
        ranges={"a": (low := draw.randint(-2, 1), low + draw.randint(1, 3)), "b": (0, draw.randint(1, 3))},
        rows=[(*guard(), terms(draw.randint(1, 3), [1, 1, 2, -1, -3]), draw.randint(-1, 8) / 2) for _ in range(4)],
        precedences=[(*guard(), *draw.sample([1, 2, 3], 2)) for _ in range(draw.choice([0, 3, 5]))],
        room=draw.choice([2, 3, 3, 3, 4]),
        totals=[terms(draw.randint(1, 2), [1, 1, -1]) for _ in range(2)],
        lp=lp.astype(float),
        cost=np.array(
            [-1, -draw.choice([1, 2]), draw.choice([0, 1, -1]), draw.choice([0, 0, 0.5]), 0, draw.randint(0, 3)]
        ),
        is_equation=[False, draw.random() < 0.3, False, False],
        units=[unit(), unit(), unit(), unit() * draw.choice([1, -1])],
        kind=draw.choice(["", "integer"]),
    )
