"""Flat statements and sparse variables are short cuts: they must give what the long way gives."""

import pickle
import random
import re

import numpy as np
import pytest
from glpk_oracle import differences
from oracles import highs_optimum

import modelc
from modelc.api.compiled import Build, CompiledModel, build_of
from modelc.api.loading import Request, instantiate
from modelc.expand import sparse
from modelc.solving.check import evaluate
from modelc.syntax import tree

NUMBERS = ["2", "0.5", "1e-3", ".25", "3.", "1.5E+2", "7", "0", "0.1", "0.2", "0.3"]
DECLARATIONS = """var a >= 0.5, <= 4; var e1 integer >= 0.5 <= 3.5; var b2e binary; var count >= 1, <= 2, := 1.5;
    var x{1..3} >= 1, <= 2; var y{{'p', 'q+r'}, -1..0} >= 1, <= 3; var n0 default 2 >= 1, <= 9;\n"""
ELEMENTS = ["a", "e1", "b2e", "count", "n0", "x[1]", "x[ 2 ]", "x[3.0]", "y['p',-1]", 'y["q+r", 0]']


def flat_sum(pick, nonlinear, depth=2):
    def summand():
        v, w, n, m = *pick.choices(ELEMENTS, k=2), *pick.choices(NUMBERS, k=2)
        forms = [v, v, f"{n}*{v}", f"{n} * {v}", f"-{n}*{v}", f"-{v}", n]
        if depth:
            inner = flat_sum(pick, nonlinear, depth - 1)
            forms += [f"({inner})", f"{n}*({inner})"] + [f"({inner})^2", f"{v}*({inner})/4"] * nonlinear
        if nonlinear:
            forms += [f"{v}*{w}", f"{n}*{v}*-{w}", f"{v}*{n}", f"{v}^2", f"log({v} + 1 + {m})", f"2^-{v}"] * 2
            forms += [f"max({v}, {n} - {w})", f"{v}/(1 + {w})", f"abs({v} - {n})**2", f"{v} mod (2)", f"floor({v})"]
        return pick.choice(forms)

    return summand() + "".join(
        f"{pick.choice([' + ', ' - ', '+', '-', chr(10) + '-'])}{summand()}" for _ in range(pick.randrange(4))
    )


def flat_model(seed, nonlinear):
    pick, lines = random.Random(seed), []
    for k in range(50):
        left, right = flat_sum(pick, nonlinear), pick.choice([*NUMBERS, flat_sum(pick, nonlinear)])
        body = pick.choice([f"{left} <= {right}", f"{left}>={right}", f"{right} == {left}", f"-9 <= {left} <= 3"])
        lines.append(f"{pick.choice(['s.t. ', 'subject to ', '', 's.t.'])}c{k}: {body};{pick.choice(['', ' # a; b'])}")
        if pick.random() < 0.05:
            lines.append(pick.choice([f"var late{k};", f"d{k}{{i in 1..2}}: x[i] <= a;", f"check c{k}.ub > -1e9;"]))
    lines.insert(pick.randrange(50), f"maximize z: a + {flat_sum(pick, nonlinear)};")
    return DECLARATIONS + "\n".join(lines)


def both_ways(text):
    notices = [], []
    builds = [Build(instantiate(Request("m", text=text, batches=not k, notify=notices[k].append))) for k in (0, 1)]
    assert sum(isinstance(item, tree.FlatRow) for item in builds[0].instance.program.statements) > 10
    return builds, notices


@pytest.mark.parametrize("seed", range(20))
def test_a_linear_flat_model_gives_the_same_file(seed, tmp_path):
    builds, notices = both_ways(flat_model(seed, nonlinear=False))
    for k, build in enumerate(builds):
        build.write(tmp_path / f"{k}.mps", objsense=False)
    assert (tmp_path / "0.mps").read_text() == (tmp_path / "1.mps").read_text()
    assert sorted(notices[0]) == sorted(notices[1])
    assert np.array_equal(*(build.written.start for build in builds), equal_nan=True)


