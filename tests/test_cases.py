"""Each file in cases/ gives its right answer in its first line."""

import pytest
from oracles import READERS
from support import ROOT

import modelc

CASES = {path: path.read_text("utf-8").split("\n")[0].split()[2:] for path in sorted(ROOT.glob("tests/cases/*.wlm"))}
FAULTY = [path for path, words in CASES.items() if words[0] == "error"]
SOUND = [path for path in CASES if path not in FAULTY]


def expected(path):
    words = CASES[path]
    return None if words[0] == "infeasible" else pytest.approx(float(words[0]), rel=float((words[2:] or [1e-7])[0]))


@pytest.mark.parametrize("solver", ["cbc", "highs"])
@pytest.mark.parametrize("path", SOUND, ids=lambda path: path.stem)
def test_solve_gives_the_answer(path, solver, request):
    result = modelc.solve(path, solver=request.getfixturevalue(solver))
    assert result.status == ("infeasible" if expected(path) is None else "optimal")
    assert result.objective == expected(path)


@pytest.mark.parametrize("literal", [False, True])
@pytest.mark.parametrize("path", SOUND, ids=lambda path: path.stem)
def test_other_solvers_find_the_answer_in_both_files(path, literal, tmp_path):
    model = modelc.compile(path, literal=literal)
    for suffix, sign in (("lp", 1), ("mps", -1 if "maximize" in path.read_text("utf-8") else 1)):
        model.write(tmp_path / f"case.{suffix}")
        for reader in READERS:
            optimum = reader(tmp_path / f"case.{suffix}")
            assert (None if optimum is None else sign * optimum) == expected(path), (suffix, reader.__name__)


@pytest.mark.parametrize("command", ["compile", "solve"])
@pytest.mark.parametrize("path", FAULTY, ids=lambda path: path.stem)
def test_a_faulty_model_is_refused(path, command, cli, tmp_path):
    run = cli(command, path)
    assert run.status == 2
    assert CASES[path][1] in run.err
    assert f"{path.name}:" in run.err
    assert not list(tmp_path.rglob("*.*"))
