import itertools
import math
import os
import random
import signal
import subprocess
import sys
import threading

import pytest

import modelc
from modelc import ModelError

KNAPSACK = """
set ITEMS := {'tent', 'stove', 'a rope'};
param worth{ITEMS}; param weight{ITEMS};
var take{ITEMS} binary;
var leave{i in ITEMS} = 1 - take[i];
var load = sum{i in ITEMS} weight[i] * take[i];
var unused integer >= 2, <= 9;
maximize total: sum{i in ITEMS} worth[i] * take[i];
s.t. limit: load <= 10;
data;
param: worth weight := tent 12 6  stove 9 5  'a rope' 8 5;
"""


@pytest.fixture
def edit(model_file):
    return lambda text=KNAPSACK, **options: modelc.EditableModel(modelc.compile(model_file(text), **options))


def test_a_relaxation_is_a_bound_and_never_the_objective(edit):
    model = edit()
    model.relax()
    assert model.solve() == "optimal"
    assert model.linear_objective == pytest.approx(19.2)
    assert model.values("take") == pytest.approx({("tent",): 1, ("stove",): 0.8, ("a rope",): 0})
    assert (model.value("leave", "stove"), model.value("load")) == pytest.approx((0.2, 10))
    rounded = model.result()
    assert (rounded.status, rounded.objective, rounded.bound) == ("no_solution", None, pytest.approx(19.2))
    model.unrelax()
    model.solve()
    assert (model.result().status, model.result().objective) == ("optimal", 17)


def test_the_optimum_under_edits_proves_nothing(edit):
    model = edit()
    model.fix("leave", "tent", 0)
    assert model.bounds("take", "tent") == (1, 1)
    assert model.solve() == "optimal"
    result = model.result()
    assert (result.status, result.objective, result.bound) == ("feasible", 12, None)
    model.fix("take", "stove", 1)
    assert model.solve() == "infeasible"
    assert (model.result().status, model.linear_objective) == ("no_solution", None)
    model.release("take", "tent")
    model.solve()
    assert model.linear_objective == 17
    assert model.bounds("take", "stove") == (1, 1)
    model.release("take")
    assert model.bounds("take", "stove") == (0, 1)


def test_a_column_that_nothing_uses_follows_its_edits(edit):
    model = edit()
    model.bound("unused", (), lower=4.5)
    model.solve()
    assert model.value("unused") == model.result().value("unused") == 5
    model.fix("unused", (), 4.5)
    assert model.solve() == "infeasible"


def test_the_check_keeps_a_continuous_edit(edit):
    model = edit("var b binary; var u >= 0, <= 8; maximize gain: b * u - b;")
    model.bound("u", (), upper=3)
    model.solve()
    model.release()
    assert (model.result().objective, model.result().value("u")) == (2, 3)


def test_an_approximated_objective_is_not_the_models(edit):
    model = edit("var u >= 1, <= 100; maximize gain: log(u);", eps=0.2)
    model.fix("u", (), 37)
    model.solve()
    assert model.linear_objective < math.log(37) - 1e-4
    assert model.result().objective == pytest.approx(math.log(37), rel=1e-12)
    model.release()
    model.solve()
    assert (model.result().status, model.result().bound) == ("feasible", None)


def test_relaxing_a_variable_relaxes_its_digits_and_no_other(edit):
    model = edit(
        """var n integer >= 0, <= 7; var m integer >= 0, <= 7; var u >= 0, <= 1;
        maximize gain: n * u + m; s.t. a: 2 * n + u <= 8; s.t. b: 2 * m + u <= 8;"""
    )
    model.fix("u", (), 1)
    model.relax("n")
    model.solve()
    assert (model.value("n"), model.value("m")) == pytest.approx((3.5, 3))


@pytest.mark.parametrize("literal", [False, True])
def test_random_edits_agree_with_brute_force(edit, literal):
    model = edit(
        """var n{1..3} integer >= -1, <= 3;
        maximize gain: n[1] * n[2] - 2 * n[3] + abs(n[1] - n[3]); s.t. room: n[1] + n[2] - n[3] <= 1;""",
        literal=literal,
    )
    draw, ranges, statuses = random.Random(1), dict.fromkeys((1, 2, 3), (-1, 3)), set()
    for _ in range(40):
        k, low = draw.randint(1, 3), draw.randint(-1, 3)
        if draw.random() < 0.2:
            model.release("n", k)
            ranges[k] = -1, 3
        else:
            ranges[k] = low, draw.choice([low, draw.randint(low, 3)])
            model.bound("n", k, *ranges[k])
        points = itertools.product(*(range(low, high + 1) for low, high in ranges.values()))
        best = max((a * b - 2 * c + abs(a - c) for a, b, c in points if a + b - c <= 1), default=None)
        statuses.add(model.solve())
        assert model.result().objective == best
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize(
    ("text", "status", "checked"),
    [
        ("var u >= 0; maximize gain: u;", "unbounded", "no_solution"),
        ("var u >= 0; s.t. never: u <= -1;", "infeasible", "infeasible"),
        ("var u >= 1; minimize cost: 3;", "optimal", "optimal"),
    ],
)
def test_odd_models(edit, text, status, checked):
    model = edit(text)
    assert (model.solve(), model.result().status) == (status, checked)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda model: model.fix("take", "tent", 2), "only narrow"),
        (lambda model: model.bound("unused", (), lower=0), "outside the bounds of unused, 2 to 9"),
        (lambda model: model.bound("unused", (), 5, 4), "above the upper"),
        (lambda model: model.fix("take", "tent", math.nan), "finite number"),
        (lambda model: model.fix("take", "tent", "1"), "finite number"),
        (lambda model: model.fix("take", "tent", None), "finite number"),
        (lambda model: model.fix("taek", "tent", 1), "did you mean 'take'"),
        (lambda model: model.fix("take", "a cup", 1), r"take\['a cup'\] does not exist"),
        (lambda model: model.fix("take", ("tent", 1), 1), "subscripts is 1"),
        (lambda model: model.fix("load", (), 5), "defined by an expression"),
        (lambda model: model.relax("nothing"), "no variable"),
        (lambda model: model.value("load"), "call solve"),
        (lambda model: model.solve(time_limit=0), "above 0"),
        (lambda _: modelc.EditableModel("opt_mimo"), "compile first"),
    ],
)
def test_bad_calls(edit, call, words):
    with pytest.raises(ModelError, match=words):
        call(edit())


def test_ctrl_c_stops_a_solve_without_a_limit_after_polars_is_imported():
    script = """
import os, signal, threading, polars, modelc
model = modelc.EditableModel(modelc.compile("opt_mimo", defines={"N": 25}, seed=4))
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
model.solve()
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60, check=False)
    assert "KeyboardInterrupt" in ended.stderr


def test_a_limit_or_ctrl_c_stops_a_solve_and_the_next_one_works():
    model = modelc.EditableModel(modelc.compile("opt_mimo", defines={"N": 25}, seed=4))
    assert model.solve(time_limit=0.05) == "stopped"
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            model.solve(time_limit=30)
    finally:
        timer.cancel()
    model.relax()
    assert model.solve(time_limit=30) == "optimal"
