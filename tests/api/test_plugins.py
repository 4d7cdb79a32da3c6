"""A user's own generator, heuristic and simulation, in the commands and in studies."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from study_support import rows_of, saved_jobs

import modelc

pytestmark = pytest.mark.usefixtures("extensible")

MODEL = """param n default 3; set I; param w{I}; generate ramp(size = n);
    var x{I} binary; var spare >= 0; maximize z: sum{i in I} w[i] * x[i] + spare / 10;
    s.t. c: sum{i in I} x[i] + spare <= 2;"""
PLUGIN = """import numpy as np
import modelc
from steps import STEP

@modelc.generator("ramp", size=2)
def ramp(instance):
    size = int(instance.argument("size"))
    return {"I": range(1, size + 1), "w": STEP * np.arange(1, size + 1) + instance.seed, "undeclared": 1}

@modelc.heuristic("heaviest")
def heaviest(model, seconds):
    w = model.param("w")
    yield {"x": {max(w, key=w.get): 1}}
    yield {"x": np.ones(len(w))}

@modelc.simulation("twice", measures=["total"], more=1)
def twice(trial):
    return {"total": trial.solve().objective + trial.solve(defines={"n": 2 + trial.params["more"]}).objective}
"""


@pytest.fixture
def files(cli):
    Path("own").mkdir()
    for name, text in {"m.wlm": MODEL, "mine.py": PLUGIN, "steps.py": "STEP = 10\n"}.items():
        Path("own", name).write_text(text)


@pytest.mark.usefixtures("files")
def test_in_the_commands(cli):
    assert "no generator 'ramp'" in cli("solve", "own/m.wlm").err
    flags = ("own/m.wlm", "--plugin", "own/mine.py")
    assert cli("generate", *flags).json["w"] == [[1, 11], [2, 21], [3, 31]]
    result = cli("solve", *flags, "--method", "heaviest", "--json").json
    assert (result["status"], result["objective"], result["bound"]) == ("feasible", 31.1, None)
    assert cli("solve", *flags, "--start", "heaviest", "--json").json["objective"] == 52
    Path("w.json").write_text('{"w": {"1": 1, "2": 1, "3": 1}}')
    assert cli("solve", *flags, "-d", "w.json", "--json").json["objective"] == 2


STUDY = """model = "m.wlm"
seeds = [1]
grid.n = [3]
[runs]
exact = { solver = "highs", threads = 2, options = { presolve = "off" } }
quick = { method = "heaviest" }
both = { simulation = "twice", params.more = 2 }
"""


@pytest.mark.usefixtures("files")
def test_in_a_study_whose_jobs_know_their_code(cli):
    def answers():
        return [float(row["total"] or row["objective"]) for row in rows_of()]

    Path("own/s.toml").write_text(STUDY)
    assert cli("study", "own/s.toml", "--plugin", "own/mine.py", "--workers", 1).status == 0
    assert answers() == [52, 31.1, 52 + 72]
    before = saved_jobs()
    Path("own/s.toml").write_text(f'plugins = ["mine.py"]\n{STUDY}')
    assert "3 of 3 jobs are already done" in cli("study", "own/s.toml").err
    Path("own/steps.py").write_text("STEP = 100\n")
    assert "are solved again" in cli("study", "own/s.toml", "--workers", 1).err
    assert answers() == [502, 301.1, 502 + 702] and before.items() < saved_jobs().items()


@pytest.mark.usefixtures("files")
def test_in_a_study_by_an_entry_point():
    (info := Path("own/mine-1.dist-info")).mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[modelc.plugins]\nmine = mine\n")
    Path("own/s.toml").write_text(STUDY)
    command, environment = (
        [sys.executable, "-m", "modelc", "study", "own/s.toml"],
        {"PYTHONPATH": os.path.abspath("own")},
    )
    subprocess.run([*command, "--workers", "1"], env=os.environ | environment, check=True, capture_output=True)
    assert [row["outcome"] for row in rows_of()] == ["solved"] * 3
    Path("own/mine.py").write_text("import nothing_like_it")
    run = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert run.returncode == 2 and "installed plug-in 'mine'" in run.stderr and "Traceback" not in run.stderr


SMALL = "var x{1..2} integer >= 0, <= 3; var y >= 0; maximize z: x[1] + x[2] + y; s.t. c: x[1] + x[2] + y <= 4;"


@pytest.mark.parametrize(
    ("answer", "objective", "reason"),
    [
        ({"x": [1, 2]}, 4, None),
        ({"x": {1: 1}, "y": 0.5}, 1.5, None),
        (modelc.Result("optimal", 999, 999, 0, variables={"x": {(1,): 2}, "y": {(): 0}}), 2, None),
        ({"x": [3, 3]}, None, "breaks c"),
        ({"x": [4, 0]}, None, "breaks a bound of x[1]"),
        ({"x": [0.5, 0]}, None, "has a fraction in x[1]"),
        ({"x": [float("nan"), 0]}, None, ""),
        (None, None, "gave no solution"),
    ],
)
def test_a_heuristic_is_checked_and_never_believed(answer, objective, reason):
    modelc.heuristic("mine")(lambda model, seconds: answer)
    result = modelc.solve(text=SMALL, method="mine")
    assert (result.status, result.objective, result.bound) == (
        "feasible" if objective else "no_solution",
        objective,
        None,
    )
    assert reason in result.reason if objective is None else result.array("x").shape == (2,)


def test_a_heuristic_that_never_ends_is_stopped():
    @modelc.heuristic("endless")
    def endless(model, seconds):
        while True:
            yield {"x": [1, 0], "y": 0}

    assert modelc.solve(modelc.compile(text=SMALL), method="endless", time_limit=0.2).objective == 1


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("p.py", "x = (\n", "p.py:1: error: the plug-in failed: SyntaxError"),
        ("json.py", "import json\njson.loads('1') / 0\n", "json.py:2: error: the plug-in failed: ZeroDivisionError"),
        ("p.py", "import modelc\n@modelc.heuristic\ndef f(): pass", "p.py:2: error: a heuristic needs a name"),
        (
            "p.py",
            "import modelc\n@modelc.heuristic('h')\ndef f(m, s):\n  return m.w",
            "p.py:4: error: the heuristic 'h'",
        ),
        ("p.py", "import modelc\nmodelc.heuristic('h')(lambda m, s: {'q': 1})", "has no variable 'q'"),
        ("p.py", "import modelc\nmodelc.heuristic('h')(lambda m, s: {'x': [1]})", "'x' has 2 elements"),
        ("p.txt", "", "a plug-in is a .py file"),
    ],
)
def test_a_fault_in_a_plugin_has_its_place(name, text, words, cli, model_file):
    Path(name).write_text(text)
    run = cli("solve", model_file(SMALL), f"--plugin={name}", "--method", "h")
    assert run.status == 2 and words in run.err


def test_a_model_file_runs_no_code(cli, model_file):
    Path("ramp.py").write_text("open('ran', 'w')")
    for statement in ("generate ramp();", 'include "ramp.py";', 'option plugin "ramp.py";'):
        cli("compile", model_file(f"var x; {statement}"))
    assert not Path("ran").exists()
