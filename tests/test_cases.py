"""Each file in cases/ gives its right answer in its first line."""

import pytest
from oracles import READERS, glpk_optimum, highs_optimum
from support import ROOT, SOLVERS

import modelc

CASES = {path: path.read_text("utf-8").split("\n")[0].split()[2:] for path in sorted(ROOT.glob("tests/cases/*.wlm"))}
FAULTY = [path for path, words in CASES.items() if words[0] == "error"]
SOUND = [path for path in CASES if path not in FAULTY]
# No scaling helps the plain file of these: one row, or the objective, holds numbers 1e7 apart or more, or the optimum
# is below the readers' tolerance.
BEYOND_READERS = {
    "big_m_on_term_widens_check",
    "noise_below_tolerance",
    "noise_coefficient",
    "penalty_objective_snapped",
    "powers_at_two_scales",
    "small_free_objective",
    "small_objective_snapped",
    "wide_costs",
}


def expected(path, share=1e-7):
    words = CASES[path]
    if words[0] == "infeasible":
        return None
    value = float(words[0])
    # 2.4e9 + 0.9 has only six digits left for the 0.9.
    share = float(words[2]) if words[2:] else 1e-5 if path.stem.startswith("offset") else share
    return pytest.approx(value, rel=share, abs=0 if value else 1e-12)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("path", SOUND, ids=lambda path: path.stem)
def test_solve_gives_the_answer(path, solver, request):
    result = modelc.solve(path, solver=request.getfixturevalue(solver))
    assert result.status == ("infeasible" if expected(path) is None else "optimal")
    assert result.objective == expected(path)


@pytest.mark.parametrize("literal", [False, True])
@pytest.mark.parametrize(
    "path", [path for path in SOUND if path.stem not in BEYOND_READERS], ids=lambda path: path.stem
)
def test_other_solvers_find_the_answer_in_both_files(path, literal, tmp_path):
    model = modelc.compile(path, literal=literal)
    for suffix, sign in (("lp", 1), ("mps", -1 if "maximize" in path.read_text("utf-8") else 1)):
        model.write(tmp_path / f"case.{suffix}")
        for reader in READERS:
            optimum = reader(tmp_path / f"case.{suffix}")
            assert (None if optimum is None else sign * optimum) == expected(path), (suffix, reader.__name__)


@pytest.mark.parametrize("path", SOUND, ids=lambda path: path.stem)
def test_the_tightened_file_keeps_the_answer(path, cli, tmp_path):
    assert cli("compile", path, "--tighten", "-o", "tight.lp").status == 0
    assert [highs_optimum(tmp_path / "tight.lp"), glpk_optimum(tmp_path / "tight.lp")] == [expected(path, 1e-5)] * 2


@pytest.mark.parametrize("command", ["compile", "solve"])
@pytest.mark.parametrize("path", FAULTY, ids=lambda path: path.stem)
def test_a_faulty_model_is_refused(path, command, cli, tmp_path):
    run = cli(command, path)
    assert run.status == 2
    assert CASES[path][1] in run.err
    assert f"{path.name}:" in run.err
    assert not list(tmp_path.rglob("*.*"))
