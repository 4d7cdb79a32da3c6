"""Big-M rows go to a solver as indicator rows only where that changes no solution."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from random_models import RandomModel

import modelc
from modelc import registry
from modelc.ir.forms import Forms
from modelc.ir.matrix import Matrix
from modelc.solving.backends import process
from modelc.solving.backends.indicators import with_indicators
from modelc.solving.backends.job import Job

POINTS = np.array(list(itertools.product((0, 1), (0, 1), range(-2, 3), range(4))), float)


def holds(matrix, point):
    activity = matrix.rows.value(point)
    return bool(((matrix.row_lower <= activity) & (activity <= matrix.row_upper)).all())


def test_the_points_stay_the_same():
    made = 0
    for seed in range(300):
        draw = np.random.default_rng(seed)
        table = draw.integers(-2, 3, (2, 4)) * 1.0
        table[[0, 1], draw.integers(0, 3, 2)] = draw.choice([-12, -9, -7, 7, 9, 12], 2)
        side, kind = draw.integers(-12, 13, 2) * 1.0, draw.choice(["<=", ">=", "<=", ">=", "range"], 2)
        sides = np.where(kind == "<=", -np.inf, side - 9 * (kind == "range")), np.where(kind == ">=", np.inf, side)
        rows = Forms.from_table(table, np.arange(4)).merged()
        matrix = Matrix(rows, *sides, POINTS.min(axis=0), POINTS.max(axis=0), np.ones(4, bool), np.zeros(4), 0.0, False)
        job = with_indicators(Job(matrix), 3.0)
        made += job.indicators is not None
        for point in POINTS if job.indicators else ():
            implied = [point[z] != on or point[at] @ a <= b for z, on, at, a, b in job.indicators]
            assert (holds(job.matrix, point) and all(implied)) == holds(matrix, point), seed
    assert made >= 30


@pytest.fixture
def indicator_counts(monkeypatch):
    counts = []

    def counted(job, least):
        job = with_indicators(job, least)
        counts.append(len(list(job.indicators or ())))
        return job

    monkeypatch.setattr(process, "with_indicators", counted)
    return counts


@pytest.mark.parametrize("name", ["scip", "gurobi", "cplex"])
def test_random_models_against_brute_force(name, indicator_counts, monkeypatch, request):
    monkeypatch.setitem(registry.BACKENDS.loaded, name, replace(registry.BACKENDS[name], least_indicator=1.0))
    for seed in range(500, 525):
        model = RandomModel(seed)
        result = modelc.solve(text=model.text, solver=request.getfixturevalue(name), strategy="direct", diagnose=False)
        best = model.best()
        assert result.status == ("infeasible" if best is None else "optimal"), seed
        assert best is None or result.objective == pytest.approx(best, rel=1e-4, abs=1e-9), seed
    assert sum(map(bool, indicator_counts)) >= 8


@pytest.mark.parametrize(("name", "bound", "count"), [("scip", 5, 0), ("scip", 500, 2), ("cplex", 500, 0)])
def test_only_a_big_m_that_is_large_for_that_solver_becomes_one(name, bound, count, indicator_counts, request):
    text = f"""var a >= 0, <= {bound}; var b >= 0, <= {bound}; var first binary; minimize z: a + b;
        s.t. one: first = 1 ==> b >= a + 2; s.t. other: first = 0 ==> a >= b + 3;"""
    assert modelc.solve(text=text, solver=request.getfixturevalue(name)).objective == pytest.approx(2)
    assert sum(indicator_counts) == count
