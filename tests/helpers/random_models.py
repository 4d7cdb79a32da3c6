"""Seeded random nonlinear models, each with a plain Python twin that is solved by brute force."""

import itertools
import math
import random
from typing import NamedTuple

FUNCTIONS = {"log": math.log, "log2": math.log2, "sqrt": math.sqrt, "exp": math.exp}


class Term(NamedTuple):
    text: str
    python: str


class RandomModel:
    """Integer variables are enumerated. Continuous ones are tried on a grid, which bounds the optimum from one side."""

    namespace = FUNCTIONS

    def __init__(self, seed, curves=False, continuous=0, max_min=False):
        self.random, self.curves = random.Random(seed), curves
        pick = self.random
        self.domains, lines = {}, []
        for k in range(pick.randint(3, 5) - continuous):
            low = pick.choice([0, 0, -2, 1])
            high = low + pick.randint(1, 4)
            binary = pick.random() < 0.55
            self.domains[f"v{k}"] = range(2) if binary else range(low, high + 1)
            lines.append(f"var v{k} binary;" if binary else f"var v{k} integer >= {low}, <= {high};")
        for k in range(continuous):
            low, width = pick.choice([0, 0, -2, 1]), pick.randint(1, 4)
            self.domains[f"c{k}"] = [low + width * step / 8 for step in range(9)]
            lines.append(f"var c{k} >= {low}, <= {low + width};")
        self.maximize = pick.random() < 0.5
        self.rows = [self.constraint() for _ in range(pick.randint(1, 3))]
        lines += [f"s.t. r{k}: {row.text};" for k, row in enumerate(self.rows)]
        sense = "maximize" if self.maximize else "minimize"
        if max_min:
            parts = [self.expression(2) for _ in range(pick.randint(2, 3))]
            lines += ["var t;", f"{sense} z: t;"]
            for k, part in enumerate(parts):
                lines += [f"var q{k};", f"s.t. d{k}: q{k} = {part.text};"]
                lines.append(f"s.t. m{k}: t {'<=' if self.maximize else '>='} q{k};")
            self.objective = f"{'min' if self.maximize else 'max'}({', '.join(part.python for part in parts)})"
        else:
            objective = self.combine("{} + {}", self.expression(2), self.expression(1))
            lines.append(f"{sense} z: {objective.text};")
            self.objective = objective.python
        self.text = "\n".join(lines)

    def combine(self, text, *parts, python=None):
        return Term(
            f"({text.format(*(part.text for part in parts))})",
            f"({(python or text).format(*(part.python for part in parts))})",
        )

    def affine(self, names=None):
        names = names or list(self.domains)
        chosen = self.random.sample(names, self.random.randint(1, min(2, len(names))))
        text = " + ".join(f"{self.random.choice([1, 1, 1, -1, 2, -3, 0.5])} * {name}" for name in chosen)
        text = f"({text} + {self.random.choice([0, 0, 1, -2])})"
        return Term(text, text)

    def condition(self):
        left = self.affine([name for name in self.domains if name.startswith("v")])
        if "0.5" in left.text:
            return self.condition()
        word, right = self.random.choice(["<=", ">=", "<", ">", "=", "!="]), self.random.randint(-1, 2)
        test = self.combine(f"{{}} {word} {right}", left, python=f"{{}} {'==' if word == '=' else word} {right}")
        kind = self.random.random()
        if kind < 0.25:
            return self.combine(f"{{}} {self.random.choice(['and', 'or'])} {{}}", test, self.condition())
        return self.combine("not {}", test) if kind < 0.35 else test

    def positive(self, depth):
        return self.combine(f"abs({{}}) + {self.random.choice([0.5, 1, 2])}", self.expression(depth))

    def expression(self, depth):
        if depth == 0:
            return self.affine()
        kinds = ["sum", "difference", "product", "product", "abs", "min", "max", "if", "ratio"]
        kind = self.random.choice(kinds + ["curve", "curve", "curve", "power"] * self.curves)
        a, b = self.expression(depth - 1), self.expression(self.random.randrange(depth))
        integers = self.affine([name for name in self.domains if name.startswith("v")])
        match kind:
            case "product":
                return self.combine("{} * {}", a, b if self.curves else integers)
            case "ratio":
                return self.combine(
                    "{} / {}", a, self.positive(0) if self.curves else self.combine("{} + 40", integers)
                )
            case "if":
                return self.combine("if {0} then {1} else {2}", self.condition(), a, b, python="{1} if {0} else {2}")
            case "curve":
                name = self.random.choice(list(FUNCTIONS))
                inside = self.combine("{} / 4", self.affine()) if name == "exp" else self.positive(depth - 1)
                return self.combine(name + "({})", inside)
            case "power":
                power = self.random.choice([2, 3])
                return self.combine(f"{{}} ^ {power}", self.affine(), python=f"{{}} ** {power}")
        layouts = {"sum": "{} + {}", "difference": "{} - {}", "abs": "abs({})", "min": "min({}, {})"}
        return self.combine(layouts.get(kind, "max({}, {})"), a, b)

    def constraint(self):
        left, word = self.expression(self.random.randint(0, 1)), self.random.choice(["<=", ">="])
        right = self.random.randint(-1, 3) * (1 if word == "<=" else -1) + self.random.choice([0, 0.37])
        row = self.combine(
            f"{{}} {word} {right}", left, python=f"{{}} {word} {right} {'+' if word == '<=' else '-'} 1e-9"
        )
        if self.random.random() < 0.4:
            condition = self.condition()
            return Term(f"{condition.text} ==> {row.text}", f"not {condition.python} or {row.python}")
        return row

    def value_at(self, point):
        return eval(self.objective, dict(self.namespace), point)

    def best(self):
        """None if no point tried is feasible."""
        feasible = " and ".join(f"({row.python})" for row in self.rows)
        function = eval(
            f"lambda {', '.join(self.domains)}: {self.objective} if {feasible} else None", dict(self.namespace)
        )
        values = [v for point in itertools.product(*self.domains.values()) if (v := function(*point)) is not None]
        return (max if self.maximize else min)(values, default=None)
