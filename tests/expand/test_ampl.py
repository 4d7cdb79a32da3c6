"""AMPL's everyday forms."""

import math
import random
import re

import numpy as np
import pytest
from ampl_models import AmplModel, piecewise
from glpk_oracle import differences
from oracles import expanded, glpk_optimum, scip_optimum

import modelc
from modelc.api.compiled import build_of
from modelc.solving.backends import process


@pytest.mark.parametrize("seed", range(60))
def test_models_of_integers_against_brute_force(seed, highs, tmp_path):
    model = AmplModel(seed, curves=seed % 3 == 0, max_min=seed % 5 == 0)
    compiled, best = modelc.compile(text=model.text, literal=seed % 7 == 0), model.best()
    result = modelc.solve(compiled, solver=highs, gap=1e-5, diagnose=False)
    assert result.objective == (None if best is None else pytest.approx(best, rel=1e-4, abs=1e-7))
    assert result.status == ("infeasible" if best is None else "optimal")
    if not build_of(compiled).linear.is_approximate:
        compiled.write(tmp_path / "m.lp")
        assert scip_optimum(tmp_path / "m.lp") == (None if best is None else pytest.approx(best, abs=1e-4))


@pytest.mark.parametrize("seed", range(100, 130))
def test_models_with_a_continuous_variable_against_a_grid(seed, chosen):
    model = AmplModel(seed, curves=seed % 2 == 0, continuous=1)
    result, best = modelc.solve(text=model.text, solver=chosen, gap=1e-3, diagnose=False), model.best()
    sign = 1 if model.maximize else -1
    if best is not None:
        assert sign * result.bound >= sign * best - 1e-6
        assert sign * result.objective >= sign * best - 2e-3 * max(abs(best), 1)
    if result.has_solution:
        point = {name: result.value(name) for name in model.domains}
        near = [model.value_at(point | {"c0": point["c0"] + step}) for step in (0, -1e-8, 1e-8)]
        assert pytest.approx(result.objective, abs=1e-5) in near


@pytest.mark.parametrize("word", ["mod", "div"])
def test_a_variable_divisor_against_brute_force(word, highs):
    for low, high in ((1, 5), (-4, -2)):
        text = f"var n integer >= -9, <= 9; var m integer >= {low}, <= {high}; maximize z: n {word} m - n / 7 + m / 3;"
        value = {"mod": lambda n, m: n % m, "div": lambda n, m: math.trunc(n / m)}[word]
        best = max(value(n, m) - n / 7 + m / 3 for n in range(-9, 10) for m in range(low, high + 1))
        result = modelc.solve(text=text, solver=highs, gap=1e-4)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("unit", [1, 1e-12, 1e9])
@pytest.mark.parametrize("seed", range(6))
def test_an_indexed_rate_table_is_exact_in_any_units(seed, unit, highs, tmp_path):
    pick = random.Random(seed)
    points = [sorted(pick.sample(range(1, 10), 2 + link)) for link in range(2)]
    slopes = [[pick.randint(0, 6) for _ in range(3 + link)] for link in range(2)]
    text = f"""param b{{l in 0..1, 1..2 + l}}; param s{{l in 0..1, 1..3 + l}}; var p{{0..1}} >= 0;
        maximize z: sum{{l in 0..1}} <<{{k in 1..2 + l}} b[l,k] * {unit}; s[l,1] / {unit},
            {{k in 2..3 + l}} s[l,k] / {unit}>> p[l];
        s.t. c: p[0] + p[1] = 9 * {unit};"""
    model = modelc.compile(text=text, data={"b": [*points[0], *points[1]], "s": [*slopes[0], *slopes[1]]})
    best = max(piecewise(points[0], slopes[0], p) + piecewise(points[1], slopes[1], 9 - p) for p in range(10))
    model.write(tmp_path / "m.lp")
    assert [modelc.solve(model, solver=highs).objective, glpk_optimum(tmp_path / "m.lp")] == [pytest.approx(best)] * 2


def test_the_convex_side_needs_no_binary_and_no_bound(highs):
    model = modelc.compile(text="var x; minimize z: <<-1, 1, 3; -2, 0, 1, 4>> x - x / 2;")
    assert not build_of(model).lowered.matrix.integer.any() and modelc.solve(model, solver=highs).objective == -0.5
    assert modelc.solve(text="var x >= 60; minimize z: <<20, 50; 7, 5, 4>> x;", solver=highs).objective == 330


