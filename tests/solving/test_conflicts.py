"""Why a model is infeasible or unbounded."""

import itertools
import random

import pytest

import modelc
from modelc.solving import iis as diagnosis


def named(causes):
    return sorted(f"{item.name} {item.kind}".removesuffix(" constraint") for item in causes)


@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_a_conflict_has_indices_and_lines(solver, cli, model_file):
    path = model_file("""var x{1..3} >= 0, <= 4;
        minimize z: x[1];
        s.t. need{i in 1..3}: x[i] >= i;
        s.t. roomy: x[1] + x[3] <= 20;
        s.t. tight: x[2] - x[3] <= -2.5;""")
    run = cli("solve", path, "--solver", solver)
    listed = [[*line.split()[:2], line.split(".wlm:")[1][0]] for line in run.out.splitlines() if ".wlm:" in line]
    assert run.status == 1
    assert listed == [["need[2]", "constraint", "3"], ["tight", "constraint", "5"], ["x[3]", "upper", "1"]]


def test_through_the_rewrites(model_file, highs):
    path = model_file("""var x{1..3} >= 0, <= 4; var b binary; minimize z: x[1] * b;
        s.t. need{i in 1..3}: x[i] >= i; s.t. idle: sqrt(x[1] + x[3]) <= 5;
        s.t. product: x[2] * b >= 1; s.t. limit: b = 1 ==> log(1 + x[2]) <= 0.9;""")
    result = modelc.solve(path, solver=highs)
    assert (named(result.conflict), result.conflict_is_minimal) == (["limit", "need[2]", "product"], True)
    assert named(result.conflict_relies_on) == ["x[2] upper bound"]


@pytest.mark.parametrize("seed", range(10))
def test_the_conflict_is_minimal(seed, model_file, highs):
    pick, rows = random.Random(seed), {}
    points = [dict(zip("abcde", bits)) for bits in itertools.product((0, 1), repeat=5)]

    def is_feasible(names):
        return any(all(eval(rows[name], {}, point) for name in names) for point in points)

    while is_feasible(rows):
        a, b, c = pick.sample("abcde", 3)
        rows[f"r{len(rows)}"] = pick.choice([f"{a} + {b} + {c} >= 2", f"{a} * {b} + {c} <= 1", f"{a} + {b} <= 1"])
    text = "".join(f"var {name} binary;" for name in "abcde") + "".join(f"{name}: {row};" for name, row in rows.items())
    conflict = named(modelc.solve(model_file(text), solver=highs).conflict)
    assert not is_feasible(conflict)
    assert all(is_feasible(set(conflict) - {name}) for name in conflict)


def test_out_of_time_it_says_so(cli, model_file, monkeypatch):
    monkeypatch.setattr(diagnosis, "DEFAULT_SECONDS", 0.0)
    run = cli("solve", model_file("var x; var y; a: x >= 2; b: x <= 1; c: y <= 1;"))
    assert "may not be minimal" in run.out


@pytest.mark.parametrize("solver", ["cbc", "highs"])
@pytest.mark.parametrize(
    ("text", "runaway"),
    [
        ("var x >= 0; var y >= 0; var w >= 0, <= 4; maximize z: x + w; s.t. c: x - y <= 3;", ["x rises", "y rises"]),
        ("var x; var b binary; var w >= 0, <= 3; minimize z: x + b * w; s.t. c: x <= 3;", ["x falls"]),
        (
            "var n{1..2} integer >= 0; var r; maximize z: r; s.t. c{i in 1..2}: r <= n[i];",
            ["n[1] rises", "n[2] rises", "r rises"],
        ),
    ],
)
def test_what_runs_away(text, runaway, solver, model_file, request):
    result = modelc.solve(model_file(text), solver=request.getfixturevalue(solver))
    assert (result.status, named(result.runaway)) == ("unbounded", runaway)


@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_an_open_direction_does_not_hide_infeasibility(solver, model_file, request):
    path = model_file("var x; var n integer >= 0, <= 9; maximize z: x; s.t. c: 2 * n = 3;")
    assert modelc.solve(path, solver=request.getfixturevalue(solver)).status == "infeasible"
