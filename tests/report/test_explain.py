"""`modelc explain` and `modelc compile --after`. HiGHS reads the files, and so gives the names and the totals."""

import re

import highspy
import pytest
from support import ROOT

import modelc
from modelc.api.compiled import build_of
from modelc.api.tighten import tighten
from modelc.report.algebra import after_pass
from modelc.report.answers import explain

PLANT = """\
var on binary;
var make >= 0;
var stock >= 0, <= 40;
s.t. supply: make <= 2 * stock + 5;
s.t. idle: on = 0 ==> make <= 3;
var gain = log2(1 + make);
maximize profit: gain - 2 * on + on * stock / 100;
"""
LONG = "a_very_long_name_" * 5
AWKWARD = f"""\
set S := {{'a b', 'a_b', '<b>&%_', 'Zürich', 'x,y', 'it''s', -3, 2.5, 1/3, '7', 7}};
var free{{S}} >= 0, <= 9;
var {LONG}{{1..2}} >= 0, <= 1;
var fixed = 2;
var unused;
s.t. {LONG}c{{i in 1..2}}: {LONG}[i] <= 1;
s.t. bounds{{s in S}}: 1 <= free[s] + fixed <= 8;
s.t. both{{s in S}}: fixed <= free[s] + 2 <= 9 * fixed;
minimize min: 7 + sum{{s in S}} free[s];
"""
EVERY_REWRITE = """\
var b{1..2} binary; var n integer >= -1, <= 4; var u >= 1, <= 3; var v >= -2, <= 2;
s.t. one: b[1] + b[2] <= 1;
s.t. either: b[1] = 1 ==> u + v <= 2 else u - v >= 0.5;
s.t. far: abs(v) + max(u, n) >= 2;
s.t. share: (1 + b[1]) / (2 + b[2]) + n * u <= 9;
s.t. step: (if u >= 2 then v else 1) + min(u, v) >= -1;
maximize z: exp(v) + sqrt(u) + n ^ 2;
"""
MODELS = {
    "plant": PLANT,
    "awkward": AWKWARD,
    "rewrites": EVERY_REWRITE,
    "no_rows": "var x >= 1; minimize z: x;",
    "nothing": "param p := 1;",
    "crossed": "var x >= 2, <= 1; s.t. c: 3 <= x <= 1;",
    "product": (ROOT / "tests/cases/product_continuous.wlm").read_text(),
}


def read(path):
    solver = highspy.Highs()
    solver.silent()
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    return solver


def names_in_files(model, folder):
    names = set()
    for path in (folder / "m.mps", folder / "m.lp"):
        model.write(path)
        lp = read(path).getLp()
        names |= {*lp.row_names_, *lp.col_names_}
    return sorted({*names, re.search(r"^ N (\S+)", (folder / "m.mps").read_text(), re.MULTILINE)[1]})


def check_every_name(model, folder, step=1):
    names = names_in_files(model, folder)
    for name in names[::step]:
        lines = explain(build_of(model), name)
        assert re.match(rf"(objective row|row|column) {re.escape(name)}(,| |$)", lines[0])
        assert name.startswith("objective.") or any(re.search(r"\.wlm:\d+$", line) for line in lines)
        assert "\0" not in "".join(lines)
        if "in the model " in lines[0]:
            assert explain(build_of(model), lines[0].split("in the model ")[1])[0] == lines[0]
    return names


@pytest.mark.parametrize("name", MODELS)
def test_every_name_in_the_files_is_explained(name, model_file, tmp_path):
    names = check_every_name(modelc.compile(model_file(MODELS[name]), eps=0.3), tmp_path)
    expected = {
        "awkward": {"_min", "objective.constant", "_free(a_b~2)", "_bounds(m3).up"},
        "no_rows": {"objective.filler"},
        "nothing": {"objective.none", "objective.constant"},
    }
    assert expected.get(name, set()) <= set(names)


