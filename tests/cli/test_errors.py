"""The mistakes of new users. `@` marks where the caret must point, and `|` is a line end."""

import pytest

import modelc

DECLARATIONS = "set I := 1..3; set L := {(1,2)}; param cost{i in I} := i; var x{I} >= 0; var y;\n"
MISTAKES = {
    "var z >= 0@|s.t. c: y <= 1;": "expected ';'",
    "s.t. c: y <= 1@|d: y >= 0;": "expected ';'",
    "minimize z: y@": "expected ';'",
    "minimize y@;": "an objective has a name",
    "minimize @cost: y;": "already declared",
    "@minimise z: y;": "did you mean 'minimize'",
    "@max z: y;": "maximize name",
    "s.t. y @<= 1;": "a constraint has a name",
    "@st c: y <= 1;": "s.t.",
    "s.t. my@-limit: y <= 1;": "may hold _",
    "s.t. c@[i in I]: x[i] <= 1;": "braces",
    "s.t. c: x[@i] <= 1;": "{i in SET}",
    "s.t. c: x[i] <= 1 @for i in I;": "indices follow its name",
    "s.t. c{i in I}: @x(i) <= 1;": "square brackets",
    "s.t. c{i in I}: x[i]@[i] <= 1;": "x[i,j]",
    "s.t. c{i in I}: @x <= 1;": "takes 1 subscript, not 0",
    "s.t. c{t in I}: @x[t-1] <= 1;": "x[0] does not exist (in c[1], at t = 1)",
    "s.t. c{i in I}: sum{@i in I} x[i] <= 1;": "already in use",
    "s.t. c{@i = 1..3}: x[i] <= 1;": "{i in 1..n}",
    "s.t. c{i in 1@...3}: x[i] <= 1;": "two dots",
    "s.t. c{i in I, @i > 1}: x[i] <= 1;": "follows a colon",
    "s.t. c{@i in L}: x[i] <= 1;": "2 components",
    "s.t. c{i in I: @i > 1 & i < 3}: x[i] <= 1;": "write 'and'",
    "s.t. c{i in I: @x[i] > 1}: x[i] <= 1;": "==>",
    "s.t. c: sum(i in I) @x[i] <= 1;": "sum{i in SET}",
    "s.t. c: Sum@{i in I} x[i] <= 1;": "lower case",
    "s.t. c: sum{item in I} x[item] + cost[@item] <= 1;": "adds up a alone",
    "s.t. c: sum{i in I @x[i] <= 1;": "the '{' at line 2, column 12 is still open",
    "s.t. c: (y + 1 <= 1@;": "expected ')'",
    "s.t. c: 2@y <= 1;": "2 * x",
    "s.t. c: y =@< 1;": "write <= or >=",
    "s.t. c: @y < 1;": "strict",
    "s.t. c: y @≤ 1;": "write <=",
    "s.t. c: y <= 1@,5;": "with a point",
    "s.t. c: y <= @inf;": "Infinity",
    "s.t. c: y <= @costs[1];": "did you mean 'cost'",
    "s.t. c: y <= @later; param later := 1;": "used before it is declared",
    "s.t. c: y = 1 -@> x[1] <= 1;": "==>",
    "s.t. c: @if y >= 1 then x[1] >= 1;": "==>",
    "s.t. c{i in I}: y <= @1 / (i - 2);": "division by zero (in c[2], at i = 2)",
    "s.t. c: y <= 1; @// note": "starts with #",
    "s.t. c: y <= 1; @/* note": "never closed",
    "var z @bin;": "did you mean 'binary'",
    "var z @in {0,1};": "write binary",
    "var @0 <= z <= 1;": "bounds follow it",
    "var @in;": "reserved",
    "param p{I} := 1 @5 2 6;": "data file",
    "set J := {@a, b};": "quotes",
    "set J := 1, @2;": "braces",
    "param n; c: y >= @n;": "-D n=VALUE",
    "c: y >= 0; @data|param n := 1;": "';' is missing",
    'printf "a"|@c: y >= 0;': "';' missing",
    "for{i in I} { @c: y >= 0; }": "take no loop",
    '@for{i in I} { printf "a";|c: y >= 0;': "never closed",
    "solve; @c: y >= 0;": "before 'solve'",
    '@table t IN "CSV" "a.csv": I <- [i];': "-d FILE.csv",
}


@pytest.mark.parametrize("text", MISTAKES)
def test_place_and_fix(model_file, text):
    marked = DECLARATIONS + text.replace("|", "\n")
    with pytest.raises(modelc.ModelError) as caught:
        modelc.compile(model_file(marked.replace("@", "")))
    error = caught.value
    assert error.place.start == marked.index("@")
    assert MISTAKES[text] in f"{error.message} {error.hint}"


def test_layout_of_a_message(cli, model_file, tmp_path):
    model_file("var flow;\ns.t. c: 2 * flwo <= 1;\n", "m.wlm")
    run = cli("compile", "m.wlm")
    assert (run.status, run.out) == (2, "")
    assert run.err.splitlines() == [
        "m.wlm:2:13: error: 'flwo' is not declared",
        " 2 | s.t. c: 2 * flwo <= 1;",
        "   |             ^^^^",
        "  hint: did you mean 'flow'?",
    ]
    assert not (tmp_path / "out").exists()


def test_forall_as_a_constraint_gives_plain_rows(cli, model_file):
    run = cli("compile", model_file(DECLARATIONS + "c: forall{i in I} x[i] <= i;"))
    assert "3 rows, 3 columns (0 integer)" in run.out


def test_an_unused_variable_without_data_gets_a_notice(cli, model_file):
    run = cli("compile", model_file("set S; var u{S}; var x; c: x >= 1;"))
    assert run.status == 0
    assert "'u' is left out: no value for S" in run.err
