"""Files that an earlier release wrote still open, and mean the same."""

import json
import shutil

import pytest
from study_support import rows_of, saved_jobs
from support import ROOT

RELEASES = sorted((ROOT / "tests" / "released").iterdir())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@each_release
def test_an_instance_and_its_result(release, cli):
    data, saved = ("-d", release / "instance.json"), json.loads((release / "result.json").read_text())
    assert cli("verify", "opt_fd", *data, release / "result.json", "--json").json["objective"] == saved["objective"]
    again = cli("solve", "opt_fd", *data, "--start", release / "result.json", "--json").json
    assert saved.keys() <= again.keys()
    assert saved["objective"] <= again["objective"] <= saved["bound"]


@each_release
def test_a_studys_old_answers_can_be_read_and_are_never_deleted(release, cli, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    before = saved_jobs("study")
    assert cli("study", "study.toml", "-o", "study", "--workers", 1, "--reuse-old").status == 0
    assert (len(before), saved_jobs("study")) == (2, before)
    assert [float(row["objective"]) for row in rows_of(folder="study")] == [6, 12]
    assert "2 of 2 jobs were solved by another version" in cli("study", "study.toml", "-o", "study").err
    assert len(saved_jobs("study")) == 4 and before.items() <= saved_jobs("study").items()
    assert [float(row["objective"]) for row in rows_of(folder="study")] == [6, 12]


@each_release
@pytest.mark.parametrize("name", ["plan.lp", "plan.mps"])
def test_a_linear_model_with_ordinary_numbers_keeps_its_bytes(release, name, cli, tmp_path):
    cli("compile", release / "plan.wlm", "-o", name)
    # The first line names the version.
    assert (tmp_path / name).read_text().partition("\n")[2] == (release / name).read_text().partition("\n")[2]


@each_release
def test_a_solution_by_position_of_a_nonlinear_file(release, cli):
    verdict = cli("verify", "opt_fd", "-d", release / "instance.json", release / "by_position.sol", "--json").json
    assert (verdict["status"], verdict["objective"]) == ("feasible", pytest.approx(0.9011497))