@pytest.mark.parametrize("seed", range(12))
def test_batched_terms_have_the_same_values(seed):
    (quick, slow), _ = both_ways(flat_model(seed, nonlinear=True))
    assert quick.instance.program.templates
    verdicts = []
    for model in (quick.written, slow.written):
        point = np.zeros(len(model.lower))
        point[model.is_variable] = np.random.default_rng(seed).uniform(1, 2, model.is_variable.sum())
        verdicts.append(evaluate(model, np.where(model.integer, point.round(), point)))
    assert verdicts[0].objective == pytest.approx(verdicts[1].objective)
    assert verdicts[0].above - verdicts[0].below == pytest.approx(verdicts[1].above - verdicts[1].below)


def test_a_flat_model_against_glpk(model_file, tmp_path):
    text = "var a >= -1, <= 4; var n integer >= 0; var x{1..2};\nminimize z: a - 2*(n + 3) + 1;\n"
    text += "c: -(a - x[1]) + 2 >= 3*x[2] - 1; s.t. d: 5 >= a + a - n >= -2; e: 4 = n - -2*x[1];\nend;\n"
    assert differences(model_file(text), tmp_path) == []


MANY = "var x >= 1, <= 2; var y{1..2} >= 0, <= 1;\n" + "".join(f"c{k}: x*y[1] + {k}*x^2 >= 0;\n" for k in range(70))


@pytest.mark.parametrize(
    "fault",
    [
        "d: x + y[3] <= 1;", "d: x + y <= 1;", "d: x[1] <= 1;", "d: x + w <= 1; var w;", "c3: x <= 1;", "var x;",
        "d: x*y[1]/0 <= 1;", "d: x*log(0) <= 1;", "d: x*y[7] <= 1;", "d: 1e999*x <= 1;", "d: 1e308*x + 1e308*x <= 1;",
        "d: 2 x <= 1;", "d: x + <= 1;", "d: x < 1;", "d: x;", "d: 1 <= x >= 0;", "d: foo(x) <= 1;", "d: x*(x <= 1;",
        "d: c1 + x <= 1;", "minimize: x;", "var w >= 1, >= 2;", "var in;", "var w >= 1e999;", "d: x.val <= 1;",
    ],
)  # fmt: skip
def test_a_fault_gets_the_usual_message(fault):
    messages = []
    for batches in (True, False):
        with pytest.raises(modelc.ModelError) as raised:
            Build(instantiate(Request("m", text=MANY + fault, batches=batches)))
        messages.append(str(raised.value))
    assert messages[0] == messages[1] and "m:72:" in messages[0]


@pytest.mark.parametrize("seed", range(8))
def test_damaged_statements_are_read_alike(seed):
    """One character is put in, taken out or changed."""
    pick = random.Random(seed)
    padding = "pad: " + " + ".join(f"a*x[1]^{k % 2 + 1}" for k in range(64)) + " <= 1;\n"
    for _ in range(25):
        text = pick.choice(
            [
                f"s.t. c: {flat_sum(pick, pick.random() < 0.3, 1)} <= {pick.choice(NUMBERS)};",
                "var w integer >= -1, <= 2e1;",
            ]
        )
        at = pick.randrange(len(text))
        text = text[:at] + pick.choice(["", *" +-*/^()[],.:=<>'e1x#_\n"]) + text[at + pick.randrange(2) :]
        outcomes = []
        for batches in (True, False):
            try:
                request = Request("m", text=DECLARATIONS + padding * ("^" in text) + text, batches=batches, notify=str)
                model = Build(instantiate(request)).written
                verdict = evaluate(model, np.linspace(1, 2, 99)[np.cumsum(model.is_variable)])
                ends = model.lower[model.is_variable], model.upper[model.is_variable]
                outcomes.append(np.concatenate([verdict.above - verdict.below, *ends]).round(9).tolist())
            except modelc.ModelError as error:
                outcomes.append(str(error))
        assert outcomes[0] == outcomes[1], text


