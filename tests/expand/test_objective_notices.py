"""An objective that is left out gets a notice."""

import pytest

VARIABLES = "var x{1..3} >= 1, <= 4;\n"


@pytest.mark.parametrize(
    ("text", "notices"),
    [
        ("maximize a: x[1];", []),
        ("maximize a{i in 2..2}: x[i];", []),
        ("maximize a: x[1];\nminimize b: x[1];", [(3, "'b' is left out", "maximized is 'a'")]),
        ("minimize a{i in 2..3}: x[i];", [(2, "'a' has 2 members", "minimized is 'a[2]'")]),
        ("minimize a{i in 1..0}: x[i];\nmaximize b: x[1];", [(2, "its domain is empty", "maximized is 'b'")]),
        ("minimize a{i in 1..0}: x[i];\ns.t. c: x[1] <= 2;", [(2, "its domain is empty", "any feasible point")]),
    ],
)
def test_the_notice_says_which_is_used(cli, model_file, text, notices):
    run = cli("compile", model_file(VARIABLES + text, "m.wlm"))
    assert run.status == 0
    for printed, (line, fate, used) in zip(run.err.splitlines(), notices, strict=True):
        assert f"m.wlm:{line}: " in printed and fate in printed and used in printed
