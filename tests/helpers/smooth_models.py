"""Random models of two continuous variables and two binaries, with terms for each identity and each edge of a domain.

Each term is written twice: as model text, and in NumPy with the manual's rule for terms that have no value. A grid then
gives a point that no bound may beat.
"""

import functools
import itertools
import random
import re
from typing import NamedTuple

import numpy as np

NAN = np.nan


def log(a):
    return np.log(np.where(a > 0, a, NAN))


def over(a, b):
    return a / np.where(b != 0, b, NAN)


def root(a, slack=1e-9):
    return np.sqrt(np.where(a >= -slack, np.maximum(a, 0), NAN))


def lse(*exponents):
    return functools.reduce(np.logaddexp, exponents)


def on(z, value):
    """Times a binary, or at its limit: 0 where z is."""
    return np.where(z == 0, 0.0, z * value)


# The pass that a term is for, its text, and its value. x and y are at least 0 unless SIGNED; a, b and c are positive.
TERMS = [
    ("limits", "X*log(X)", "on(x, log(x))"),
    ("limits", "X*log(X/(Y + a))", "on(x, log(x / (y + a)))"),
    ("limits", "X*(b + log(X/a))", "on(x, b + log(x / a))"),
    ("limits", "X*log2(1 + a*Y/(b*X))", "on(x, log(1 + over(a * y, b * x)) / np.log(2))"),
    ("limits", "log(1 + Y*(c/X))*X*a", "a * on(x, log(1 + over(c * y, x)))"),
    ("limits", "z*(X*log(1 + Y/X))", "on(z, on(x, log(1 + over(y, x))))"),
    ("logs", "log2(1 + c*X/(a + b*Y))", "log(1 + c * x / (a + b * y)) / np.log(2)"),
    ("outcome", "log(1 + 30*X/(0.1 + 20*Y + X))", "log(1 + 30 * x / (0.1 + 20 * y + x))"),
    ("logs", "log((X + a)*(Y + b))", "log((x + a) * (y + b))"),
    ("logs", "log10((X + a)/(Y + b))", "log((x + a) / (y + b)) / np.log(10)"),
    ("logs", "log(exp(a*X - Y)/(Y + b))", "a * x - y - log(y + b)"),
    ("logs", "log((X + a)^3)", "3 * log(x + a)"),
    ("quotient", "X/(X + a)", "over(x, x + a)"),
    ("quotient", "(X + Y + a)/(2*X + 2*Y + b)", "over(x + y + a, 2 * x + 2 * y + b)"),
    ("quotient", "Y*(a/(X + b))", "y * over(a, x + b)"),
    ("collect", "(z*log(a/(z + w)) + w*log(b/(z + w)))", "on(z, log(over(a, z + w))) + on(w, log(over(b, z + w)))"),
    ("collect", "(z*log(1 + z + 2*w) + 2*w*log(1 + z + 2*w))", "(z + 2 * w) * log(1 + z + 2 * w)"),
    ("collect", "(X*log(a + X + Y) + Y*log(a + X + Y))", "(x + y) * log(a + x + y)"),
    ("gate", "z*log(a + b*X)", "on(z, log(a + b * x))"),
    ("gate", "(1 - w)*(X - a)^2", "(1 - w) * (x - a) ** 2"),
    ("gate", "z*sqrt(X - a)", "on(z, root(x - a))"),
    ("gate", "z*Y*sqrt(a - X)", "on(z, y * root(a - x))"),
    ("gate", "z*(w*sqrt(X - Y) + a)", "on(z, on(w, root(x - y)) + a)"),
    ("gate", "z*a/(z + w)", "on(z, over(a, z + w))"),
    ("gate", "(if w = 1 then sqrt(X - a) else sqrt(b - Y))", "np.where(w == 1, root(x - a), root(b - y))"),
    ("gate", "(if X >= a then sqrt(X - a) else (a - X)^1.5)", "np.where(x >= a, root(x - a), root(a - x) ** 3)"),
    ("gate", "z*min(sqrt(X - a), Y)", "on(z, np.minimum(root(x - a), y))"),
    ("perspective", "(X - a)^2/(Y + b)", "over((x - a) ** 2, y + b)"),
    ("perspective", "(Y + 1)*exp(X/(Y + 1))", "(y + 1) * np.exp(over(x, y + 1))"),
    ("perspective", "(Y + a)*sqrt(X/(Y + a))", "(y + a) * root(over(x, y + a))"),
    ("quadratic", "(X^2 + X*Y + Y^2 - a*X)", "x**2 + x * y + y**2 - a * x"),
    ("quadratic", "X*(a - X)", "x * (a - x)"),
    ("quadratic", "(X*X - 2*X*Y + Y*Y)", "(x - y) ** 2"),
    ("norms", "sqrt((X - a)^2 + 2*(Y - b)^2)", "np.sqrt((x - a) ** 2 + 2 * (y - b) ** 2)"),
    ("norms", "sqrt(c + (X - Y)^2 + (Y - a)^2)", "np.sqrt(c + (x - y) ** 2 + (y - a) ** 2)"),
    ("domain", "(X + 2*Y + 0.1)/(a*X + Y + 1)", "(x + 2 * y + 0.1) / (a * x + y + 1)"),
    ("mccormick", "(X*X + 3*X*Y + Y^2)", "x * x + 3 * x * y + y * y"),
    ("mccormick", "(X - a)*(Y - b)", "(x - a) * (y - b)"),
    ("domain", "sqrt(X + Y - a)", "root(x + y - a)"),
    ("domain", "a/(z + 2*w)", "over(a, z + 2 * w)"),
    ("domain", "X/(2*z - w - 1)", "over(x, 2 * z - w - 1)"),
    ("domain", "log(z + w)", "log(z + w)"),
    ("piecewise", "(X - a)^3", "(x - a) ** 3"),
    ("piecewise", "exp(a*Y - X)", "np.exp(a * y - x)"),
]
# These have a pole, and are added so that the objective shuns it.
BARRIERS = [
    ("quotient", "X/(a + 1 - X)", "np.where(x < a + 1, over(x, a + 1 - x), NAN)", "X <= a + 1"),
    ("domain", "-log(X)", "-log(x)", ""),
    ("domain", "-log(X - Y + a)", "-log(x - y + a)", ""),
    ("logs", "-log(X*Y)", "np.where(x > 0, -log(x * y), NAN)", "X >= 0"),
    ("logs", "-log(X/(a + c*Y + X)) - log(Y/(b + c*X))", "-log(x / (a + c * y + x)) - log(y / (b + c * x))", ""),
    ("limits", "(w*a/(X*log(1 + c/X)) + c*(1 - w))", "on(w, over(a, on(x, log(1 + over(c, x))))) + c * (1 - w)", ""),
    ("gate", "(z*a/X + c*(1 - z))", "np.where(x >= 0, on(z, over(a, x)) + c * (1 - z), NAN)", "X >= 0"),
    ("gate", "(w*(b/log(1 + Y) + Y) + c*(1 - w))", "on(w, over(b, log(1 + y)) + y) + c * (1 - w)", ""),
    ("perspective", "(X + a)^2/Y", "np.where(y > 0, over((x + a) ** 2, y), NAN)", "Y >= 0"),
]
# A row, and by how much it holds.
ROWS = [
    ("clear", "c*X/(a + b*Y) >= z", "over(c * x, a + b * y) - z"),
    ("clear", "X/(a + Y) >= 0.3*z + 0.5*w", "over(x, a + y) - 0.3 * z - 0.5 * w"),
    ("clear", "w = 1 ==> log2(1 + X/(a + Y)) >= 0.5", "np.where(w == 1, log(1 + x / (a + y)) / np.log(2) - 0.5, 1)"),
    ("clear", "z = 0 ==> log(X - a) >= -1", "np.where(z == 0, log(x - a) + 1, 1)"),
    ("clear", "min(X/(a + Y), Y/(b + X)) >= 0.2", "np.minimum(over(x, a + y), over(y, b + x)) - 0.2"),
    ("clear", "X/(X + Y) <= 0.6", "0.6 - over(x, x + y)"),
    ("clear", "X/(a + Y) >= 1 or sqrt(Y + b) >= 1.5", "np.maximum(over(x, a + y) - 1, root(y + b) - 1.5)"),
    ("clear", "exp(X - Y) <= c", "c - np.exp(x - y)"),
    ("gate", "z = 1 ==> sqrt(X - a) + Y >= 1", "np.where(z == 1, root(x - a) + y - 1, 1)"),
    ("gate", "z = 0 or sqrt(X - a) >= 0.3", "np.where(z == 0, 1, root(x - a) - 0.3)"),
    ("", "X + Y <= 1 + c", "1 + c - x - y"),
    ("", "X <= 3*z", "3 * z - x"),
    ("", "Y <= 3*w", "3 * w - y"),
    ("", "z + w <= 1", "1 - z - w"),
    ("", "X*Y >= 0.3*a", "x * y - 0.3 * a"),
]
# Only in `hard` models: terms under conditions, beside poles, and with an exp inside that overflows.
HARD_TERMS = [
    ("condition", "(if X - Y >= a then log(X - Y) else Y)", "np.where(x - y >= a, log(x - y), y)"),
    ("condition", "c*(X >= a + Y)", "c * (x >= a + y)"),
    ("condition", "z*sqrt(X - a)^3", "on(z, root(x - a) ** 3)"),
    ("condition", "w*(Y - b)*sqrt(X - a)", "on(w, (y - b) * root(x - a))"),
    ("condition", "z*log(exp(sqrt(X - a)) + exp(Y))", "on(z, np.logaddexp(root(x - a), y))"),
    ("pole", "(X*log(X - Y) - Y*log(X - Y))", "(x - y) * log(x - y)"),
    ("pole", "min(c, 0.01/(X - a)^2)", "np.minimum(c, over(0.01, (x - a) ** 2))"),
    ("pole", "log(1e-4 + abs(X - Y))", "log(1e-4 + abs(x - y))"),
    ("shares", "log(exp(900*X) + exp(900*Y) + 1)/900", "lse(900 * x, 900 * y, 0 * x) / 900"),
    ("shares", "log(exp(-700*X) + b*exp(700*(Y - 3)))/700", "lse(-700 * x, 700 * (y - 3) + log(b)) / 700"),
    ("shares", "log2(exp(X) + a*exp(Y - z) + exp((X - a)^2))", "lse(x, y - z + log(a), (x - a) ** 2) / np.log(2)"),
    ("shares", "exp(X)/(exp(X) + exp(2*Y) + c)", "np.exp(x - lse(x, 2 * y, log(c) + 0 * x))"),
    ("softplus", "log(1 + exp(-1000*(X - Y)))/1000", "lse(0 * x, -1000 * (x - y)) / 1000"),
    ("softplus", "log(1 - 1/(1 + exp(400*(a - X))))/400", "-lse(0 * x, 400 * (x - a)) / 400"),
    ("logistic", "c/(1 + exp(800*(a - X)))", "c * np.exp(-lse(0 * x, 800 * (a - x)))"),
    ("logistic", "Y*exp(5*X)/(c + exp(5*X))", "y * np.exp(-lse(0 * x, log(c) - 5 * x))"),
]
HARD_BARRIERS = [
    ("pole", "1e-4/(X - a)", "np.where(x > a, over(1e-4, x - a), NAN)", "X >= a"),
    ("pole", "-0.001*log(a + 0.5 - X)", "-0.001 * log(a + 0.5 - x)", ""),
]
HARD_ROWS = [
    ("condition", "z = 1 ==> sqrt(X - a)^3 >= 0.2", "np.where(z == 1, root(x - a) ** 3 - 0.2, 1)"),
    ("condition", "w = 1 ==> (X - 1)*sqrt(Y - a) >= 0.3", "np.where(w == 1, (x - 1) * root(y - a) - 0.3, 1)"),
    ("condition", "z = 0 ==> X/(0.2 + sqrt(Y - a)) <= b", "np.where(z == 0, b - x / (0.2 + root(y - a)), 1)"),
    ("condition", "w = 1 ==> sqrt(X - a) <= 0.5*Y", "np.where(w == 1, 0.5 * y - root(x - a), 1)"),
    ("condition", "z = 1 ==> (X - a)*(Y - b) >= 0.4", "np.where(z == 1, (x - a) * (y - b) - 0.4, 1)"),
    ("condition", "Y <= z*(1 + sin(3*sqrt(X - a)))", "on(z, 1 + np.sin(3 * root(x - a))) - y"),
    ("condition", "X >= a ==> log(Y + b) >= 0.5", "np.where(x >= a, log(y + b) - 0.5, 1)"),
    ("pole", "X*log(X - Y) - Y*log(X - Y) <= -0.23", "-0.23 - (x - y) * log(x - y)"),
    ("pole", "log(X - a) >= -6", "log(x - a) + 6"),
    ("pole", "1/(X - a) <= -c", "-c - over(1, x - a)"),
    ("pole", "a/(X - Y) >= c", "over(a, x - y) - c"),
    ("shares", "w = 1 ==> log(exp(300*X) + exp(300*Y)) <= 300*a", "np.where(w == 1, a - lse(300*x, 300*y) / 300, 1)"),
]


