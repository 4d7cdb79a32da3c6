"""`modelc verify` on what real solvers write. tests/solutions holds the files of those that the tests cannot run."""

import json
import math
import re
import shlex
import subprocess
import sys
from pathlib import Path

import cplex
import gurobipy
import highspy
import pyscipopt
import pytest
import swiglpk as glp
from support import ROOT

import modelc

SOLUTIONS = Path(__file__).parents[1] / "solutions"
PLAN = (SOLUTIONS / "plan.wlm").read_text()
STORED = ["cbc_2_10", "cbc_master", "cbc_with_rows", "cbc_csv", "python_mip", "gurobi"]
CURVED = """
set I := {'a b', 'a_b', 'Zürich', -1.5}; param w{i in I} := length(i);
var on{I} binary; var power{I} >= 0, <= 4; var rate{i in I} = log(1 + w[i] * on[i] * power[i]);
s.t. few: sum{i in I} on[i] <= 2; s.t. budget: sum{i in I} power[i] <= 5;
maximize total: sum{i in I} rate[i];
"""


def by_highs(style):
    def write(problem, path):
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.readModel(str(problem))
        solver.run()
        solver.writeSolution(str(path), style)

    return write


def by_scip(problem, path):
    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(problem))
    solver.optimize()
    solver.writeBestSol(str(path))


def by_glpk(of_mip, of_lp):
    def write(problem, path):
        glp.glp_term_out(glp.GLP_OFF)
        lp = glp.glp_create_prob()
        if problem.suffix == ".lp":
            glp.glp_read_lp(lp, None, str(problem))
        else:
            glp.glp_read_mps(lp, glp.GLP_MPS_FILE, None, str(problem))
        glp.glp_simplex(lp, None)
        if is_mip := glp.glp_get_num_int(lp):
            glp.glp_intopt(lp, None)
        (of_mip if is_mip else of_lp)(lp, str(path))
        glp.glp_delete_prob(lp)

    return write


def by_gurobi(suffix, detail=0):
    def write(problem, path):
        with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.read(str(problem), environment) as solver:
            solver.Params.JSONSolDetail = detail
            solver.optimize()
            solver.write(f"{path}{suffix}")
        Path(f"{path}{suffix}").replace(path)

    return write


def by_cplex(problem, path):
    with cplex.Cplex() as solver:
        for redirect in (solver.set_results_stream, solver.set_warning_stream, solver.set_log_stream):
            redirect(None)
        solver.read(str(problem))
        solver.solve()
        solver.solution.write(str(path))


WRITERS = {f"highs{style}": by_highs(style) for style in range(-1, 5)} | {
    "glpk -o": by_glpk(glp.glp_print_mip, glp.glp_print_sol),
    "glpk -w": by_glpk(glp.glp_write_mip, glp.glp_write_sol),
    "scip": by_scip,
    "gurobi sol": by_gurobi(".sol"),
    "gurobi json": by_gurobi(".json"),
    "gurobi detailed json": by_gurobi(".json", 1),
    "cplex": by_cplex,
}


@pytest.fixture
def solved(model_file, tmp_path):
    """The paths of a model, and of the solution that a solver writes for its file."""

    def solve(text, writer, suffix=".mps", **options):
        model, problem = model_file(text), tmp_path / f"problem{suffix}"
        modelc.compile(model, **options).write(problem)
        WRITERS[writer](problem, tmp_path / "solution")
        return model, tmp_path / "solution"

    return solve


@pytest.fixture
def verify(cli, model_file):
    return lambda model, text, *flags: cli("verify", model_file(model), model_file(text, "given"), "--json", *flags)


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("writer", WRITERS)
def test_linear_models(cli, solved, writer, suffix):
    for text, optimum in ((PLAN, 23), (PLAN.replace(" integer", ""), 23 + 5 / 12)):
        run = cli("verify", *solved(text, writer, suffix), "--json")
        assert (run.status, run.err, run.json["status"]) == (0, "", "feasible")
        assert run.json["objective"] == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("name", STORED)
def test_stored_files(cli, name):
    run = cli("verify", SOLUTIONS / "plan.wlm", SOLUTIONS / f"{name}.sol", "--json")
    assert (run.status, run.err, run.json["objective"]) == (0, "", 23)


@pytest.mark.parametrize(("writer", "suffix"), [("highs0", ".mps"), ("glpk -o", ".mps"), ("glpk -w", ".lp")])
@pytest.mark.parametrize("literal", [False, True])
def test_the_true_objective_of_an_approximated_model(cli, solved, writer, suffix, literal):
    flags = ["--literal"] * (literal and writer == "glpk -w")
    run = cli("verify", *solved(CURVED, writer, suffix, literal=literal), "--json", *flags)
    stated = abs(float(run.err.split("objective as ")[1].split(":")[0]))
    best = math.log(6 * 4 * ((5 + 1 / 6 + 1 / 4) / 2) ** 2)  # water-filling on the two longest labels
    assert run.status == 0
    assert 0.95 * best <= stated < run.json["objective"] <= best + 1e-5


