"""Files that an earlier release wrote still open, and mean the same. That of 0.2.0 called itself 0.1.0."""

import json
import re
import shutil
import sys
from pathlib import Path

import pytest
from study_support import rows_of, saved_jobs
from support import ROOT

import modelc.cli.study  # noqa: F401 (all that knows the models' folder is loaded before it is replaced)
from modelc.api import bundled

pytestmark = pytest.mark.slow

RELEASES = sorted((ROOT / "tests" / "released").iterdir())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@pytest.fixture
def rewritten_models(tmp_path, monkeypatch):
    """Puts a copy of the bundled models in their place, each with one more line."""

    def rewrite():
        original, copy = bundled.MODELS, shutil.copytree(bundled.MODELS, tmp_path / "next_release")
        for path in copy.rglob("*.wlm"):
            path.write_text(f"# reworded\n{path.read_text(encoding='utf-8')}", encoding="utf-8")
        for name, module in list(sys.modules.items()):
            if name.startswith("modelc.") and vars(module).get("MODELS") == original:
                monkeypatch.setattr(module, "MODELS", copy)
        return copy

    return rewrite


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
@pytest.mark.parametrize(("name", "count"), [("bundled", 4), ("online", 1)])
def test_studies_of_bundled_models_are_kept_whatever_their_text_is_now(release, name, count, cli, rewritten_models):
    shutil.copytree(release, ".", dirs_exist_ok=True)
    before, rows = saved_jobs(name), rows_of(folder=name)
    rewritten_models()
    run = cli("study", f"{name}.toml", "-o", name, "--reuse-old")
    assert (f"{count} of {count} jobs were solved by another version" in run.err, saved_jobs(name)) == (True, before)
    assert [(row["objective"], row["time"]) for row in rows_of(folder=name)] == [
        (row["objective"], row["time"]) for row in rows
    ]


@each_release
def test_a_users_model_whose_text_has_changed_is_solved_again(release, cli):
    shutil.copytree(release, ".", dirs_exist_ok=True)
    Path("variant.wlm").write_text(Path("variant.wlm").read_text().replace("default 1", "default 2"))
    assert cli("study", "bundled.toml", "-o", "bundled", "--workers", 1, "--reuse-old").status == 0
    kept = {(row["run"], "other code" in row["message"]) for row in rows_of(folder="bundled")}
    assert kept == {("bundled", True), ("own", False)}


def test_todays_studies_outlast_a_change_of_the_bundled_models(cli, rewritten_models):
    for name in ("bundled.toml", "variant.wlm"):
        shutil.copy(RELEASES[0] / name, ".")
    study = "study", "bundled.toml", "-o", "new", "--workers", 1, "--seeds", 1
    cli(*study)
    models = rewritten_models()
    assert "2 of 2 jobs were solved by another version of the code, and are kept" in cli(*study, "--reuse-old").err
    assert ("are solved again" in cli(*study).err, len(saved_jobs("new"))) == (True, 4)
    # A file of the user's is never code, whatever its name and text.
    shutil.copy(models / "opt_o.wlm", ".")
    cli(*study, "--reuse-old")
    assert [row["message"] for row in rows_of(folder="new") if row["run"] == "own"] == [""]
    assert len(saved_jobs("new")) == 5


@each_release
@pytest.mark.parametrize("name", ["plan.lp", "plan.mps"])
def test_a_linear_model_with_ordinary_numbers_keeps_its_bytes(release, name, cli, tmp_path):
    cli("compile", release / "plan.wlm", "-o", name)
    # The first line names the version.
    assert (tmp_path / name).read_text().partition("\n")[2] == (release / name).read_text().partition("\n")[2]


@each_release
def test_a_solution_by_position_of_a_nonlinear_file(release, cli):
    verdict = cli("verify", "opt_fd", "-d", release / "instance.json", release / "by_position.sol", "--json").json
    stated = -float(re.search(r"^s mip .* (\S+)$", (release / "by_position.sol").read_text(), re.M)[1])
    assert (verdict["status"], verdict["objective"]) == ("feasible", pytest.approx(stated))