class SmoothModel(NamedTuple):
    text: str
    sense: int
    units: tuple  # of x, of y and of the objective
    bounds: tuple
    objective: list  # of (weight, value, constants)
    rows: list  # of (slack, constants)
    offsets: tuple = (0.0, 0.0)  # of x and of y, in their units

    def at(self, x, y, z, w, slack=0.0):
        """The objective in the model's own units, for x and y in units of 1; NaN where the point is not feasible."""
        names = {**globals(), "x": x, "y": y, "z": z, "w": w, "root": functools.partial(root, slack=max(slack, 1e-9))}
        with np.errstate(all="ignore"):
            value = sum(weight * eval(text, names | constants) for weight, text, constants in self.objective)
            for text, constants in self.rows:
                value = np.where(eval(text, names | constants) >= -slack, value, NAN)
        return value * self.units[2]

    def at_result(self, result):
        """Of the values within rounding of the result's point, the nearest to its objective."""
        near = []
        for name, unit, offset in zip("xy", self.units, self.offsets):
            value = (result.value(name) - offset * unit) / unit
            near.append(value + (1e-12 * abs(value) + 1e-15 * abs(offset)) * np.array([0, -1, 1]))
        z, w = np.float64(result.value("z")), np.float64(result.value("w"))
        values = self.at(*np.meshgrid(*near), z, w, 1e-5).ravel()
        return NAN if np.isnan(values).all() else float(values[np.nanargmin(np.abs(values - result.objective))])

    def best_on_grid(self):
        """None if no point of it is feasible. Each pair of binaries is searched again around its best point."""
        found = []
        # A root's edge may hold a feasible point all by itself.
        edges = np.array([item[-1]["a"] for item in (*self.objective, *self.rows)])
        for z, w in itertools.product(map(np.float64, (0, 1)), repeat=2):
            box = self.bounds
            for _ in range(3):
                x, y = np.meshgrid(*(np.append(np.linspace(*ends, 121), np.clip(edges, *ends)) for ends in box))
                scores = self.sense * self.at(x, y, z, w) + 0 * x
                if np.isnan(scores).all():
                    break
                k = np.nanargmax(scores)
                found.append(scores.flat[k])
                box = [
                    (max(at - (high - low) / 60, least), min(at + (high - low) / 60, most))
                    for at, (low, high), (least, most) in zip((x.flat[k], y.flat[k]), box, self.bounds)
                ]
        return self.sense * max(found) if found else None


