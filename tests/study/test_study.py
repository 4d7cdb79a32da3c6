import json
import math
import os
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import openpyxl
import pytest
from study_support import HEAD, PARAMS, rows_of, saved_jobs, write_study
from support import ROOT

from modelc.solving.result import Result
from modelc.study import intervals, tables
from modelc.study.analysis import Analysis
from modelc.study.curves import panels_of
from modelc.study.execute import Executor, _outcome
from modelc.study.job import Answer, Settings, failure
from modelc.study.spec import STUDIES, read_study
from modelc.study.store import open_store

pytestmark = pytest.mark.slow


def study_of(text, head=HEAD):
    return read_study(write_study(text, head), None, print)


def test_a_sweep_of_a_users_model(cli):
    study = write_study("""seeds = 2
        [grid]
        cap = [-1, 7, 12]
        [runs]
        small = { params = { size = 2 }, label = "=$small" }
        large = {}
        broken = { params = { size = -1 } }
        [compare]
        gain = { of = "small", to = "large", at_least = 1.5 }
        [figures]
        a = { show = ["small", "large", "broken"], x = "cap" }
        b = { kind = "cdf", show = "gain" }
        c = { kind = "share", show = "gain", x = "cap" }""")
    run = cli("study", study, "--workers", 1)
    assert run.status == 0 and "18 jobs: 8 solved, 4 infeasible, 6 failed" in run.out
    found = {(row["run"], row["cap"]): row["objective"] or row["status"] for row in rows_of()}
    assert [found["small", cap] for cap in ("-1", "7", "12")] == ["infeasible", "6.0", "12.0"]
    assert found["large", "12"] == "8.0" and found["broken", "7"] == "failed"
    assert "size" in rows_of()[2]["message"] and "modelc-" not in rows_of()[2]["message"]
    assert [(row["count"], row["left_out"]) for row in rows_of("shares")] == [("0", "2"), ("2", "0"), ("2", "0")]
    assert rows_of("comparisons")[0]["formula"] == "'=$small / large"
    assert Path("out/s/a.png").read_bytes().startswith(b"\x89PNG") and Path("out/s/b.pdf").read_bytes()[:4] == b"%PDF"
    assert json.loads(Path("out/s/record.json").read_text())["format"] == 1

    assert cli("study", write_study("seeds = 2\n[grid]\ncap = 7"), "--seeds", 1).status == 0
    assert len(rows_of()) == 1 and not list(Path("out/s").glob("*.png")) and not Path("out/s/shares.csv").exists()


def test_more_seeds_reuse_finished_jobs_and_a_damaged_one_runs_again(cli):
    cli("study", write_study("seeds = 3"), "--seeds", 2, "--workers", 1)
    (kept, stamp), (damaged, _) = saved_jobs().items()
    Path("out/s/jobs", damaged).write_text('{"format"')
    assert "1 of 3 jobs are already done" in cli("study", "own/s.toml", "--workers", 1).err
    assert saved_jobs()[kept] == stamp and [row["objective"] for row in rows_of()] == ["6.0"] * 3


def test_every_input_is_part_of_a_jobs_identity(cli):
    def key(text=""):
        return next(iter(study_of(text).jobs.values())).key

    keys = [key(text) for text in ("", "seeds = [5]", "gap = 0.1", "eps = 0.1", "time_limit = 9", "grid.cap = 4")]
    keys += [key('method = "improved"'), key('runs.a.solver = "cbc"'), key("grid.eps = 0.2")]
    assert key('title = "new"\nruns.renamed = {}') == keys[0]
    Path("common/params.wlm").write_text(PARAMS.replace("10", "11"))
    keys.append(key())
    Path("own/price.dat").write_text("param price := 3;")
    assert len({*keys, key()}) == len(keys) + 1


def test_a_job_carries_its_files(cli, tmp_path, highs):
    write_study("")
    Path("own/dear.json").write_text('{"price": 5}')
    study = study_of('model = "pack.wlm"\ngrid.data = ["price.dat", "dear.json"]', head="")
    for name in ("own/pack.wlm", "own/dear.json", "own/price.dat", "common/params.wlm"):
        Path(name).unlink()
    with closing(Executor(tmp_path)) as executor:
        assert [executor.execute(job).objective for job in study.jobs.values()] == [6, 15]


