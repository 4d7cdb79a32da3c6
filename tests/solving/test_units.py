"""Multiplying a row, a condition, a continuous variable or the objective by 1e-15 to 1e15 changes no answer."""

import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from oracles import READERS, build, highs_optimum, read_with_highs
from scaled_models import REALS, ScaledModel, Units
from support import ROOT

import modelc
from modelc.api.bundled import bundled_names
from modelc.solving.driver import Plan, solve_model

pytestmark = pytest.mark.slow


def quiet(_):
    pass


def status_of(best):
    return "infeasible" if best is None else "unbounded" if math.isinf(best) else "optimal"


def drawn(seed, model_file, **options):
    """The model, its units and its file."""
    model, units = ScaledModel(seed, linear=seed % 2 == 0, **options), Units(seed)
    return model, units, model_file(model.text(units))


@pytest.mark.parametrize("seed", range(60))
def test_solve_finds_and_proves_the_exact_answer(seed, model_file, highs, cbc):
    model, units, path = drawn(seed, model_file)
    compiled, (best, _) = modelc.compile(path, notify=quiet), model.best()
    for solver in (highs, cbc):
        result = modelc.solve(compiled, solver=solver, diagnose=False)
        assert result.status == status_of(best)
        if result.has_solution:
            assert result.objective / units.of["objective"] == pytest.approx(best, rel=1e-4)
            assert model.sense * (result.bound / units.of["objective"] - best) >= -1e-6 * abs(best)


@pytest.mark.parametrize("seed", range(100, 160))
def test_numbers_that_no_units_cure_give_no_false_proof(seed, model_file, highs, cbc):
    model, units, path = drawn(seed, model_file, decades=10)
    result, (best, _) = (
        modelc.solve(path, solver=(highs, cbc)[seed // 2 % 2], diagnose=False, notify=quiet),
        model.best(),
    )
    assert result.status == status_of(best) or result.reason
    if result.bound is not None and best is not None:
        assert model.sense * (result.bound / units.of["objective"] - best) >= -1e-6 * abs(best)
    if result.has_solution:
        assert model.sense * (result.objective / units.of["objective"] - best) <= 1e-5 * abs(best)


@pytest.mark.parametrize("seed", range(200, 230))
def test_an_editable_model(seed, model_file):
    model, units, path = drawn(seed, model_file)
    editable, (best, point) = modelc.EditableModel(modelc.compile(path, notify=quiet)), model.best()
    if status_of(best) != "optimal":
        assert editable.solve() in (status_of(best), "unbounded")
        return
    for name in model.integers:
        editable.fix(name, (), point[name])
    assert editable.solve() == "optimal"
    assert editable.result().objective / units.of["objective"] == pytest.approx(best, rel=1e-4)
    if (top := model.reals["p"][1]) is not None:
        with pytest.raises(modelc.ModelError, match="outside the bounds"):
            editable.fix("p", (), float(top * units.of["p"]) * 1.001)


def test_a_conflict_is_the_same_and_minimal(model_file, highs):
    infeasible = [seed for seed in range(300, 360) if ScaledModel(seed, linear=seed % 2 == 0).best()[0] is None]
    assert len(infeasible) >= 10
    for seed in infeasible:
        model, _, path = drawn(seed, model_file)
        plain, scaled = (
            modelc.solve(p, solver=highs, notify=quiet) for p in (model_file(model.text(Units(None))), path)
        )
        assert [(item.name, item.kind) for item in scaled.conflict] == [
            (item.name, item.kind) for item in plain.conflict
        ]
        rules = [model.rules[int(item.name[1:])] for item in scaled.conflict if item.kind == "constraint"]
        assert (model.best(rules)[0], scaled.conflict_is_minimal) == (None, True)


@pytest.mark.parametrize("seed", range(400, 430))
def test_another_solver_reads_the_file_and_verify_reads_its_solution(seed, cli, model_file, tmp_path):
    model, units = ScaledModel(seed, linear=seed % 2 == 0), Units(seed)
    units.of["objective"] = 1  # a file keeps the objective's value, so no scaling can help a tiny one
    path, (best, _) = model_file(model.text(units)), model.best()
    modelc.compile(path, notify=quiet).write(tmp_path / "model.lp")
    if status_of(best) != "optimal":
        assert highs_optimum(tmp_path / "model.lp") is None
        return
    reader = read_with_highs(tmp_path / "model.lp")
    reader.run()
    reader.writeSolution("model.sol", 0)
    verdict = cli("verify", path, "model.sol", "--json").json
    assert (verdict["status"], verdict["objective"]) == ("feasible", pytest.approx(best, rel=1e-5))


def test_verify_tells_a_vertex_from_a_point_just_outside(cli, model_file, tmp_path):
    rejected = 0
    for seed in range(500, 540):
        model, units, path = drawn(seed, model_file)
        best, point = model.best()
        gain = model.objective.times(model.sense).plane({name: point[name] for name in model.integers if point})
        if status_of(best) != "optimal" or not any(gain[:2]):
            continue
        # Nothing is better than the optimum, so a step uphill must break something.
        for step, status in ((0, 0), (1e-3 * (1 + abs(point["p"]) + abs(point["q"])), 1)):
            moved = {name: float((point[name] + step * np.sign(g)) * units.of[name]) for name, g in zip(REALS, gain)}
            (tmp_path / "point.json").write_text(json.dumps({"variables": point | moved}))
            assert cli("verify", path, "point.json").status == status, seed
        rejected += 1
    assert rejected >= 10


def in_other_units(model, seed):
    """Each family of rows, each continuous variable and the objective gets a factor. Also returns the last."""
    pick, unit, factor = random.Random(seed), np.ones(len(model.lower)), np.ones(len(model.row_lower))
    for variable in model.variables.values():
        if variable.forms is None and not model.integer[variable.columns].any():
            unit[variable.columns] = 10.0 ** pick.randint(-15, 15)
    for _, rows in model.row_families:
        factor[rows] = 10.0 ** pick.randint(-15, 15)

    def over_units(forms):
        return forms.with_coefficients(forms.coefficient / unit[forms.column])

    worth = 10.0 ** pick.randint(-15, 15)
    other = replace(
        model,
        lower=model.lower * unit,
        upper=model.upper * unit,
        row_parts=[over_units(model.rows) * factor],
        row_lower=model.row_lower * factor,
        row_upper=model.row_upper * factor,
        definitions=[replace(block, arguments=tuple(map(over_units, block.arguments))) for block in model.definitions],
        objective=over_units(model.objective) * worth,
    )
    return other, worth


@pytest.mark.parametrize("name", [name for name in bundled_names() if name.startswith("opt_")])
def test_a_bundled_model_in_other_units(name, highs, cbc):
    compiled, gap = build(name), 0.05 if name == "opt_o_fair" else 1e-3
    usual = solve_model(compiled.written, compiled.settings, Plan(highs, gap=gap))
    for seed, solver in enumerate((highs, cbc)):
        model, worth = in_other_units(compiled.written, f"{name}{seed}")
        result = solve_model(model, compiled.settings, Plan(solver, gap=gap))
        assert (result.status, usual.status) == ("optimal", "optimal")
        assert result.objective / worth == pytest.approx(usual.objective, rel=gap)


def test_benders_decomposition_in_other_units(cbc):
    compiled = build("opt_mimo_fd", defines={"N": 8})
    for seed in range(3):
        model, worth = in_other_units(compiled.written, seed)
        result = solve_model(model, compiled.settings, Plan(cbc))
        assert (result.objective / worth, result.decided_by["proof"]) == (pytest.approx(1.25), "benders (sat)")


@pytest.mark.parametrize("unit", [1e-15, 1e-7, 1, 1e9, 1e15])
@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("var x >= U, <= 9 * U; minimize z: x / U + 16 * U / x;", 8),
        ("var x >= -9 * U, <= 9 * U; minimize z: 1 + (x - 3 * U) ^ 2 / U ^ 2;", 1),
        ("var x >= 0, <= 9 * U; maximize z: sqrt(x) / sqrt(U) - x / U;", 0.25),
        ("var x >= 0, <= 50 * U; maximize z: log(1 + x / U) - x / U / 5;", math.log(5) - 0.8),
        ("var x >= U / 10, <= 10 * U; var y >= 0.1, <= 10; minimize z: x / U + 2 * y; c: x * y = 6 * U;", 48**0.5),
        ("var x >= 0, <= 10 * U; maximize z: 0.8 * x / U - (if x > 0 then 5) - (if x >= 7 * U then 3);", 0.6),
        ("var x >= 0; var y >= 0; c: x + y <= 4 * U; maximize z: x / (U + y) + sqrt(y / U);", 4.0505),
    ],
)
def test_curves_and_strict_inequalities(text, optimum, unit, model_file, highs, tmp_path):
    model = modelc.compile(model_file(f"param U := {unit}; {text}"))
    result = modelc.solve(model, solver=highs, gap=0.01)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=0.01))
    model.write(tmp_path / "curve.lp")
    assert highs_optimum(tmp_path / "curve.lp") == pytest.approx(optimum, rel=0.11)