def smooth_model(seed, made_for=None, hard=False):
    """With `made_for`, one term or row is of those for that pass. A `hard` model also has offsets."""
    draw = random.Random(seed)
    offsets = tuple(draw.choice([0.0, 1e3, -5e4, 3e6, -1e9, 1e9]) if hard else 0.0 for _ in range(2))
    barriers, all_rows = BARRIERS + HARD_BARRIERS, ROWS + HARD_ROWS
    units = tuple(draw.choice([1.0, 1.0, 1e-9, 1e-3, 1e6, 1e9]) for _ in range(3))
    bounds = tuple((draw.choice([0.0, 0.0, 0.0, 0.25]), draw.choice([2.0, 3.0])) for _ in range(2))
    sense, swaps = draw.choice([1, -1]), {}

    def spelt(text):
        constants = {"a": round(draw.uniform(0.3, 1.4), 3), "b": round(draw.uniform(0.3, 2), 3)}
        swaps.update(constants, c=round(draw.uniform(1, 4), 3))
        return fill(text), dict(swaps)

    def fill(text):
        x, y = (f"({name} - {k * unit!r})" if k else name for name, k, unit in zip("xy", offsets, units))
        names = {**swaps, "X": x if units[0] == 1 else f"({x}/{units[0]})", "Y": f"({1 / units[1]!r}*{y})"}
        return re.sub(r"\b[abcXY]\b", lambda match: str(names[match[0]]), text)

    chosen = [*draw.sample(TERMS, draw.randint(1, 2)), *draw.sample(BARRIERS, draw.random() < 0.3)]
    chosen += draw.sample(ROWS, draw.randint(0, 2))
    if made_for:
        chosen[0] = draw.choice([item for item in TERMS + BARRIERS + ROWS if item[0] == made_for])
    if hard:
        chosen[0] = draw.choice(HARD_TERMS + HARD_BARRIERS + HARD_ROWS)
    chosen.append(("", "(a*X - b*Y + 0.3*c*z - 0.5*w + 5)", "a * x - b * y + 0.3 * c * z - 0.5 * w + 5"))
    summands, objective, statements, rows = [], [], [], []
    for item in chosen:
        text, constants = spelt(item[1])
        if item in all_rows:
            statements.append(text)
            rows.append((item[2], constants))
            continue
        weight = round(draw.uniform(0.5, 2), 2) * (-sense if item in barriers else draw.choice([1, -1]))
        statements += [fill(item[3])] if item in barriers and item[3] else []
        summands.append(f"({weight})*({text})")
        objective.append((weight, item[2], constants))
    lines = [
        *(
            f"var {name} >= {k * unit + low * unit!r}, <= {k * unit + high * unit!r};"
            for name, unit, k, (low, high) in zip("xy", units, offsets, bounds)
        ),
        "var z binary; var w binary;",
        f"{'maximize' if sense > 0 else 'minimize'} goal: {units[2]!r} * ({' + '.join(summands)});",
        *(f"s.t. row{number}: {text};" for number, text in enumerate(statements)),
    ]
    return SmoothModel("\n".join(lines), sense, units, bounds, objective, rows, offsets)
