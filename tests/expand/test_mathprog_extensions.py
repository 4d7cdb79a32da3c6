"""Nonlinear expressions, once expanded, have the value that Python gives them."""

import math
import random
import re

import numpy as np
import pytest

import modelc
from modelc.api.compiled import Build
from modelc.api.loading import Request, instantiate
from modelc.ir.evaluation import complete

DECLARATIONS = "set I := 1..3; var x{I} >= -2, <= 3; var b{I} binary; var v{i in I} = 2 * x[i] - b[4-i];\n"
# MathProg text and Python text. E is an expression, C a condition; F and D are the same inside the scope of j.
LEAVES = [("x[i]",) * 2, ("b[i]",) * 2, ("x[1]",) * 2, ("v[i]", "(2 * x[i] - b[4-i])"), ("(i - 2)",) * 2, ("1.5",) * 2]
NUMBERS = [
    *((text, text) for text in ("(E + E)", "(E - E)", "(E * E)", "(-E)", "abs(E)", "min(E, E)", "max(E, E, E)")),
    *((text, text) for text in ("(E / (1 + abs(E)))", "log(1 + abs(E))", "sqrt(abs(E))", "exp(min(E, 2))")),
    ("E^2", "E**2"),
    ("(E)^(i - 1)", "(E)**(i - 1)"),
    ("2^min(E, 3)", "2**min(E, 3)"),
    ("(E less E)", "max(E - E, 0)"),
    ("(if C then E else E)", "choose(C, E, E)"),
    ("(if C then E)", "choose(C, E, 0)"),
    ("(sum{j in I: j != i} F)", "sum(F for j in (1, 2, 3) if j != i)"),
    ("(prod{j in 2..i} F)", "prod(F for j in range(2, i + 1))"),
    ("(max{j in 1..i} F)", "max(F for j in range(1, i + 1))"),
]
TESTS = [("x[i] >= 0.5",) * 2, ("x[1] < x[i]",) * 2, ("b[i] = 1", "b[i] == 1"), ("b[1] != b[i]",) * 2, ("i > 1",) * 2]
CONDITIONS = [
    *((text, text) for text in ("(C and C)", "(C or C)", "(not C)", "(-1 <= x[i] <= i)")),
    ("(forall{j in 2..i} D)", "all(D for j in range(2, i + 1))"),
    ("(exists{j in 2..i} D)", "any(D for j in range(2, i + 1))"),
]


def expression(draw, kind, depth, index):
    shallow, deep = (LEAVES, NUMBERS) if kind in "EF" else (TESTS, CONDITIONS)
    texts = draw.choice(deep if depth else shallow)
    inner = f"i{depth}"
    texts = [re.sub(r"\bi\b", index, text).replace("j", inner) for text in texts]
    parts = [expression(draw, c, depth - 1, inner if c in "FD" else index) for c in texts[0] if c in "ECFD"]
    filled = []
    for language, text in enumerate(texts):
        remaining = iter(parts)
        filled.append("".join(f"({next(remaining)[language]})" if c in "ECFD" else c for c in text))
    return filled


@pytest.mark.parametrize("seed", range(4))
def test_random_expressions(model_file, seed):
    draw = random.Random(seed)
    pairs = [expression(draw, "E", 3, "i") for _ in range(25)]
    text = DECLARATIONS + "".join(f"var e{k}{{i in I}} = 0 * x[i] + {pair[0]};\n" for k, pair in enumerate(pairs))
    model = Build(instantiate(Request(model_file(text)))).written
    for _ in range(5):
        x, b = [draw.randint(-4, 6) / 2 for _ in range(3)], [draw.randint(0, 1) for _ in range(3)]
        point = complete(model, np.pad(x + b, (0, len(model.lower) - 6)))
        names = vars(math) | {"x": [0, *x], "b": [0, *b], "choose": lambda test, one, other: one if test else other}
        for k, (written, python) in enumerate(pairs):
            expected = [eval(python, names | {"i": i}) for i in (1, 2, 3)]
            assert model.variables[f"e{k}"].values(point) == pytest.approx(expected, abs=1e-9), written


def test_random_numbers_follow_the_seed(model_file):
    path, notices = model_file("param p{1..50} := Uniform(2, 3);"), []
    first, again, other = (modelc.compile(path, seed=seed, notify=notices.append).param("p") for seed in (1, 1, 2))
    assert first == again != other
    assert len(set(first.values())) == 50 and all(2 <= value < 3 for value in first.values())
    assert "differ from those of glpsol" in notices[0]


def test_a_large_computed_param_is_checked_like_a_small_one(model_file):
    text = "param d{i in 1..150, j in 1..150} := i * j + 1 / (i + j), <= LIMIT; var x; minimize z: x;"
    text += "s.t. c: x >= sum{i in 1..150, j in 1..LAST} d[i,j];"

    def bound(limit, last):
        return modelc.solve(model_file(text.replace("LIMIT", limit).replace("LAST", last)), solver="highs").objective

    assert bound("1e9", "150") == pytest.approx(sum(i * j + 1 / (i + j) for i in range(1, 151) for j in range(1, 151)))
    with pytest.raises(modelc.ModelError, match=r"d\[1,151\] does not exist"):
        bound("1e9", "151")
    with pytest.raises(modelc.ModelError, match=r"d\[150,150\] = 22500"):
        bound("22499", "150")