def test_a_batched_term_knows_its_own_row(cli, model_file):
    path = model_file(MANY + "d: x*y[2] + log(x) >= 9; minimize z: x;")
    assert "model1.wlm:72" in cli("explain", path, "d.product").out
    assert [
        cause["name"] for cause in cli("solve", path, "--json").json["conflict"] if cause["kind"] == "constraint"
    ] == ["d"]


SPARSE = """set I := {{3, 'b', 1, 2}}; param c{{i in I}} := ord(i); var first >= 0;
    var x{{i in I, j in I, 1..3: i != 2}} {};
    var y{{I, I}} binary; var d{{i in I: i != 2}} = x[i,i,2] + first; var idle{{I, I}};
    maximize z: sum{{i in I: i != 2}} c[i] * (x[i,1,3] + y[i,i] * d[i]) - 9 * first;
    s.t. a{{t in 1..3}}: x[1,3,t] + x[3,'b',4 - t] <= t; s.t. flat: x[1,1,1] + 2*x[3,1,3] <= 3;
    s.t. few: y[1,1] = 1 ==> y[3,3] + first <= 0; s.t. cap: first <= 1; let x[1,2,1] := 1;"""


@pytest.fixture
def small_is_large(monkeypatch):
    monkeypatch.setattr(sparse, "LARGE", 10)


@pytest.mark.usefixtures("small_is_large")
@pytest.mark.parametrize(
    "bounds", [">= 0, <= c[i] + 1", ">= -1, <= 2", ">= c[j] / 9, <= 3", "integer >= 0, <= 4 / (j != 2)"]
)
def test_a_sparse_variable_gives_the_same_file_and_answers(bounds, cli, model_file, tmp_path, highs):
    path = model_file(SPARSE.format(bounds))
    model = modelc.compile(path)
    whole = CompiledModel(Build(instantiate(Request(path)), lists_all=True))
    assert len(build_of(model).written.lower) < len(build_of(whole).written.lower) - 16
    cli("compile", path, "-o", "a.lp")
    whole.write("b.lp")
    assert (tmp_path / "a.lp").read_text() == (tmp_path / "b.lp").read_text()
    one, other = (modelc.solve(pickle.loads(pickle.dumps(own)), solver=highs) for own in (model, whole))
    assert one.objective == other.objective == pytest.approx(highs_optimum(tmp_path / "a.lp"))
    assert model.members("x") == whole.members("x") and one.array("x").shape == other.array("x").shape
    assert "-1" in bounds or one.variables == other.variables  # below 0, a solver may put an unused element anywhere
    assert one.value("y", 2, "b") == 0
    start = modelc.Result("feasible", variables=other.variables | {"idle": {(2, 2): 5}})
    assert modelc.solve(model, solver=highs, start=start).objective == one.objective
    editable = modelc.EditableModel(model)
    editable.fix("y", (2, 1), 1)
    assert editable.solve() == "optimal" and editable.value("y", 2, 1) == 1


@pytest.mark.usefixtures("small_is_large")
def test_a_sparse_variable_keeps_its_domain():
    with pytest.raises(modelc.ModelError, match=re.escape("x[2,1,1] does not exist")):
        modelc.compile(text=SPARSE.format(">= 0") + "s.t. e{i in I}: x[i,1,1] <= 1;")


def test_only_the_used_columns_are_made_unless_most_are():
    def columns(use):
        return len(build_of(modelc.compile(text=f"set I := 1..60; var x{{I,I,I}} >= 0; c: {use} <= 1;")).written.lower)

    assert columns("sum{i in I, j in I} x[i,j,i]") == 60**2
    assert columns("sum{i in I, j in I, k in I: i != j} x[j,i,k]") == 60**3