def test_a_scaled_column_says_so(cli, model_file, tmp_path):
    long = "a" * 100
    path = model_file(f"""var on{{1..2}} binary; var noise{{1..2}} >= 0; var {long} >= 0;
        s.t. d{{i in 1..2}}: noise[i] = 1e-13 + 4e-11 * on[3 - i]; s.t. e: {long} = noise[1] + noise[2];
        s.t. c{{i in 1..2}}: 1e-10 * on[i] + (1 - on[i]) >= 10 * noise[i]; maximize z: on[1] + 2 * on[2];""")
    assert "scaled columns: 3" in cli("compile", path, "-o", "watts.lp").out
    text = (tmp_path / "watts.lp").read_text()
    assert "\\ scaled columns: 3; NAME.div2pK holds NAME / 2^K" in text
    assert " noise(1).mul2p" in text
    assert "holds it scaled, as noise(1).mul2p" in cli("explain", path, "noise[1]").out
    reader = read_with_highs(tmp_path / "watts.lp")
    reader.run()
    reader.writeSolution("watts.sol", 0)
    assert cli("verify", path, "watts.sol", "--json").json["objective"] == 2
    assert cli("verify", path, "watts.sol").status == 0


def test_a_row_in_watts_with_a_big_m_of_one(model_file, tmp_path):
    path = model_file("""var on{1..2} binary; maximize z: on[1] + on[2];
        s.t. c{i in 1..2}: 1e-10 * on[i] + (1 - on[i]) >= 10 * (1e-13 + 4e-11 * on[3 - i]);""")
    modelc.compile(path).write(tmp_path / "watts.lp")
    assert [reader(tmp_path / "watts.lp") for reader in READERS] == [pytest.approx(1)] * 3


def test_a_tiny_objective_gets_a_notice(cli):
    run = cli("compile", ROOT / "tests/cases/small_objective_snapped.wlm")
    assert run.err.count("small_objective_snapped.wlm:7: the objective's terms are about 4e-12") == 1
