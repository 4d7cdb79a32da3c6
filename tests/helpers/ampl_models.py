"""Random models with rounding, piecewise-linear terms, counting, nested logic and trigonometry."""

import math
from fractions import Fraction
from itertools import pairwise

from random_models import FUNCTIONS, RandomModel, Term

CURVES = ["sin", "cos", "atan", "sinh", "cosh", "tanh", "asinh"]


def piecewise(breakpoints, slopes, x, zero=0):
    """The integral of the slopes, from `zero` to x."""
    ends = pairwise([-math.inf, *breakpoints, math.inf])
    return sum(slope * (min(max(x, a), b) - min(max(zero, a), b)) for slope, (a, b) in zip(slopes, ends))


class AmplModel(RandomModel):
    namespace = FUNCTIONS | {name: getattr(math, name) for name in (*CURVES, "tan", "floor", "ceil", "trunc")}
    namespace |= {"F": Fraction, "piecewise": piecewise}

    def condition(self):
        pick, simple = self.random, super().condition
        kind = pick.choice(["iff", "implies", "else", "converse", "quota", "alldiff", "mod"] + ["simple"] * 12)
        match kind:
            case "iff":
                return self.combine("{} <==> {}", simple(), simple(), python="bool({}) == bool({})")
            case "implies":
                return self.combine("{} ==> {} ==> {}", simple(), simple(), simple(), python="not {} or not {} or {}")
            case "else":
                return self.combine("{} ==> {} else {}", simple(), simple(), simple(), python="{1} if {0} else {2}")
            case "converse":
                return self.combine("{} <== {}", simple(), simple(), python="{} or not {}")
            case "quota":
                word, sign = pick.choice([("atmost", "<="), ("atleast", ">="), ("exactly", "==")])
                k, (values, listed) = pick.randint(0, 2), self.series()
                return Term(
                    f"({word} {k} {values[0]} ({values[1]} >= 1))", f"(sum(v >= 1 for v in {listed}) {sign} {k})"
                )
            case "alldiff":
                values, listed = self.series()
                return Term(f"(alldiff {values[0]} {values[1]})", f"(len(set({listed})) == 3)")
            case "mod":
                m = pick.choice([2, 3, -3])
                return self.combine(f"{{}} mod {m} = 0", self.whole(), python=f"{{}} % {m} == 0")
        return simple()

    def whole(self):
        names = self.random.sample([name for name in self.domains if name.startswith("v")], 1)
        text = f"({self.random.choice([1, 1, -1, 2, 49])} * {names[0]} + {self.random.randint(-1, 1)})"
        return Term(text, text)

    def series(self):
        """Three whole values: as a domain and a body, and as a list."""
        a, b, c = self.whole(), self.whole(), self.whole()
        body = f"(if k = 1 then {a.text} else if k = 2 then {b.text} else {c.text})"
        return ("{k in 1..3}", body), f"[{a.python}, {b.python}, {c.python}]"

    def exact(self, depth):
        """Its float value has no rounding."""
        if depth == 0:
            return self.affine()
        return self.random.choice([self.combine("{} * {}", self.affine(), self.whole()), self.rounded(depth - 1)])

    def rounded(self, depth):
        pick, a = self.random, self.exact(depth)
        divisor = pick.choice(["1", "2", "3", "-3", "49", "0.25", "1.5"] + ["1e6"] * (depth == 0))
        quotient = f"F({{0}}) / F('{divisor}')"
        match pick.choice(["floor", "ceil", "trunc", "round", "div", "mod"]):
            case "round":
                return self.combine(f"round({{}} / {divisor})", a, python=f"floor({quotient} + F(1, 2))")
            case "div":
                return self.combine(f"{{}} div {divisor}", a, python=f"trunc({quotient})")
            case "mod":
                return self.combine(f"{{}} mod {divisor}", a, python=f"float(F({{}}) % F('{divisor}'))")
            case name:
                return self.combine(f"{name}({{}} / {divisor})", a, python=f"{name}({quotient})")

    def expression(self, depth):
        pick = self.random
        kinds = ["rounded", "rounded", "piecewise", "count", "old", "old"] + ["curve", "curve"] * self.curves
        match pick.choice(kinds) if depth else "old":
            case "rounded":
                return self.rounded(pick.randrange(depth))
            case "piecewise":
                points = sorted(pick.choices([-2, -0.5, 0, 1, 1.5, 3], k=pick.randint(1, 4)))
                slopes, zero = pick.choices([-3, -1, 0, 0.5, 2], k=len(points) + 1), pick.choice([0, 0, 1, -1.25])
                table = f"<<{str(points)[1:-1]}; {str(slopes)[1:-1]}>>"
                text = f"{table} ({{}}, {zero})" if zero else f"{table} {{}}"
                return self.combine(
                    text, self.expression(depth - 1), python=f"piecewise({points}, {slopes}, {{}}, {zero})"
                )
            case "count":
                (values, listed), other = self.series(), self.whole()
                if pick.random() < 0.5:
                    return Term(f"(count {values[0]} ({values[1]} > 0))", f"sum(v > 0 for v in {listed})")
                text = f"(numberof {other.text} in ({values[0]} {values[1]}, 1))"
                return Term(text, f"[*{listed}, 1].count({other.python})")
            case "curve":
                name = pick.choice([*CURVES, "tan"])
                scale = {"tan": 16, "sinh": 3, "cosh": 3}.get(name, 1)
                return self.combine(f"{name}({{}} / {scale})" if name != "tan" else "tan({} / 20)", self.affine())
        return super().expression(depth)
