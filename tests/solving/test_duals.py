"""Duals against GLPK's, and against the change of the optimum as a side moves."""

import math
import pickle
import random
import re

import pytest
import swiglpk as glp

import modelc


def glpk_marginals(path):
    """By name: each row's dual and slack, and each column's reduced cost."""
    glp.glp_term_out(glp.GLP_OFF)
    translator, lp = glp.glp_mpl_alloc_wksp(), glp.glp_create_prob()
    assert not glp.glp_mpl_read_model(translator, str(path), 0) and not glp.glp_mpl_generate(translator, None)
    glp.glp_mpl_build_prob(translator, lp)
    glp.glp_simplex(lp, None)
    assert glp.glp_get_status(lp) == glp.GLP_OPT
    rows, columns = {}, {}
    for i in range(1, glp.glp_get_num_rows(lp) + 1):
        value = glp.glp_get_row_prim(lp, i)
        slack = min(value - glp.glp_get_row_lb(lp, i), glp.glp_get_row_ub(lp, i) - value)
        rows[glp.glp_get_row_name(lp, i)] = glp.glp_get_row_dual(lp, i), slack
    for j in range(1, glp.glp_get_num_cols(lp) + 1):
        columns[glp.glp_get_col_name(lp, j)] = glp.glp_get_col_dual(lp, j)
    glp.glp_mpl_free_wksp(translator)
    glp.glp_delete_prob(lp)
    del rows["z"]
    return rows, columns


def random_lp(seed, row_units, column_units, objective_unit):
    """Feasible, bounded and, with real coefficients, not degenerate. Rows are spelt in every way."""
    pick, size = random.Random(seed), len(column_units)
    inside, lines = [pick.uniform(-1, 1) for _ in range(size)], []
    for j, unit in enumerate(column_units):
        bounds = f"= {inside[j] * unit!r}" if j == 0 and seed % 2 else f">= {-2 * unit!r}, <= {3 * unit!r}"
        lines.append(f"var x{j} {bounds};")

    def linear(unit):
        a = [pick.uniform(-3, 3) for _ in range(size)]
        terms = " + ".join(f"({a[j] * unit / column_units[j]!r}) * x{j}" for j in range(size))
        return terms, sum(u * v for u, v in zip(a, inside)) * unit

    lines.append(f"{pick.choice(['minimize', 'maximize'])} z: {linear(objective_unit)[0]} + {objective_unit!r};")
    for i, unit in enumerate(row_units):
        terms, value = linear(unit)
        low, high = (repr(value + sign * pick.uniform(0.1, 2) * unit) for sign in (-1, 1))
        forms = [f"{terms} <= {high}", f"{terms} >= {low}", f"{high} >= {terms}", f"{low} <= {terms}"]
        forms += [f"{low} <= {terms} <= {high}", f"{high} >= {terms} >= {low}"] + [f"{value!r} = {terms}"] * (i < 2)
        lines.append(f"s.t. c{i}: {pick.choice(forms)};")
    return "\n".join([*lines, "end;\n"])


@pytest.mark.parametrize("decades", [0, 9])
@pytest.mark.parametrize("seed", range(30))
def test_an_lp_has_the_duals_of_glpk_in_any_units(seed, decades, model_file, cbc):
    pick = random.Random(seed)
    rows, columns, (worth,) = ([10.0 ** pick.randint(-decades, decades) for _ in range(n)] for n in (5, 6, 1))
    duals, reduced = glpk_marginals(model_file(random_lp(seed, [1] * 5, [1] * 6, 1)))
    result = modelc.solve(text=random_lp(seed, rows, columns, worth), solver=cbc)
    assert result.duals_of == "lp"
    found = [(result.dual(f"c{i}") * unit / worth, result.slack(f"c{i}") / unit) for i, unit in enumerate(rows)]
    assert found == [pytest.approx(pair, abs=1e-7) for pair in duals.values()]
    found = {f"x{j}": result.reduced_cost(f"x{j}") * unit / worth for j, unit in enumerate(columns)}
    assert found == pytest.approx(reduced, abs=1e-7)


SHOP = """var on{1..2} binary; var p{1..2} >= 0; s.t. need: p[1] + p[2] >= b;
    minimize z: sum{k in 1..2} (k * p[k] + on[k]);"""