@pytest.mark.parametrize("name", ["sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "asinh"])
def test_a_curve_in_each_kind_of_file(name, tmp_path):
    x = np.linspace(-1.3, 1.4, 20001)
    best = (getattr(np, name)(x) * 3 - x**3 + 9).max()
    model = modelc.compile(text=f"var x >= -1.3, <= 1.4; maximize z: 3 * {name}(x) - x^3 + 9;", eps=0.005)
    for suffix in ["lp"] + ["nl"] * (name not in ("tan", "atan", "asinh")):
        model.write(tmp_path / f"m.{suffix}")
        assert scip_optimum(tmp_path / f"m.{suffix}") == pytest.approx(best, rel=0.01 if suffix == "lp" else 1e-5)


CONSTANTS = {
    "first(S) & last(S) & member(2, S) & ord('a', S) & ord0('q', S)": "ca730",
    "next('c', S) & prev('a', S, 2) & nextw('a', S) & prevw('c', S, 4) & next('a', S, -1)": "7cca7",
    "next(3, C) & prev(1, C) & next(2, C, 5) & last(1..9 by 3) & first(N[2])": "13173",
    "sum{s in S: s != last(S)} ord(next(s), S) * 10 + sum{k in C, n in N[k]} ord(n)": 50 + 3 * 3,
    "count{k in C} (k > 1) + 10 * numberof 7 in ({s in S} s, 7, 8)": 22,
    "(atmost 1 {k in C} (k > 1)) + 2 * (atleast card(C) - 1 {k in C} (k > 1)) + 4 * (exactly 0 {k in C} (k > 5))": 6,
    "(alldiff{s in S} s) + 2 * (alldiff{k in C} k mod 2) + 4 * (alldiff{k in 1..0} k)": 5,
    "(1 > 2 ==> 1 / 0 > 1) + 2 * (1 ==> 0 else 1) + 4 * (0 <==> 1 > 2) + 8 * (0 <== 1) + 16 * (0 ==> 0 ==> 0)": 21,
    "<<1, 3; 2, 0, -1>> 5 + 10 * <<-2, Infinity; 1, 3, 9>> (-4) + 100 * <<; 2>> (3, 1)": 0 - 80 + 400,
    "round(tanh(atanh(0.5)) + cosh(acosh(2)) + sinh(asinh(3)), 9)": 5.5,
}
SETS = "set S ordered := {'c', 7, 'a'}; set C circular = 1..3; set N{k in C} ordered := k + 1..k + 2; var x;"


@pytest.mark.parametrize(("text", "value"), CONSTANTS.items())
def test_constants(text, value):
    assert modelc.compile(text=f"{SETS} param p symbolic := {text};").param("p") == {(): value}


def test_the_new_words_are_still_names(model_file, tmp_path):
    words = "count alldiff atmost atleast exactly numberof ordered circular let first next ord node arc fix sinh"
    text = "".join(f"param {word} := {k + 1};\n" for k, word in enumerate(words.split()))
    text += "".join(f"var x{word} >= {word} integer, <= {word} + {word} * ({word});\n" for word in words.split())
    assert differences(model_file(text + "minimize z: xcount + atmost - exactly;\nend;\n"), tmp_path) == []
    text = "".join(f"s.t. {word}{{i in 1..2}}: x >= i;\n" for word in words.split()[:8])
    text += "".join(f"{word}{{i in 1..2}}: x >= i;\n" for word in words.split()[8:])
    assert differences(model_file(f"var x;\n{text}option: x <= 4;\nend;\n"), tmp_path) == []
    assert modelc.solve(text="param count := 1; var x{1..3} binary; maximize z: sum{i in 1..3} x[i];"
                        "c: atmost count {i in 1..3} (x[i] = 1);").objective == 1  # fmt: skip


def test_a_literal_in_an_indexing_expression_as_in_glpsol(model_file, tmp_path):
    text = "set S := {1, 2}; set T dimen 2 := {s in S, 'a', s + 1}; var x{T} >= 1; minimize z: sum{(s,t) in T} x[s,t];"
    assert differences(model_file(f"{text}\nend;\n"), tmp_path) == []


STARTS = """set I := 1..3; var a := 2; var b{i in I} default 10 * i; var c{I, I} integer; var d{I}; var e; param p{I};
    let b[2] := -1; let {i in I: i > 1} c[i,i] := p[i]; minimize z: 0;
    option solver ./cplex; option cplex_options 'mipgap=0; x'
        "y";
    data; param : p d := 1 5 0.5  2 6 .  3 7 1.5; var c default 0 := 1 2 8; option presolve 0;
    let {i in 1..1} b[i] := 2 * p[i] + 1;"""


def test_start_values_from_every_place(model_file, tmp_path):
    (tmp_path / "more.dat").write_text("var e := 4; let a := 3;")
    notices = []
    model = expanded(model_file(STARTS), data=[tmp_path / "more.dat"], notify=notices.append)
    starts = {name: model.start[own.columns].tolist() for name, own in model.variables.items()}
    assert str(starts.pop("d")) == "[0.5, nan, 1.5]"
    assert starts == {"a": [3], "b": [11, -1, 30], "c": [0, 8, 0, 0, 6, 0, 0, 0, 7], "e": [4]}
    assert ["solver, cplex_options is skipped" in notices[0], "presolve is skipped" in notices[1]] == [True, True]


def test_start_values_feed_the_local_solves_and_the_mip_start(monkeypatch, highs):
    for start in (-3, 3):
        result = modelc.solve(text=f"var x >= -4, <= 4, := {start}; minimize z: (x^2 - 4)^2;", solver=highs)
        assert result.value("x") == pytest.approx(math.copysign(2, start), abs=1e-3)
    text = "var x{k in 1..3} binary; maximize z: sum{k in 1..3} k * x[k]; c: sum{k in 1..3} x[k] = 2;"
    result = modelc.solve(text=f"{text} let {{k in 2..3}} x[k] := 1;", solver=highs)
    assert result.decided_by["solution"] == "start values"
    jobs, run, notices = [], process.run, []
    monkeypatch.setattr(process, "run", lambda solver, job, *others: jobs.append(job) or run(solver, job, *others))
    assert modelc.solve(text=f"{text} let x[1] := 1;", solver=highs, notify=notices.append).objective == 5
    assert (str(jobs[0].start.tolist()), notices) == ("[1.0, nan, nan]", [])


HEAD = "set I ordered := 1..3; set P dimen 2 := {(1,2)}; param p := 1; var x{I} >= 0, <= 4; var y; var d = 2 * y;\n"
REFUSED = {
    "c: x[1] >= 0 complements y >= 0;": ("'complements'", "a = 0 or b = 0"),
    "node Balance{i in I}: net_in = 0;": ("'node'", "a constraint for each node"),
    "arc Ship >= 0, from A, to B;": ("'arc'", "a var for the flow"),
    "var w >= 0, obj z 3;": ("columnwise", "write the term"),
    "fix y := 1;": ("'fix'", "x = 3"),
    "drop c;": ("'drop'", "condition on a param"),
    "objective z;": ("'objective'", "the first objective"),
    "repeat { solve; } until p > 1;": ("'repeat'", "from Python"),
    "if p > 1 then let y := 1;": ("'if'", "from Python"),
    "model diet.mod;": ("'model'", "include"),
    "data diet.dat;": ("'data'", "-d FILE.dat"),
    "suffix priority integer;": ("'suffix'", "--option"),
    "function gsl_erf;": ("'function'", "defined variable"),
    "set U := union{i in I} {i};": ("'union'", "setof"),
    "set U := inter{i in I} {i};": ("'inter'", "forall"),
    "set U ordered by I;": ("'ordered by'", "ordered alone"),
    "param q in interval [0, 1);": ("'interval'", ">= 0"),
    "param q in Integers;": ("'Integers'", "infinite sets"),
    "c{if p > 0}: y <= 1;": ("{if condition}", "1..1"),
    "var w in {1, 4};": ("'in'", "exists"),
    "c: y.dual <= 1;": (".dual", "--duals"),
    "c: _var[1] <= 1;": ("'_var'", "generic names"),
    "c: atan2(y, 1) <= 1;": ("'atan2'", "atan(y, x)"),
    "c: asin(y) <= 1;": ("asin of a variable", "sin(angle)"),
    "let p := 2;": ("'p' is a param", "default"),
    "let d := 2;": ("defined by an expression", ""),
    "let y := x[1];": ("a constant", ""),
    "let x[4] := 1;": ("x[4] does not exist", ""),
    "data; var x := 4 1;": ("x[4] does not exist", ""),
    "data; var yy := 1;": ("no variable 'yy'", "'y'"),
    "option epss 0.1;": ("no option 'epss'", "'eps'"),
    "c: <<2, 1; 1, 2, 3>> y <= 1;": ("must not decrease", ""),
    "c: <<1, 2; 1, 2>> y <= 1;": ("2 breakpoints and 2 slopes", "before the first"),
    "c: <<1; 1, y>> y <= 1;": ("a constant", ""),
    "c: count{i in I} x[i] >= 1;": ("", "parentheses"),
    "c{i in I}: x[next(i)] <= 1;": ("next of 3 lies beyond the end of I", "nextw"),
    "c: x[next(p)] <= 1;": ("only an index", "next(p, SET)"),
    "c: x[member(4, I)] <= 1;": ("no member number 4", ""),
    "c: x[ord(9, I)] <= 1;": ("9 is not in I", ""),
    "c: x[first(1..0)] <= 1;": ("is empty", ""),
    "c: x[first(P)] <= 1;": ("not of tuples", ""),
    "c: round(y, y) <= 1;": ("digits must be a constant", ""),
    "maximize z: tan(x[1]);": ("between two of its poles", "bounds"),
}


@pytest.mark.parametrize(("text", "words"), REFUSED.items())
def test_what_stays_out_is_named_with_what_to_write(text, words):
    with pytest.raises(modelc.ModelError) as raised:
        modelc.compile(text=HEAD + text)
    assert raised.value.place.line == 2
    assert words[0] in raised.value.message and words[1] in (raised.value.hint or "")


SHOWN = """set T circular := 1..3; var x{T} integer >= 0, <= 4, := 1; var on binary; var a >= 0, <= 3;
maximize z: <<1, {k in 2..3} k; 3, 1, 2, 0>> a + count{t in T} (x[t] >= 2) + floor(a) + x[1] mod 2 + cos(a) + tanh(a);
s.t. apart: alldiff{t in T} x[t];
s.t. band: on = 1 <==> 1 <= a <= 2;
s.t. rule{t in T}: x[t] >= 1 ==> (on = 1 ==> x[next(t)] <= 3 else x[prev(t)] <= 3);
s.t. few: atmost 2 {t in T} (x[t] >= 1) or numberof 0 in ({t in T} x[t]) >= 1;
"""


def test_latex_explain_and_the_report_show_the_new_forms(cli, model_file, tmp_path):
    path = model_file(SHOWN)
    latex = re.sub(
        r"\s|\\[,;]|\\allowbreak|\\left|\\right|\\big[lr]?|\\notag|\\\\|&|\\q?quad", "", cli("latex", path).out
    )
    latex = latex.replace(r"\mathcal{T}", "T")
    for shown in (r"\langle1,(k:k\in", r"\lvert\{t:t\inT,x_{t}\ge2\}\rvert", r"\lfloora\rfloor", r"\bmod2", r"\tanh(a)",
                  r"{alldiff}(x_{t}:t\inT)", r"\iff", r"\implies", r"{next}(t)", "startingat$1$"):  # fmt: skip
        assert shown in latex
    for name, shown in {
        "z.floor": "floor(a)",
        "z.floor.below": "at most its argument",
        "z.max(2)": "<<1,",
        "apart(1,3)": "alldiff",
        "band": "<==>",
        "z.cos": "cos(a)",
    }.items():
        run = cli("explain", path, name)
        assert run.status == 0 and shown in run.out, name
    assert cli("report", path, "-o", "r.html", "--gap", 0.05).status == 0
    assert all(word in (tmp_path / "r.html").read_text() for word in ("floor", "tanh", "&lt;==&gt;", "&lt;&lt;1,"))


@pytest.mark.parametrize("seed", range(40))
def test_angles_that_end_near_a_quarter_turn_leave_no_noise_in_the_file(seed, tmp_path):
    draw = random.Random(seed)
    quarter = draw.choice([math.pi, 3.14159265358979, 3.14159265, 3.1416]) / 2
    low = draw.choice([-4, -1, 0, 3, 22]) * quarter
    high = low + draw.choice([1, 3, 8]) * quarter
    waves = [(draw.choice([-3, 2]), name, draw.randint(1, 3)) for name in ("sin", "cos")]
    gain = " + ".join(f"({weight}) * {name}({speed} * a)" for weight, name, speed in waves)
    text = f"var a >= {low!r}, <= {high!r}; maximize gain: {gain};"
    modelc.compile(text=text, literal=seed % 2 == 0).write(tmp_path / "m.lp")
    angle = np.linspace(low, high, 100_001)
    best = sum(weight * getattr(np, name)(speed * angle) for weight, name, speed in waves).max()
    assert best - 0.05 * 6 <= glpk_optimum(tmp_path / "m.lp") <= best + 1e-4
    assert not re.search(r"\de-1\d [a-z]", (tmp_path / "m.lp").read_text())
