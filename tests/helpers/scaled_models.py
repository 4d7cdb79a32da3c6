"""Seeded random mixed-integer models that can be written in any units, each solved exactly in fractions.

A model is a few integers, two continuous variables, and rules. Once the integers are fixed, a rule is a choice among
lists of linear inequalities, so the optimum is the best vertex over all the integer points and all the choices.
"""

import itertools
import math
import random
from fractions import Fraction
from typing import NamedTuple

REALS = ("p", "q")
FAR = Fraction(10) ** 60  # stands for a missing bound


class Sum(NamedTuple):
    """`constant + coefficient * factors`, where the factors are an integer, a real, or one of each."""

    terms: dict
    constant: Fraction

    def times(self, factor):
        return Sum({key: value * factor for key, value in self.terms.items()}, self.constant * factor)

    def plane(self, integers):
        """The coefficients of p and q, and the constant."""
        plane = dict.fromkeys((*REALS, None), Fraction(0)) | {None: self.constant}
        for factors, coefficient in self.terms.items():
            real = next((name for name in factors if name in REALS), None)
            plane[real] += coefficient * math.prod(integers.get(name, 1) for name in factors)
        return tuple(plane.values())


class Rule(NamedTuple):
    """`layout` is its text, with a place for each of its sums. They are compared with 0."""

    layout: str
    sums: list
    choices: object  # from the integers to the lists of sums of which one must be all at most 0


class Units:
    """A power of ten for each variable, row, condition and the objective. Seed None gives the model as drawn."""

    def __init__(self, seed, shifts=False):
        self._random, self._spread = random.Random(seed), 0 if seed is None else 15
        self.of = {name: self.draw() for name in (*REALS, "objective")}
        # In the model's own numbers. Some are no round number, and some bounds then stand in rows.
        offsets = [0, 1e3, -5e4, 3e6, 1e8 / 3, -1e9, 1e9] if shifts else [0]
        self.offset = {name: self._random.choice(offsets) * float(self.of[name]) for name in REALS if shifts}
        self.bounds_as_rows = shifts and self._random.random() < 0.3

    def name(self, variable):
        return f"({variable} - {self.offset[variable]!r})" if self.offset.get(variable) else variable

    def draw(self):
        return Fraction(10) ** self._random.randint(-self._spread, self._spread)

    def spell(self, total, unit):
        """The file's p is the model's p in another unit."""
        terms = [
            " * ".join(
                [
                    repr(float(value * unit / math.prod(self.of.get(name, 1) for name in factors))),
                    *map(self.name, factors),
                ]
            )
            for factors, value in total.terms.items()
        ]
        return "(" + " + ".join([*terms, repr(float(total.constant * unit))]) + ")"