def test_names_of_literal_tightened_and_bundled_files_are_explained(model_file, tmp_path):
    assert "gain.log2.weight0" in check_every_name(modelc.compile(model_file(PLANT), literal=True, eps=0.3), tmp_path)
    model = modelc.compile("opt_fd", defines={"F": 1, "N": 12, "T": 2})
    check_every_name(model, tmp_path, step=5)
    with modelc.Solver("highs") as solver:
        tighten(build_of(model), solver, 10, None)
    assert "objective.target" in check_every_name(model, tmp_path, step=3)
    check_every_name(modelc.compile("opt_mimo", defines={"T": 1}), tmp_path, step=9)


def test_a_big_m_is_traced_to_the_declared_bound(cli, model_file):
    out = cli("explain", model_file(PLANT, "plant.wlm"), "--eps", "0.1", "idle.le").out
    assert "plant.wlm:5\n 5 | s.t. idle: on = 0 ==> make <= 3;" in out
    assert "-82 on + make <= 3" in out  # make is at most 2 * 40 + 5
    trace = out.split("Where the big-M 82 comes from")[1]
    assert "make <= 85, from the row supply (plant.wlm:4)" in trace
    assert "stock <= 40, as declared at plant.wlm:3" in trace


def test_a_big_m_names_the_row_that_narrows_a_sum(cli, model_file):
    path = model_file("""var b binary; var z{1..3} >= 0, <= 4;
        s.t. other: z[1] - z[2] <= 3;
        s.t. total: sum{i in 1..3} z[i] <= 5;
        maximize w: b * (z[1] + z[2]) - b;""")
    out = cli("explain", path, "w.product.le_on").out
    assert "z[1] + z[2] ranges over [0, 5]\n    narrowed by the row total" in out
    assert "the row other" not in out


def test_breakpoints_are_traced_to_the_declared_bound(cli, model_file):
    out = cli("explain", model_file(PLANT, "plant.wlm"), "gain.log2.cut1").out
    assert "over the argument's range [1, 86]" in out
    assert "stock <= 40, as declared at plant.wlm:3" in out


def test_a_bound_that_runs_backwards_through_a_term(cli, model_file):
    out = cli("explain", model_file("var x >= 0; s.t. disc: x ^ 2 <= 9; maximize z: x;"), "x").out
    assert "x <= 3, through disc.square = x ^ 2" in out
    assert "disc.square <= 9, from the row disc" in out


def test_other_kinds_of_name(cli, model_file):
    plant, awkward = model_file(PLANT), model_file(AWKWARD)
    assert "Not in the file: logic replaced it by idle.le." in cli("explain", plant, "idle").out
    assert "where gain.log2 = log2(make + 1)" in cli("explain", plant, "gain").out
    assert "Not in the file: no row uses it" in cli("explain", awkward, "unused").out
    assert "expand: 11 columns, such as _free(" in cli("explain", awkward, "free").out
    assert "indices: s = '<b>&%_'" in cli("explain", awkward, 'bounds[ "<b>&%_" ]').out
    assert re.findall(r"^row (\S+),", cli("explain", awkward, "both[a b]").out, re.MULTILINE) == [
        "both.1(a_b~2)",
        "both.2(a_b~2)",
    ]


def test_a_name_of_both_a_row_and_a_column(cli, model_file):
    path = model_file(f"var {LONG}x{{1..1}} >= 0; s.t. {LONG}c{{i in 1..1}}: {LONG}x[i] <= 1;")
    out = cli("explain", path, LONG[:74] + "#0").out
    assert re.findall(r"^(row|column) ", out, re.MULTILINE) == ["row", "column"]


@pytest.mark.parametrize(
    ("name", "hint"),
    [("bonds", "bounds"), ("free[8]", "free[7]"), ("fre(7)", "_free(7)"), ("", "its names"), ("[\n", "")],
)
def test_an_unknown_name(cli, model_file, name, hint):
    run = cli("explain", model_file(AWKWARD), name)
    assert (run.status, run.out) == (2, "")
    assert hint in run.err.split("hint:")[1]


