"""Models that are too large or too deep are refused before they take the memory."""

import tracemalloc

import pytest

import modelc
from modelc.expand.constants.scalars import Scalars

OVERSIZED = {
    "var big{I, I, I};": "343,000,000,000",
    "var big{1..1e12};": "1,000,000,000,000",
    "set T := I cross I cross I; var big{T};": "343,000,000,000",
    "var x; big: x >= card(I cross I cross I);": "343,000,000,000",
    "var x{I}; big{i in I}: sum{j in I} sum{k in I} (i + j) * x[k] >= 0;": "343,000,000,000",
    "var x{I, I}; big{i in I, j in I}: sum{k in I} j * x[i,k] >= 0;": "343,000,000,000",
    "var x{I, I}; var big{I, I};": "98,000,000 columns",
    "var x{1..1e4}; big{i in 1..1e4}: sum{k in 1..1e4} x[k] >= i;": "100,000,000 terms",
    "var x{1..2e4}; big{i in 1..2e4}: sum{k in 1..i} x[k] >= i;": "200,010,000",
    "var x{1..1e4}; var s = sum{i in 1..1e4} x[i]; big{i in 1..1e4}: s >= i;": "100,000,000 terms",
    "var x{I}; var big{i in I, j in I} = sum{k in I} i * j * x[k];": "343,000,000,000",
    "param big := sum{i in I} sum{j in I} sum{k in I} i * j * k; var x >= big;": "343,000,000,000",
    "var big{0..3e6 by 0.5};": "6,000,001 fractional",
}


@pytest.mark.parametrize("text", OVERSIZED)
def test_oversized(model_file, text):
    path = model_file("set I := 1..7000; " + text)
    tracemalloc.start()
    try:
        with pytest.raises(modelc.ModelError, match=f"'big' needs {OVERSIZED[text]}.*limit"):
            modelc.compile(path)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "text",
    [
        "var x; c{i in I, j in I: i = j}: x >= i;",
        "var x{I}; c{i in I: i < 3}: sum{j in I} i * x[j] >= 0;",
        "var x{I}; c{i in I}: x[i] >= if i < 0 then sum{j in I, k in I} i * j * k;",
        "var x{I}; c{i in I}: x[i] >= sum{j in I} j;",
        "var x; c{i in I: (i,i) in I cross I}: x >= card(I diff I) + i;",
        "set J{i in 1..2} := 1..i * 500; var x; c{i in 1..2}: x >= card(I diff J[i]);",
        "set unused := I cross I cross I; param p{I, I, I} default 1; var x; c: x >= p[1,2,3];",
        "var x; c{i in 1..0}: sum{j in I, k in I} x >= 0;",
    ],
)
def test_what_only_looks_large_compiles(cli, model_file, text):
    assert cli("compile", model_file("set I := 1..1000; " + text), "--max-size", 10_000, "-o", "m.lp").status == 0


def test_the_size_limit_is_adjustable_and_counts_all_statements(cli, model_file):
    path = model_file("var x{1..40}; a: sum{i in 1..40} x[i] >= 0; b: sum{i in 1..40} x[i] <= 1;")
    assert "'b' needs 80 nonzeros" in cli("compile", path, "--max-size", 79).err
    assert cli("compile", path, "--max-size", 80).status == 0


DEEP = {
    "parentheses": "var x; deep: " + "(1 + " * 60 + "x" + ")" * 60 + " >= 0;",
    "signs": "var x; deep: " + "- " * 60 + "x >= 0;",
    "params": "param p0 := 1;" + "".join(f"param p{k + 1} := p{k};" for k in range(49)) + "param deep := p49;",
    "product": "var x{1..60} binary; deep: prod{i in 1..60} x[i] >= 1;",
    "recursion": "param deep{n in 0..600} := if n = 0 then 0 else deep[n-1]; var x; c: x >= deep[600];",
}


@pytest.mark.parametrize("kind", DEEP)
def test_the_depth_limit_is_adjustable(cli, model_file, kind):
    path = model_file(DEEP[kind])
    run = cli("compile", path, "--max-depth", 50)
    assert run.status == 2
    assert "'deep'" in run.err and "--max-depth" in run.err
    assert cli("compile", path, "--max-depth", 100, "-o", "m.lp").status == 0


