"""What the check lets through, and which proofs count."""

from dataclasses import replace

import numpy as np
import pytest
from faulty_backends import answering
from oracles import build

import modelc
from modelc.solving.backends import process
from modelc.solving.backends.certificate import certified_bound, certifies_infeasibility
from modelc.solving.backends.job import Outcome

BINARY = "var x binary; var y binary; var n integer >= 0, <= 5; var p >= 0, <= 9; var q >= 0, <= 1;"


@pytest.mark.parametrize("unit", [1e-15, 1, 1e15])
@pytest.mark.parametrize(
    ("row", "holds", "fails"),
    [
        ("U * n <= U * 1e9 * (1 - x * y)", "x 1, n 5", "x 1, y 1, n 1"),
        ("U * n <= U * 1e15 * (1 - x)", "x 1", "x 1, n 1"),
        ("U * p <= U * 1e15 * (1 - x)", "x 1", "x 1, p 0.01"),
        ("U * p <= U * 1e12 * x", "x 1, p 9", "p 0.01"),
        ("U * p >= U * (1e-3 - 1e9 * (2 - x - y))", "x 1, y 1, p 1.001e-3", "x 1, y 1, p 0.99e-3"),
        ("U * p <= U * 1e9 * (1 - q)", "q 0.5, p 9", "q 1, p 0.5"),
        ("U * (1e12 * q + p) >= U * 2", "p 2", "p 1.999"),
        ("U * (1e-10 * x + y) >= U * 1e-12", "x 1", "n 1"),
        ("U * (0 * p + 1 - x) >= U * 1e-13", "n 1", "x 1"),
        ("U * p <= U * 1e9 * max(q - 0.5, 0)", "q 0.6, p 9", "q 0.4999, p 0.5"),
        ("U * (0.1 * x + 0.2 * y + 1000.7) <= U * 1001", "x 1, y 1", "x 1, y 1, n 6"),
        ("U * (0.1 * x + 0.2 * y + p) <= U * 0.3", "x 1, y 1", "x 1, y 1, p 1e-5"),
        ("U * log(0.1 * x + 0.2 * y + 0.7) >= 0", "x 1, y 1", "y 1"),
        ("U * abs(p - 3 * q) <= 0", "p 0.3, q 0.1", "p 0.3001, q 0.1"),
        ("U * p > U * 5 or x = 1", "p 5.0001", "p 5"),
        ("U * p >= U * 5 ==> x >= 1", "p 4.9999", "p 4.9999999999"),
    ],
)
def test_a_row_is_judged_by_its_active_terms(row, holds, fails, unit, cli, model_file, tmp_path):
    path = model_file(f"param U := {unit}; {BINARY} maximize z: p + n; s.t. c: {row};")
    for values, status in ((holds, 0), (fails, 1)):
        (tmp_path / "point.sol").write_text(values.replace(", ", "\n") + "\n")
        assert cli("verify", path, "point.sol").status == status, values


def test_a_solvers_noise_is_forgiven_where_the_point_holds_without_it(cli, model_file, tmp_path):
    path = model_file("var on binary; var x >= 0; var y >= 0; a: x <= 5 * on; b: x + y >= 1; minimize z: x + y;")
    for values, status in (("x 1e-12\ny 1", 0), ("x -1e-8\ny 1", 0), ("x 1e-3\ny 0.999", 1)):
        (tmp_path / "point.sol").write_text(values + "\n")
        assert cli("verify", path, "point.sol").status == status, values


# No units bring these rows' terms together, and no bound lets a pass shrink them.
WIDE = """var a >= 0; var b {} >= 0; var c >= 0; maximize z: a + b;
    s.t. one: a + 1e-9 * b - c <= 4; s.t. two: 1e-9 * a + b + 1e-9 * c <= 6.5; s.t. three: c - b <= 1;"""


@pytest.mark.parametrize(("kind", "optimum"), [("", 18), ("integer", 17)])
@pytest.mark.parametrize("lie", [Outcome("infeasible"), Outcome("optimal", np.zeros(3), 0.0)])
def test_a_false_proof_on_bad_numbers_is_outvoted(lie, kind, optimum, model_file, monkeypatch, highs):
    honest = process.run

    def run(solver, job, *rest):
        return honest(solver, job, *rest) if job.confirms else answering(lie)

    monkeypatch.setattr(process, "run", run)
    result = modelc.solve(model_file(WIDE.format(kind)), solver=highs)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_an_unconfirmed_proof_gives_the_weaker_status_and_the_reason(cli, model_file, monkeypatch):
    honest = process.run

    def run(solver, job, *rest):
        outcome = yield from honest(solver, job, *rest)
        return replace(outcome, status="stopped", bound=None) if job.confirms else outcome

    monkeypatch.setattr(process, "run", run)
    path = model_file(WIDE.format(""), "wide.wlm")
    result = cli("solve", path, "--solver", "highs", "--json").json
    assert (result["status"], result["bound"]) == ("feasible", None)
    assert "badly conditioned" in result["reason"]
    assert "wide.wlm:2) differ by a factor of 1e+09" in cli("solve", path, "--solver", "highs").out


def test_a_certificate_needs_the_right_multipliers(model_file):
    text = "var x >= 0; var y >= 0; minimize z: x + 3 * y; a: x + y >= 2; b: x <= 1; c: y <= {};"
    feasible, infeasible = (build(model_file(text.format(most))).lowered.matrix for most in (1, 0.999))
    assert [certified_bound(feasible, np.array(y)) for y in ([3.0, -2, 0], [1.0, 0, 0], [3.0, 0, 0])] == [4, 2, None]
    assert [certifies_infeasibility(matrix, np.array([1.0, -1, -1])) for matrix in (feasible, infeasible)] == [
        False,
        True,
    ]


def test_cbc_does_not_call_an_unbounded_problem_optimal(model_file, cbc):
    path = model_file("var on binary; var p <= 1; maximize z: -p; c: 39 * p <= 1e6 * on - 3;")
    assert modelc.solve(path, solver=cbc).status == "unbounded"
