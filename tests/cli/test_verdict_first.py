"""The status is printed before a diagnosis or the duals, and outlasts them."""

import time

import pytest

from modelc.solving import duals, iis

# A model, its flags, its status, and the slow work that follows.
CASES = [
    ("var x; var y; a: x >= 2; b: x <= 1; c: y <= 1;", [], "infeasible", (iis._ConflictFinder, "_filter")),
    ("var x; var y; a: x >= 2; b: x <= 1; c: y <= 1;", [], "infeasible", (iis, "_largest_sizes")),
    ("var x >= 0; maximize z: x;", [], "unbounded", (iis, "_runaway")),
    ("var x >= 0; maximize z: x; c: 2 * x <= 3;", ["--duals"], "optimal", (duals, "find_duals")),
]
cases = pytest.mark.parametrize(("text", "flags", "status", "work"), CASES)


@cases
@pytest.mark.parametrize("as_json", [False, True])
def test_ctrl_c_keeps_the_status_that_was_shown(
    text, flags, status, work, as_json, cli, model_file, monkeypatch, capsys
):
    shown = []

    def interrupted(*_):
        shown.append(capsys.readouterr())
        raise KeyboardInterrupt

    monkeypatch.setattr(*work, interrupted)
    run = cli("solve", model_file(text), *flags, *["--json"] * as_json)
    assert run.status == (status != "optimal")
    if as_json:
        assert (shown[0].out, run.json["status"]) == ("", status)
        assert f"the status is {status}" in shown[0].err
    else:
        assert shown[0].out.split()[:2] == ["status", status]
        assert "status" not in run.out.split()


@pytest.mark.parametrize(("text", "flags", "status", "work"), CASES[1:])
def test_the_time_limit_ends_what_follows(text, flags, status, work, cli, model_file, monkeypatch):
    monkeypatch.setattr(*work, lambda *_: time.sleep(600))
    for module in ("modelc.solving.iis", "modelc.cli.solve"):
        monkeypatch.setattr(f"{module}.LAST_GRACE", -600)  # as if the solve had used all the time
    run = cli("solve", model_file(text), *flags, "--time-limit", 600, "--json")
    assert (run.json["status"], "duals" in run.json) == (status, False)
    assert "ran out" in run.err