def test_a_simulation_gives_what_its_command_gives(cli, tmp_path):
    study = study_of('simulation = "online"\nseeds = [2]\ngrid = { rate = 5, hours = 1, T = 3, M = 2 }', head="")
    with closing(Executor(tmp_path)) as executor:
        answer = executor.execute(*study.jobs.values())
    direct = cli("online", "--seed", 2, "--rate", 5, "--hours", 1, "-D", "T=3", "-D", "M=2", "--json").json
    assert answer.outcome == "solved" and answer.measures["events"] == direct["events"] > 0
    assert answer.measures["online_over_strongest"] == pytest.approx(direct["online_over_strongest"])


def test_a_second_run_in_one_folder_is_refused(cli):
    with open_store(Path("out/s"), print):
        run = cli("study", write_study(""))
    assert run.status == 2 and "another study is running" in run.err and not Path("out/s/results.csv").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sedes = 3", "s.toml:4:1: error: unknown key 'sedes'"),
        ('seeds = "3"', "takes a whole number"),
        ("seeds = [1, 1]", "twice"),
        ("gap = 5", "below 1"),
        ("gap = x\n", "s.toml:4:7: error: this is not valid TOML"),
        ("[grid]\nsize = 1\ncapp = [1]", "s.toml:6:1: error: pack has no param 'capp'"),
        ("[grid]\ncap = []", "no values"),
        ('[grid]\ncap = ["big"]', "takes a number"),
        ("[grid]\ntime_limit = 5", "settings stand above"),
        ("grid.cap = 1\nruns.a.params.cap = 2", "both here and by run 'a'"),
        ('[runs.a]\nmodel = "pak.wlm"', "did you mean 'pack.wlm'"),
        ('[runs.a]\nmethod = "twostage"', "did you mean 'two-stage'"),
        ('[runs.a]\ndata = "gone.csv"', "cannot read own/gone.csv"),
        ('[runs.a]\ndata = "price.dat"', "already given by own/price.dat"),
        ('[[runs]]\nmodel = "pack.wlm"', "[runs.NAME]"),
        ('compare.c = { of = "pack", to = "other" }', "no run or measure 'other'"),
        ('figures.f = { show = "pack", x = "cap" }', "does not give 'cap'"),
        ('grid.cap = 1\nfigures.f = { show = "pack", x = "cap", where.cap = 2 }', "no point"),
        ('figures."../f" = { kind = "cdf", show = "pack" }', "cannot name a file"),
    ],
)
def test_a_bad_study_is_refused_before_any_job(cli, text, message):
    run = cli("study", write_study(text))
    assert run.status == 2 and message in run.err and not Path("out").exists()


def test_only_a_heuristic_that_ran_to_its_end_is_solved_without_proof():
    exact, heuristic = Settings("highs", 10), Settings("highs", 10, method="improved")
    found = [_outcome(Result("feasible"), settings, time) for settings in (exact, heuristic) for time in (1, 10)]
    assert found == ["unproved", "timed_out", "solved", "timed_out"]


def test_comparisons_leave_out_the_unsolved_and_count_zeros_apart(cli):
    study = study_of("""seeds = 7
        runs = { a = { method = "improved" }, b = {} }
        [compare]
        r = { of = "a", to = "b", at_least = 2, above = 2 }
        known = { of = "a", to = "best_known" }
        bound = { of = "a", to = "best_bound" }""")
    ones = [Answer("feasible", "solved", value, time=1) for value in (4, 4.2, 3, 0, 1, 1, 2)]
    others = [Answer("optimal", "solved", *pair, time=1) for pair in ((2, 2), (2, 2.2), (0, 0), (0, 0), (1, 1))]
    others += [Answer("feasible", "timed_out", 4, 8, time=9), failure("crashed")]
    answers = [answer for pair in zip(ones, others) for answer in pair]
    analysis = Analysis(study, {job.key: answer for job, answer in zip(study.jobs.values(), answers)})
    ratio, known, bound = (row for _, row in tables.comparisons(analysis))
    assert [ratio[name] for name in ("pairs", "left_out", "both_zero", "infinite", "averaged")] == [5, 2, 1, 1, 3]
    assert (ratio["mean"].value, ratio["ratio_of_means"].value) == pytest.approx((1.7, 12.2 / 5))
    assert [(row["count"], row["of"], row["within_gap"]) for _, row in tables.shares(analysis)] == [
        (3, 4, 1),
        (2, 4, 1),
    ]
    assert (known["formula"], known["left_out"], known["mean"].value) == ("a / best known", 1, pytest.approx(4.25 / 5))
    assert analysis.paired(study.comparisons[2], study.points[0]).values[-1] == 1 / 8 and bound["pairs"] == 6
    summary = {(row["run"], row["measure"]): row for _, row in tables.summary(analysis)}
    assert [summary["b", "objective"][name] for name in ("solved", "timed_out", "failed")] == [5, 1, 1]
    assert summary["b", "objective"]["mean"].value == summary["b", "time"]["mean"].value == 1


