"""Lemmas 4 and 5: a polyline keeps its error bound and its side."""

import itertools
import random

import numpy as np
import pytest
from oracles import after, build, file_optimum

from modelc.passes import purposes
from modelc.passes.linearize.inexact import Polylines
from modelc.passes.settings import Settings

CURVES = {
    "log(x)": (np.log, 1e-3, 1e6),
    "log2(x)": (np.log2, 1, 1e7),
    "sqrt(x)": (np.sqrt, 0, 1e4),
    "exp(x)": (np.exp, -12, 12),
    "x ^ 2": (np.square, -50, 50),
    "x ^ 3": (lambda x: x**3, -20, 20),
    "x ^ 1.5": (lambda x: x**1.5, 0, 100),
    "1 / x": (lambda x: 1 / x, 0.01, 100),
    "x ^ -2": (lambda x: x**-2.0, -30, -0.1),
}


def polyline(model_file, term, low, high, eps, sense="maximize", outer=False):
    model = build(model_file(f"var x >= {low!r}, <= {high!r}; {sense} z: {term};")).written
    settings = Settings(eps, outer=outer)
    return after(model, purposes.FILE, settings).notes[Polylines].approximations[0]


@pytest.mark.parametrize("term", CURVES)
@pytest.mark.parametrize(("sense", "outer"), list(itertools.product(("maximize", "minimize"), (False, True))))
def test_error_and_side(term, sense, outer, model_file):
    function, least, most = CURVES[term]
    pick = random.Random(term + sense)
    for eps, (low, high) in zip(
        (0.05, 0.2, 0.002), [(least, most), *(sorted(pick.uniform(least, most) for _ in "ab") for _ in "ab")]
    ):
        line = polyline(model_file, term, low, high, eps, sense, outer)
        assert (line.x[0], line.x[-1]) == (low, high)
        x = np.concatenate([np.linspace(a, b, 200) for a, b in itertools.pairwise(line.x)])
        true, error = function(x), np.interp(x, line.x, line.y) - function(x)
        noise = 1e-11 * (1 + np.abs(true))
        assert (np.abs(error) <= np.maximum(eps * np.abs(true), eps / 1000) + noise).all()
        assert (error * (1 if (sense == "maximize") != outer else -1) <= noise).all()


@pytest.mark.parametrize("term", ["log2(x)", "sqrt(x)"])
def test_no_breakpoint_is_spare(term, model_file):
    function, low, high = CURVES[term]
    line = polyline(model_file, term, low, high, 0.05)
    assert len(line.x) > 5
    for a, b, c in zip(line.x, line.x[1:], line.x[2:]):
        longer = min(a + 1.01 * (b - a), c)
        x = np.concatenate([np.linspace(a, longer, 2000), a + (longer - a) * np.logspace(-9, 0, 2000)])
        error = function(x) - np.interp(x, [a, longer], function(np.array([a, longer])))
        assert (error > np.maximum(0.05 * np.abs(function(x)), 5e-5)).any()


@pytest.mark.parametrize("literal", [False, True])
@pytest.mark.parametrize("eps", [0.1, 0.01])
def test_the_optimum_of_the_file_is_within_eps_and_below(eps, literal, model_file, tmp_path):
    path = model_file("""var p{1..3} >= 0; var r; maximize z: r;
        s.t. c{i in 1..3}: r <= log2(1 + 100 * i * p[i]); s.t. budget: sum{i in 1..3} p[i] <= 7;""")
    true = np.log2(1 + 700 / (1 + 1 / 2 + 1 / 3))
    assert (1 - eps) * true <= file_optimum(path, tmp_path, eps=eps, literal=literal) <= true


@pytest.mark.parametrize("sense", ["maximize", "minimize"])
def test_a_continuous_product_keeps_its_stated_error(sense, model_file, tmp_path):
    pick = random.Random(sense)
    for _ in range(6):
        x, y = pick.uniform(-2, 3), pick.uniform(1, 9)
        # The point is pinned by two rows together, which interval propagation cannot see.
        text = f"""var x >= -2, <= 3; var y >= 1, <= 9; {sense} z: x * y;
            s.t. a: x + y = {x + y}; s.t. b: x - y = {x - y};"""
        loss = (x * y - file_optimum(model_file(text), tmp_path)) * (1 if sense == "maximize" else -1)
        assert -1e-5 <= loss <= 0.05 / 20 * 5 * 8


def test_few_whole_values_are_exact(model_file, tmp_path):
    path = model_file("var n integer >= 0, <= 40; maximize z: 10 * sqrt(n) - n;")
    assert not build(path).lowered.model.is_approximate
    assert file_optimum(path, tmp_path) == pytest.approx(25)


def test_products_in_different_units_share_the_parabola(model_file, tmp_path):
    text = """var a >= 0, <= 2; var b >= 0, <= 2; var c >= 0, <= 1; var d >= 0, <= 1;
    s.t. least_c: c >= 1e-9; s.t. least_d: d >= 1e-9; maximize z: a * b + c * d;"""
    assert file_optimum(model_file(text), tmp_path, notify=lambda _: None) == pytest.approx(5)