class ScaledModel:
    """`decades` spreads the coefficients in a way that no units can undo. A `linear` model needs no bounds."""

    def __init__(self, seed, linear=False, decades=0):
        self._random, self._decades, self._linear = random.Random(seed), decades, linear
        pick = self._random
        self.integers = {f"b{k}": (0, 1) for k in range(pick.choice([0, 2, 3] if linear else [2, 3]))}
        if self.integers and pick.random() < 0.4:
            self.integers["n"] = pick.choice([(0, 3), (-2, 2)])
        boxes = [(0, 4), (0, 10), (-3, 3), (1, 5), (0, 1000)] + [(0, None), (0, None), (None, None)] * linear
        self.reals = {name: pick.choice(boxes) for name in REALS}
        self.rules = [self._rule() for _ in range(pick.randint(2, 4))]
        self.sense, self.objective = pick.choice([1, -1]), self._sum(4)

    def _number(self):
        size = Fraction(self._random.randint(1, 60), 10) * self._random.choice([1, -1])
        return size * Fraction(10) ** (-self._random.randint(0, self._decades) * (self._random.random() < 0.4))

    def _sum(self, most=3):
        names = [(name,) for name in (*self.integers, *REALS, *REALS)]
        if not self._linear:
            names += [(self._random.choice(list(self.integers)), name) for name in REALS]
        chosen = self._random.sample(names, self._random.randint(1, most))
        # Thirteenths keep a constant from tying with the tenths of the terms.
        return Sum({factors: self._number() for factors in chosen}, self._number() * Fraction(14, 13))

    def _rule(self):
        a, b, switch = self._sum(), self._sum(), self._random.choice(list(self.integers)[:2] or [None])
        kinds = ["row", "row", "equation"] + ["big-M", "big-M"] * bool(switch)
        match self._random.choice(kinds + ["implication", "or", "max", "min", "abs"] * (not self._linear)):
            case "equation" if any(factors[-1] in REALS for factors in a.terms):
                return Rule("{} = 0", [a], lambda _: [[a, a.times(-1)]])
            case "big-M":
                big = 10 ** self._random.choice([2, 4, 6, 9])
                a = Sum(a.terms | {(switch,): big}, a.constant - big * self._random.randint(0, 1))
                a = a if a.constant < -big / 2 else Sum(a.terms | {(switch,): -big}, a.constant)
            case "implication":
                return Rule(f"{switch} = 1 ==> {{}} <= 0", [a], lambda at: [[a] * at[switch]])
            case "or":
                return Rule("{} <= 0 or {} <= 0", [a, b], lambda _: [[a], [b]])
            case "min":
                return Rule("min({}, {}) <= 0", [a, b], lambda _: [[a], [b]])
            case "max":
                return Rule("max({}, {}) <= 0", [a, b], lambda _: [[a, b]])
            case "abs":
                b = Sum({}, abs(b.constant))
                sides = [[Sum(a.times(sign).terms, b.constant + sign * a.constant)] for sign in (1, -1)]
                return Rule("abs({}) >= {}", [a, b], lambda _: sides)
        return Rule("{} <= 0", [a], lambda _: [[a]])

    def text(self, units):
        lines = [f"var {name} integer >= {low}, <= {high};" for name, (low, high) in self.integers.items()]
        for name, ends in self.reals.items():
            bounds = [
                f"{word} {float(end * units.of[name]) + units.offset.get(name, 0)!r}"
                for word, end in zip((">=", "<="), ends)
                if end is not None
            ]
            lines.append(f"var {name} {'' if units.bounds_as_rows else ', '.join(bounds)};")
            lines += [f"s.t. {name}{k}: {name} {bound};" for k, bound in enumerate(bounds) if units.bounds_as_rows]
        for number, rule in enumerate(self.rules):
            unit = units.draw()
            sums = [units.spell(total, units.draw() if " or " in rule.layout else unit) for total in rule.sums]
            lines.append(f"s.t. c{number}: {rule.layout.format(*sums)};")
        word = "maximize" if self.sense > 0 else "minimize"
        return "\n".join([*lines, f"{word} z: {units.spell(self.objective, units.of['objective'])};"])

    def best(self, rules=None):
        """The optimum and a point that has it. The optimum is infinite if it runs away; None if there is no point."""
        box = []
        for k, (low, high) in enumerate(self.reals.values()):
            axis = Fraction(k == 0), Fraction(k == 1)
            box += [(-axis[0], -axis[1], -FAR if low is None else low), (*axis, -FAR if high is None else -high)]
        found = []
        for values in itertools.product(*(range(low, high + 1) for low, high in self.integers.values())):
            integers = dict(zip(self.integers, values))
            gain = self.objective.times(self.sense).plane(integers)
            for choice in itertools.product(
                *(rule.choices(integers) for rule in self.rules if rules is None or rule in rules)
            ):
                planes = box + [total.plane(integers) for sums in choice for total in sums]
                found += [
                    (gain[0] * p + gain[1] * q + gain[2], integers | {"p": p, "q": q}) for p, q in _vertices(planes)
                ]
        score, point = max(found, key=lambda item: item[0], default=(None, None))
        return None if score is None else self.sense * (math.inf if score > 10**40 else float(score)), point


def _vertices(planes):
    for (a, b, c), (d, e, f) in itertools.combinations(planes, 2):
        if determinant := a * e - b * d:
            p, q = (b * f - c * e) / determinant, (c * d - a * f) / determinant
            if all(g * p + h * q + i <= 0 for g, h, i in planes):
                yield p, q