def test_a_tightened_file(cli, model_file, tmp_path):
    model = model_file(CURVED)
    assert "tightened" in cli("compile", model, "--tighten", "-o", "t.mps").out
    WRITERS["highs0"](tmp_path / "t.mps", "named")
    WRITERS["glpk -w"](tmp_path / "t.mps", "placed")
    assert cli("verify", model, "named").status == 0
    assert "--tighten" in cli("verify", model, "placed").err


def test_positions_need_the_flags_of_the_compile(cli, solved):
    run = cli("verify", *solved(CURVED, "glpk -w", literal=True))
    assert run.status == 2 and "--literal" in run.err


def test_positions_of_another_matrix_of_the_same_size(cli, solved, model_file):
    _, solution = solved(PLAN, "glpk -w")
    run = cli("verify", model_file(PLAN.replace("3*flow", "2*flow")), solution)
    assert run.status == 2 and "do not follow" in run.err


def test_names_that_are_cut_to_length(cli, solved):
    label = "'" + "n" * 40 + "'"
    text = f"""set I := {{{label}}}; var x{{I, I, I, k in 1..2}} integer >= 0, <= 3 * k; var y >= 0, <= 2;
        maximize z: sum{{i in I, k in 1..2}} x[i,i,i,k] * y;"""
    assert cli("verify", *solved(text, "glpk -o"), "--json").json["objective"] == 18


def test_our_own_json(cli, verify, model_file):
    solved = cli("solve", model_file(CURVED), "--solver", "highs", "--json")
    run = verify(CURVED, solved.out)
    assert (run.status, run.err, run.json["objective"]) == (0, "", pytest.approx(solved.json["objective"]))


def test_violations_come_worst_first_in_the_models_names(cli, model_file):
    model_file(PLAN, "plan.wlm")
    point = {"x": [["a", 2.25], ["a rather long label", 12]], "flow": 1, "off": -0.5, "free": -1 / 7000}
    solution = model_file(json.dumps({"variables": point}), "s.json")
    run = cli("verify", "plan.wlm", solution, "--json")
    assert (run.status, run.json["status"], run.json["max_violation"]) == (1, "infeasible", 5.25)
    assert run.json["objective"] == pytest.approx(4.5 + 13.2 + 4 + 0.5 + 5)
    assert [tuple(violation.values()) for violation in run.json["violations"]] == [
        ("cap", "constraint", "plan.wlm:3", 5.25),
        ("x['a rather long label']", "upper bound", "plan.wlm:2", 3),
        ("off", "lower bound", "plan.wlm:2", 0.5),
        ("x[a]", "integrality", "plan.wlm:2", 0.25),
    ]
    assert ["cap", "constraint", "5.25", "plan.wlm:3"] in map(
        str.split, cli("verify", "plan.wlm", solution).out.split("\n")
    )


def test_a_leak_through_a_big_m(verify):
    model = "var on binary; var x >= 0; s.t. gate: x <= 1e7 * on; maximize z: x - 100 * on;"
    run = verify(model, "on 1e-6\nx 10\n")
    assert (run.status, run.json["max_violation"], run.json["violations"][0]["name"]) == (1, 10, "gate")
    assert verify(model, "on 0.999999\nx 10\n").json["objective"] == -90


def test_few_digits_are_allowed_for_only_where_a_file_has_few(cli, solved, verify):
    model, solution = solved("var x; var y; s.t. a: 3 * x = 31; s.t. b: y = 1; minimize z: x;", "glpk -o")
    steep = "var x; var y; s.t. a: exp(3 * x - 31) = y;"
    assert verify(steep, solution.read_text()).status == 0
    assert verify(steep, solution.read_text().replace("10.3333", "10.3332")).status == 1
    assert verify(steep, "x 10.3333\ny 1\n").status == 1
    assert verify(steep, "x 10.3333\ny 1\n", "--tolerance", 1e-3).status == 0
    assert cli("verify", model, solution, "--tolerance", 1e-9).status == 1


def test_a_missing_value_is_0_unless_the_solver_never_saw_the_column(verify):
    model = "var unused >= 2; var x >= 1; var y; s.t. c: x + y >= 0;"
    assert verify(model, "x 1\n").status == 0
    assert [violation["name"] for violation in verify(model, "y 1\n").json["violations"]] == ["x"]