def test_intervals_against_printed_tables():
    quantiles = [intervals.student_quantile(freedom) for freedom in (1, 2, 5, 10, 29, 120)]
    assert quantiles == pytest.approx([12.706, 4.303, 2.571, 2.228, 2.045, 1.980], abs=6e-4)
    assert intervals.mean([1, 2, 3]) == pytest.approx((2, 2 - 4.303 / math.sqrt(3), 2 + 4.303 / math.sqrt(3)), abs=1e-3)
    assert intervals.share(81, 263) == pytest.approx((0.308, 0.2553, 0.3662), abs=1e-4)
    assert intervals.share(0, 20) == pytest.approx((0, 0, 0.1611), abs=1e-4)
    assert intervals.ratio_of_means([(2, 1), (6, 3), (8, 4)]) == pytest.approx((2, 2, 2))
    assert intervals.mean([5]) == (5, None, None)


def test_what_else_varies_makes_curves_of_its_own(cli):
    study = study_of('grid = { cap = [1, 2], size = [3, 4], eps = 0.1 }\nfigures.f = { show = "pack", x = "cap" }')
    answers = {job.key: Answer("optimal", "solved", job.defines["size"], time=1) for job in study.jobs.values()}
    curves = panels_of(study.figures[0], Analysis(study, answers))[""]
    drawn = {label: [(mark.x, mark.estimate.value) for mark in marks] for label, marks in curves.items()}
    assert drawn == {"size = 3": [(1, 3), (2, 3)], "size = 4": [(1, 4), (2, 4)]}


@pytest.mark.parametrize("name", sorted(path.stem for path in STUDIES.glob("*.toml")))
def test_bundled_studies_are_found_by_name_and_valid(name):
    notices = []
    study = read_study(name, 1, notices.append)
    assert study.jobs and study.figures and not notices


def test_a_change_to_the_solving_code_solves_again(cli, monkeypatch, tmp_path):
    study = write_study("")
    cli("study", study)
    before = saved_jobs()
    shutil.copytree(ROOT / "modelc", "other/modelc", ignore=shutil.ignore_patterns("__pycache__"))

    def run_the_copy():
        command = [sys.executable, "-m", "modelc", "study", tmp_path / study, "-o", tmp_path / "out/s"]
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "other")}
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stderr

    assert "already done" in run_the_copy()
    with Path("other/modelc/solving/check.py").open("a") as source:
        source.write("# mended\n")
    assert "are solved again" in run_the_copy() and rows_of()[0]["outcome"] == "solved"
    assert before.items() < saved_jobs().items()


def test_a_table_that_excel_has_open_does_not_end_the_study(cli, monkeypatch):
    cli("study", write_study("grid.cap = [3]"))

    def refusing(real):
        def call(path, *others, **options):
            if any(Path(item).name == "results.csv" for item in (path, *others)):
                raise PermissionError(13, "Access is denied")
            return real(path, *others, **options)

        return call

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(Path, name, refusing(getattr(Path, name)))
        run = cli("study", write_study("grid.cap = [3, 6]"))
    assert run.status == 0 and run.err.count("is out of date") == 1 and "results.new.csv" in run.out
    assert (len(rows_of()), len(rows_of("results.new"))) == (1, 2)
    cli("study", "own/s.toml")
    assert len(rows_of()) == 2 and not Path("out/s/results.new.csv").exists()


def test_the_time_limit_covers_the_expansion(tmp_path, cli):
    with closing(Executor(tmp_path)) as executor:
        answer = executor.execute(*study_of("time_limit = 1e-9").jobs.values())
    assert (answer.outcome, "while the model was expanded" in answer.message) == ("timed_out", True)


def test_a_workbook_travels_with_its_jobs(tmp_path, cli):
    book = openpyxl.Workbook()
    book.active.append(["price", 5])
    write_study("")
    book.save("own/prices.xlsx")
    with closing(Executor(tmp_path)) as executor:
        study = study_of('model = "pack.wlm"\ndata = "prices.xlsx"', head="")
        assert executor.execute(*study.jobs.values()).objective == 15