def test_the_default_depth_fits_the_stack(cli, model_file):
    assert cli("compile", model_file("var x; c: x >= " + "if 0 then 1 else " * 990 + "1;"), "-o", "m.lp").status == 0
    assert "limit of 1000" in cli("compile", model_file("var x; c: x >= " + "abs(" * 3000 + "1" + ")" * 3000 + ";")).err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("param p := p + 1;", "'p' refers to itself"),
        ("set S := S union {1};", "'S' refers to itself"),
        ("var v = 2 * v;", "'v' refers to itself"),
        ("param p{i in 1..9} := p[i]; c: x >= p[3];", r"p\[3\] is defined in terms of itself"),
        ("param p{i in 1..9} := p[i mod 9 + 1]; c{i in 1..9 by 3}: x >= p[i];", "defined in terms of itself"),
        ("set S{i in 1..2} := S[3-i]; c{S[1]}: x >= 0;", "defined in terms of itself"),
        (
            "set S{k in 0..40} := if k = 0 then {1} else setof{i in S[k-1], b in 0..1} 2*i + b; c{S[40]}: x >= 0;",
            "'S' needs .* members by recursion",
        ),
        ("set A0 := {1};" + "".join(f"set A{k + 1} := A{k} cross A{k};" for k in range(40)), "32 components"),
    ],
)
def test_definitions_without_end(model_file, text, message):
    with pytest.raises(modelc.ModelError, match=message):
        modelc.compile(model_file("var x; " + text), max_size=100_000)


def test_a_table_is_filled_by_recursion_a_layer_at_a_time(model_file):
    """Its 2,600 cells, one at a time, would take more steps than the limit."""
    path = model_file("""
        param c{n in 0..100, k in 0..n} := if k = 0 or k = n then 1 else c[n-1,k-1] + c[n-1,k];
        param last := c[100,50];""")
    assert modelc.compile(path, max_depth=20).param("last")[()] == pytest.approx(100891344545564193334812497256)


def test_include_cycle(cli, model_file):
    model_file('include "b.wlm"; var x;', "a.wlm")
    model_file('include "a.wlm";', "b.wlm")
    run = cli("compile", "a.wlm")
    assert run.status == 2
    assert "include cycle: a.wlm -> b.wlm -> a.wlm" in run.err


def with_little_work(monkeypatch, text):
    """The optimum or the error. The calls that evaluate a constant stand in for time."""
    calls, value = [], Scalars.value

    def counted(*arguments):
        calls.append(None)
        assert len(calls) < 20_000
        return value(*arguments)

    monkeypatch.setattr(Scalars, "value", counted)
    try:
        return modelc.solve(text=text).objective
    except modelc.ModelError as error:
        return error.message


def test_a_fault_under_nested_quantifiers_is_found_at_once(monkeypatch):
    nest = "".join(f"exists{{i{k} in 1..2}} " for k in range(30))
    assert "no value for p[1]" in with_little_work(monkeypatch, f"param p{{1..2}}; var x; check: {nest} p[i29] > 0;")


def test_bounds_that_use_bounds_are_computed_once(monkeypatch):
    chain = "".join(f"var x{k + 1} >= x{k}.lb + x{k}.lb;" for k in range(40))
    assert with_little_work(monkeypatch, f"var x0 >= 1; {chain} minimize z: x40;") == 2**40


@pytest.mark.parametrize(
    "formula",
    ["if i = 0 then 0 else p[i-1] + 1", "if i < 2 then 1 else p[i-1] + p[i-2]", "if i < 7 then 0 else p[i-7]"],
)
def test_a_recursion_that_is_too_long_is_foreseen(formula, monkeypatch):
    text = f"param p{{i in 0..1e9}} := {formula}; var x >= p[1e9]; minimize z: x;"
    assert "takes more than the limit" in with_little_work(monkeypatch, text)


def test_a_recursion_that_ends_in_a_large_domain_is_not_refused(monkeypatch):
    text = "param p{i in 0..1e9} := if i mod 400 = 1 then 0 else p[i-1] + 1; var x >= p[1e9]; minimize z: x;"
    assert with_little_work(monkeypatch, text) == 399