def test_a_term_without_a_value(verify):
    run = verify("var x; s.t. c: log(x) <= 1; minimize z: 1 / (x + 1);", "x -1\n")
    assert (run.status, run.json["objective"], run.json["max_violation"]) == (1, None, None)
    assert {violation["name"] for violation in run.json["violations"]} == {"c", "z"}


@pytest.mark.parametrize("writer", [name for name in WRITERS if name not in ("scip", "gurobi sol", "cplex")])
def test_a_file_without_a_solution(cli, solved, writer):
    run = cli("verify", *solved(PLAN.replace("11.5", "-1"), writer))
    assert run.status == 2 and "no solution" in run.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ((SOLUTIONS / "cbc_infeasible.sol").read_text(), "no solution"),
        ("solution status: infeasible\nno solution available\n", "no solution"),
        ('{"status": "infeasible", "variables": {}}', "no solution"),
        ("", "no solution"),
        (PLAN, "not a solution file"),
        ("flwo 1\n", "given:1: error: model1 has no variable flwo"),
        ("x(b.c) 1\n", "no variable x(b.c)"),
        ("other.rlt 1\n", "no variable other.rlt"),
        ("flow 1\nflow 2\n", "given:2: error: flow is given twice"),
        ("flow 1\noff nan\n", "not a value"),
        ('{"variables": {"flwo": 1}}', "did you mean 'flow'"),
        ('{"variables": {"x": [["b", 1]]}}', "x[b] does not exist"),
        ('{"variables": {"x": [["a", 1], ["a", 2]]}}', "twice"),
        ('{"variables": {"x": 1}}', "subscripts"),
        ('{"variables": {"flow": NaN}}', "cannot take"),
        ('{"variables": {"flow": 1', "cut short"),
    ],
)
def test_bad_files(verify, text, message):
    run = verify(PLAN, text)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize("writer", [*WRITERS, *STORED])
def test_a_file_cut_anywhere_never_passes_as_another_point_in_silence(solved, verify, writer):
    text = (solved(PLAN, writer)[1] if writer in WRITERS else SOLUTIONS / f"{writer}.sol").read_text()
    ends = [position + 1 for position, character in enumerate(text) if character == "\n"]
    for end in [*ends[:: 1 + len(ends) // 10], *range(5, len(text), len(text) // 6)]:
        run = verify(PLAN, text[:end])
        assert run.status or run.err or run.json["objective"] == 23, end


BAND = "var x >= 0, <= 9; var y >= 0, <= 9; maximize z: 2*x + y; s.t. band{k in 1..2}: 1 <= x + k * y <= 4;"


@pytest.mark.parametrize("writer", ["gurobi sol", "gurobi json", "gurobi detailed json", "cplex"])
def test_a_solvers_own_column_for_a_range_is_ignored(writer, cli, model_file, tmp_path):
    modelc.compile(path := model_file(BAND)).write("band.mps")
    WRITERS[writer](tmp_path / "band.mps", tmp_path / "band.out")
    assert cli("verify", path, "band.out", "--json").json["objective"] == 8
    Path("other.sol").write_text("x 4\nMPS_Rgother 3\n")
    assert "no variable MPS_Rgother" in cli("verify", path, "other.sol").err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<CPLEXSolution><variables><variable name="x" value="4"/>', "not whole XML"),
        ('<CPLEXSolution><variable name="x" value="nan"/></CPLEXSolution>', "x has no value"),
        ('<CPLEXSolution>\n<variable name="w" value="1"/></CPLEXSolution>', "s.out:2: error: model1 has no variable w"),
        ('<CPLEXSolution><header primalFeasible="0"/></CPLEXSolution>', "holds no solution"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><CPLEXSolution/>', "no document type"),
        ("<html/>", "not a solution of CPLEX"),
        ('{"SolutionInfo": {"Status": 3, "SolCount": 0}}', "holds no solution"),
        ('{"SolutionInfo": {"ObjVal": 1}, "Vars": [{"VTag": ["a"], "X": 1}]}', "has no name"),
        ('{"SolutionInfo": [], "Vars": 3}', "not laid out"),
    ],
)
def test_a_damaged_document_is_refused(text, words, cli, model_file):
    Path("s.out").write_text(text)
    run = cli("verify", model_file(BAND), "s.out")
    assert run.status == 2 and words in run.err


def test_the_manuals_first_example_with_the_installed_cbc(cli):
    commands = re.search(r"```sh\n(.*?)```", (ROOT / "docs" / "verify.md").read_text("utf-8"), re.DOTALL)[1]
    for program, *arguments in map(shlex.split, commands.splitlines()):
        if program == "modelc":
            run = cli(*arguments)
            assert run.status == 0, run.err
        else:
            subprocess.run([Path(sys.executable).with_name(program), *arguments], check=True, capture_output=True)
    assert "feasible: this point holds" in run.out