@pytest.mark.parametrize("name", [*MODELS, "opt_fd", "opt_mimo"])
def test_sizes_add_up_to_those_of_the_file(cli, model_file, name):
    model = model_file(MODELS[name]) if name in MODELS else name
    cli("compile", model, "-o", "m.mps")
    solver, out = read("m.mps"), cli("explain", model).out
    expected = [solver.getNumRow(), solver.getNumCol(), solver.getNumNz()]
    *lines, total = out.split("\n\n")[0].replace(",", "").splitlines()[1:]
    assert [sum(int(line.split()[k]) for line in lines) for k in (2, 3, 4)] == expected
    assert [int(word) for word in total.split()[1:]] == expected


def test_sizes_stand_at_their_lines(cli, model_file):
    out = cli("explain", model_file(PLANT, "plant.wlm")).out
    assert re.search(r"plant.wlm:5 +logic +1 +0 +2 +1 to 82 ", out)
    assert "warning" not in out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("s.t. c: 1e-17 * x + b <= 1;", "may drop"),
        ("s.t. c: b = 0 ==> x <= 0;", "integer tolerance"),
        ("s.t. c: 1e-4 * x + 1e4 * y <= 1;", "mixes coefficients"),
        ("s.t. c: x + y <= 1e20;", "bound of size"),
        ("minimize c: 1e-6 * x + 1e8 * b;", "objective's coefficients"),
    ],
)
def test_warnings_name_the_line(cli, model_file, line, words):
    out = cli("explain", model_file(f"var b binary; var x >= 0, <= 1e7; var y;\n{line}", "m.wlm")).out
    assert re.search(rf"m.wlm:2: warning: .*{words}", out)


def test_algebra_after_passes(cli, model_file):
    path = model_file(PLANT)
    expand, polarity, logic = (cli("compile", path, "--after", name).out for name in ("expand", "polarity", "logic"))
    for line in (
        "supply: make - 2 stock <= 5",
        "idle: on = 0 ==> make <= 3",
        "gain.log2 = log2(make + 1)",
        "on binary",
    ):
        assert f"  {line}\n" in expand
    assert "gain.log2 <= log2(make + 1)" in polarity
    assert "0 <= make <= 85" in polarity
    assert "==>" not in logic
    assert "idle.le: -82 on + make <= 3" in logic


def test_a_pass_that_does_not_run_shows_the_model_at_that_point(model_file):
    build = build_of(modelc.compile(model_file(PLANT)))
    assert "does not run" in after_pass(build, "loosen")[0]
    assert after_pass(build, "loosen")[1:] == after_pass(build, "bounds")[1:] != after_pass(build, "polarity")[1:]
    assert "does not run" in after_pass(build, "geometric")[0]  # a pass of an earlier release
    assert after_pass(build, "geometric")[1:] == after_pass(build, "switch")[1:]
    assert after_pass(build, "clip")[1:] == after_pass(build, "piecewise")[1:]


def test_every_listed_pass_is_accepted(cli, model_file):
    linear = model_file("var x >= 1; minimize z: x;")
    refusal = cli("compile", linear, "--after", "rtl")
    names = refusal.err.split("the passes are ")[1].strip().split(", ")
    assert refusal.status == 2
    assert {"expand", "bounds", "polarity", "fraction", "rlt", "piecewise", "logic", "cap", "symmetry"} <= set(names)
    for name in names:
        assert "minimize z: x" in cli("compile", linear, "--after", name).out


def test_an_early_pass_is_shown_although_a_later_one_fails(cli):
    path = ROOT / "tests/cases/error_unbounded_factor.wlm"
    assert cli("compile", path, "--after", "bounds").status == 0
    assert cli("compile", path, "--after", "piecewise").status == 2