SLOPES = {
    f"{SHOP} c{{k in 1..2}}: p[k] <= 3 * on[k];": "integers fixed",
    f"{SHOP} c{{k in 1..2}}: on[k] = 0 ==> p[k] <= 0; d{{k in 1..2}}: p[k] <= 3;": "integers fixed",
    "var p{1..2} >= 0, <= 9; minimize z: max(2 * p[1], 3 * p[2]) + abs(p[1] - 7) / 9; need: p[1] + p[2] >= b;": "lp",
    "var p{1..3} >= 0; maximize z: sum{k in 1..3} log(1 + k^3 * p[k] / 20); need: p[1]+p[2]+p[3] <= b;": "tangents",
    "var f{1..2} >= 1e8, <= 9e9; minimize z: 1e-27 * (f[1]^2 + 2*f[2]^2); need: (f[1] + f[2]) / 1e9 >= b;": "tangents",
    "var x >= 0, <= 9; var y >= 0, <= 9; var w; minimize z: x + 2 * y + (w - 1)^2; need: x * y >= b;": "tangents",
    """var on{1..2} binary; var p{1..2} >= 0, <= 9; maximize z: sum{k in 1..2} log(1 + k * on[k] * p[k]);
        need: sum{k in 1..2} (p[k] + on[k]) <= b;""": "integers fixed, tangents",
}


@pytest.mark.parametrize(("text", "kind"), SLOPES.items())
def test_a_dual_is_the_slope_of_the_optimum(text, kind, chosen):
    low, result, high = (modelc.solve(text=f"param b := {b}; {text}", solver=chosen, gap=1e-4) for b in (4.95, 5, 5.05))
    assert result.duals_of == kind
    assert result.dual("need") == pytest.approx((high.objective - low.objective) / 0.1, rel=5e-3)
    assert result.dual("need") != 0


PLAN = """set S := {'a', 'b c'}; var x{S} >= 0, <= 3; var n integer >= 0, <= 2; var on binary;
    var twice = 2 * n + x['a'];
    maximize z: 2 * x['a'] + x['b c'] + 5 * n - on; s.t. cap: sum{s in S} x[s] + n <= 6; s.t. own{s in S}: x[s] <= 8;
    s.t. rule: on = 1 ==> x['a'] <= 1; s.t. both: n <= 7 and n >= -1;"""


def test_the_numbers_by_name_and_in_the_command(cli, model_file):
    result = pickle.loads(pickle.dumps(modelc.solve(text=PLAN)))
    assert (result.dual("cap"), result.slack("own", "b c"), result.reduced_cost("x", ("a",))) == (1, 7, 1)
    assert (result.reduced_cost("n"), result.dual("rule"), result.slack("rule")) == (4, 0, math.inf)
    assert math.isnan(result.reduced_cost("on"))
    assert result.frame("own").to_dict("list") == {"s": ["a", "b c"], "dual": [0, 0], "slack": [5, 7]}
    printed = cli("solve", model_file(PLAN), "--duals", "--json").json
    assert (printed["duals_of"], printed["duals"]["cap"], printed["slacks"]["rule"]) == ("integers fixed", 1, None)
    assert printed["reduced_costs"] == {"x": [["a", 1]], "n": 4, "on": None}
    text = " ".join(cli("solve", model_file(PLAN), "--duals").out.split())
    assert "Duals with the integers fixed: constraint dual slack cap 1 0 own[a] 0 5" in text and "x[a] 1" in text
    for call, words in [
        (lambda: result.dual("cpa"), "did you mean 'cap'"),
        (lambda: result.dual("x", "a"), "a variable has a value and a reduced cost"),
        (lambda: result.dual("own"), "the number of its subscripts is 1"),
        (lambda: result.slack("own", "q"), "does not exist"),
        (lambda: result.dual("both"), "it has the parts both.1, both.2"),
        (lambda: result.reduced_cost("twice"), "defined by an expression"),
        (lambda: modelc.solve(text="var x >= 1; c: x <= 0;").dual("c"), "the status is infeasible"),
    ]:
        with pytest.raises(modelc.ModelError, match=re.escape(words)):
            call()


def test_a_point_that_is_not_optimal_has_no_duals():
    editable = modelc.EditableModel(modelc.compile(text="var x >= 0; maximize z: x; s.t. c: x <= 4;"))
    editable.fix("x", (), 3)
    editable.solve()
    assert editable.result().slack("c") == 1
    with pytest.raises(modelc.ModelError, match="no duals"):
        editable.result().dual("c")
