"""`compile --patterns`, with `verify` and `explain`, against brute force."""

import itertools
import json
import math
import os
import re
import subprocess
import sys

import pytest
from oracles import READERS, highs_optimum, read_with_highs
from random_models import RandomModel
from sinr_models import SPELLINGS, Network
from support import ROOT

pytestmark = pytest.mark.slow

LISTABLE = [spelling for spelling in SPELLINGS if spelling != "cleared"]
REFERENCE = ROOT / "tests" / "reference"


def solved(path, solution="p.sol", style=0):
    reader = read_with_highs(path)
    reader.run()
    reader.writeSolution(solution, style)
    return reader


def counts_in(path):
    return [name for name in read_with_highs(path).getLp().col_names_ if re.search(r"\.(count|weight)\d+$", name)]


@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_is_exact_and_verify_recovers_a_schedule_that_has_it(seed, cli, model_file):
    network = Network(seed, slots=3, twins=seed % 4 > 0, spellings=LISTABLE)
    path, best = model_file(network.text()), network.best()
    run = cli("compile", path, "--patterns", "-o", "p.lp")
    assert "none, every rewrite is exact" in run.out
    assert solved("p.lp").getObjectiveValue() == pytest.approx(best, rel=1e-6, abs=1e-7)
    assert all((".count" in name) == (seed % 4 > 0) for name in counts_in("p.lp"))
    verdict = cli("verify", path, "p.sol", "--json").json
    schedule = {f"x({link},{slot})": value for link, slot, value in verdict["variables"]["x"]}
    assert verdict["status"] == "feasible"
    assert [verdict["objective"], network.value(schedule)] == pytest.approx([best, best], rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_every_feasible_pattern_is_listed_and_no_other(seed, cli, model_file):
    one, many = (Network(seed, links=5, slots=slots, spellings=["nested"]) for slots in (1, 3))
    cli("compile", model_file(many.text()), "--patterns", "-o", "p.lp")
    assert len(counts_in("p.lp")) == sum(one.value(schedule) is not None for schedule in one.schedules())


@pytest.mark.parametrize("seed", range(40))
def test_models_with_no_subscripts_are_listed_as_a_whole(seed, cli, model_file):
    model = RandomModel(seed, curves=True, max_min=seed % 2 == 0)
    run, best = cli("compile", model_file(model.text), "--patterns", "-o", "p.lp"), model.best()
    assert run.status == 0, run.err
    assert highs_optimum("p.lp") == (None if best is None else pytest.approx(best, rel=1e-6, abs=1e-6))


@pytest.mark.parametrize("model", ["opt_fd", *sorted((ROOT / "tests" / "styles").iterdir())], ids=str)
def test_every_spelling_of_the_duplex_model_gets_the_same_counts(model, cli):
    data = "-d", REFERENCE / "duplex_f2_t4_2.json"
    cli("compile", "opt_fd", *data, "--patterns", "-o", "bundled.lp")
    cli("compile", model, *data, "--patterns", "-o", "p.lp")
    assert len(counts_in("p.lp")) == len(counts_in("bundled.lp"))
    assert [reader("p.lp") for reader in READERS] == pytest.approx([0.75810678] * 3, rel=1e-5)
    solved("p.lp")
    assert cli("verify", model, *data, "p.sol", "--json").json["objective"] == pytest.approx(0.75810678, rel=1e-5)


@pytest.mark.parametrize("model", ["opt_p", "opt_o", "opt_s"])
def test_a_linear_model_of_slots(model, cli):
    data = "-d", REFERENCE / "wlan_u6_t4_1.json"
    cli("compile", model, *data, "-o", "plain.lp")
    cli("compile", model, *data, "--patterns", "-o", "p.lp")
    assert solved("p.lp").getObjectiveValue() == pytest.approx(highs_optimum("plain.lp"), rel=1e-6)
    assert counts_in("p.lp")[0] == "x.count1"
    assert cli("verify", model, *data, "p.sol").status == 0


@pytest.mark.parametrize(
    "row", ["x[l,t] <= y[l]", "x[l,t] + y[l] <= 1", "x[l,t] >= y[l]", "3 * x[l,t] <= 2 + 5 * y[l]", "x[l,t] = y[l]"]
)
def test_a_binary_of_the_whole_frame_that_limits_each_slot(row, cli, model_file):
    text = f"""{SLOTS} var y{{L}} binary; s.t. own{{l in L, t in T}}: {row}; s.t. few: sum{{l in L}} y[l] = 2;
    maximize z: min(rate[1], rate[2] + 3) + rate[3] / 2;"""
    cli("compile", model_file(text), "--patterns", "-o", "p.lp")
    holds = eval("lambda x, y: " + row.replace("x[l,t]", "x").replace("y[l]", "y").replace(" = ", " == "))

    def allowed(x):
        return any(all(holds(slot[k], k != off) for slot in x for k in range(3)) for off in range(3))

    best = slots_optimum(lambda rates, _: min(rates[0], rates[1] + 3) + rates[2] / 2, allowed)
    assert highs_optimum("p.lp") == pytest.approx(best)


SLOTS = """set L := 1..3; set T := 1..4; var x{L, T} binary;
s.t. apart{t in T}: x[1,t] + x[2,t] <= 1;
var rate{l in L} = sum{t in T} log2(1 + 30 * x[l,t] / (1 + l * sum{k in L: k != l} x[k,t]));
"""


def slots_optimum(objective, allowed=lambda _: True):
    patterns = [bits for bits in itertools.product((0, 1), repeat=3) if bits[0] + bits[1] <= 1]

    def rates(schedule):
        return [sum(math.log2(1 + 30 * x[k] / (1 + (k + 1) * (sum(x) - x[k]))) for x in schedule) for k in range(3)]

    return max(objective(rates(x), x) for x in itertools.product(patterns, repeat=4) if allowed(x))


@pytest.mark.parametrize(
    ("more", "allowed", "kinds"),
    [
        ("s.t. c{l in L}: sum{t in T} x[l,t] <= 1;", lambda x: max(map(sum, zip(*x))) <= 1, {"count"}),
        ("s.t. c: x[3,2] = 1;", lambda x: x[1][2] == 1, {"count", "weight"}),
        ("s.t. c{t in T}: x[3,t] = 1;", lambda x: all(slot[2] for slot in x), {"count"}),
        ("s.t. c: sum{t in T} t * x[1,t] <= 4;", lambda x: sum((t + 1) * x[t][0] for t in range(4)) <= 4, {"weight"}),
        ("s.t. c: x[1,1] * x[2,2] + x[1,2] * x[2,1] >= 1;", lambda x: x[0][0] * x[1][1] + x[1][0] * x[0][1], None),
    ],
)
def test_blocks_are_interchangeable_only_as_far_as_the_rest_of_the_model_lets_them(
    more, allowed, kinds, cli, model_file
):
    path = model_file(f"{SLOTS} maximize z: min{{l in L}} rate[l]; {more}")
    cli("compile", path, "--patterns", "-o", "p.lp")
    best = slots_optimum(lambda rates, _: min(rates), allowed)
    assert solved("p.lp").getObjectiveValue() == pytest.approx(best)
    assert kinds is None or {re.sub(r"x\.|\d", "", name) for name in counts_in("p.lp")} == kinds
    verdict = cli("verify", path, "p.sol", "--json").json
    assert (verdict["status"], verdict["objective"]) == ("feasible", pytest.approx(best))


def test_a_term_over_all_the_blocks_is_approximated_as_usual(cli, model_file):
    text = SLOTS.replace("1..4", "1..12") + "maximize z: sum{l in L} log(1 + rate[l]);"
    run = cli("compile", model_file(text), "--patterns", "--eps", 0.001, "-o", "p.lp")
    assert "each curve within 0.1%" in run.out
    rates = {"1": (31, 1, 1), "2": (1, 31, 1), "3": (1, 1, 31), "13": (16, 1, 8.5), "23": (1, 11, 8.5)}.values()
    best = max(
        sum(math.log(1 + sum(math.log2(slot[k]) for slot in schedule)) for k in range(3))
        for schedule in itertools.combinations_with_replacement(rates, 12)
    )
    assert best * 0.999 <= highs_optimum("p.lp") <= best + 1e-6


def test_an_outer_logarithm_keeps_the_range_that_rows_gave_it(cli, model_file):
    text = """set T := 1..20; var x{1..2, T} binary; s.t. one{t in T}: x[1,t] + x[2,t] = 1;
    s.t. some: sum{t in T} x[1,t] >= 1; maximize z: log(sum{t in T} (x[1,t] + 3 * x[2,t])) + log(sum{t in T} x[1,t]);"""
    assert cli("compile", model_file(text), "--patterns", "-o", "p.lp").status == 0
    best = max(math.log(60 - 2 * n) + math.log(n) for n in range(1, 21))
    assert (highs_optimum("p.lp"), counts_in("p.lp")) == (pytest.approx(best), ["x.count1", "x.count2"])


def test_both_sides_of_a_range_hold_for_a_variable_at_its_limit(cli, model_file):
    text = """set T := 1..3; var x{1..2, T} binary; var c{T};
    s.t. near{t in T}: -1 <= c[t] - 4 * x[1,t] - 3 * x[2,t] <= 0; s.t. top{t in T}: c[t] <= 5 - x[1,t] * x[2,t];
    maximize z: sum{t in T} (c[t] + 2 * x[1,t] + 2 * x[2,t]);"""
    cli("compile", model_file(text), "--patterns", "-o", "p.lp")
    assert highs_optimum("p.lp") == pytest.approx(3 * 6)


def test_small_integers_are_listed_too(cli, model_file):
    text = """set T := 1..3; var p{1..2, T} integer >= 0, <= 3;
    maximize z: min{l in 1..2} sum{t in T} log2(1 + (l + t) * p[l,t] / (1 + p[3 - l,t])) - sum{t in T} p[1,t] / 9;"""
    cli("compile", model_file(text), "--patterns", "-o", "p.lp")
    best = max(
        min(sum(math.log2(1 + (k + t + 2) * p[t][k] / (1 + p[t][1 - k])) for t in range(3)) for k in (0, 1))
        - sum(slot[0] for slot in p) / 9
        for p in itertools.product(itertools.product(range(4), repeat=2), repeat=3)
    )
    assert highs_optimum("p.lp") == pytest.approx(best)


def test_rows_of_terms_keep_a_long_block_short(cli, model_file):
    """Any two of 40 links may send together, and no three."""
    text = """set L := 1..40; set T := 1..3; var x{L, T} binary; maximize z: sum{l in L, t in T} x[l,t];
    s.t. c{l in L, t in T}: x[l,t] = 1 ==> 9 / (1 + sum{k in L: k != l} x[k,t]) >= 4;"""
    cli("compile", model_file(text), "--patterns", "-o", "p.lp")
    assert (len(counts_in("p.lp")), highs_optimum("p.lp")) == (1 + 40 + 780, pytest.approx(6))


def test_a_block_with_no_pattern_makes_the_file_infeasible(cli, model_file):
    text = SLOTS + "maximize z: rate[1]; s.t. odd{t in T}: 2 * x[1,t] + 2 * x[2,t] - 2 * x[3,t] = 1;"
    assert cli("compile", model_file(text), "--patterns", "-o", "p.lp").status == 0
    assert highs_optimum("p.lp") is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SLOTS.replace("1..3", "1..40") + "maximize z: rate[1];", "at most 50,000 patterns"),
        ("var p >= 0, <= 1; maximize z: log(1 + p);", "needs binary"),
        ("var x{1..2} binary; var p >= 0, <= 1; maximize z: log(1 + p + x[1]) - p * x[2] - p;", "cannot list"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(text, words, cli, model_file, tmp_path):
    run = cli("compile", model_file(text), "--patterns", "-o", "p.lp")
    assert (run.status, words in run.err, (tmp_path / "p.lp").exists()) == (2, True, False)


def test_a_pattern_in_which_a_term_has_no_value_is_left_out(cli, model_file):
    text = "var x{1..2, 1..2} binary; minimize z: sum{t in 1..2} (log(2 * x[1,t] + 3 * x[2,t]) + x[1,t]);"
    assert cli("compile", model_file(text), "--patterns", "-o", "p.lp").status == 0
    assert highs_optimum("p.lp") == pytest.approx(2 * math.log(3))


@pytest.mark.parametrize("flag", ["--tighten", "--literal"])
def test_flags_that_exclude_it(flag, cli):
    run = cli("compile", "opt_fd", "--patterns", flag)
    assert (run.status, "exclude each other" in run.err) == (2, True)


def test_the_summary_suggests_it_only_where_it_pays(cli, model_file):
    assert "--patterns writes an exact file of 24 patterns" in cli("compile", "opt_fd").out
    assert "--patterns" not in cli("compile", "opt_fd", "-D", "F=8").out
    assert "--patterns" not in cli("compile", model_file("var x{1..3} binary; maximize z: x[1] + x[2] + x[3];")).out


def test_explain_shows_a_pattern(cli, model_file):
    text = cli("explain", model_file(SLOTS + "maximize z: min{l in L} rate[l];"), "x.count5").out
    assert re.findall(r"^  (x\[.*)", text, re.MULTILINE) == ["x[1,1] = 1", "x[3,1] = 1"]
    assert "rate.log2[1,1] = 4\n" in text


def test_verify_reads_counts_by_position_and_its_json_starts_a_solve(cli, tmp_path):
    cli("compile", "opt_fd", "--patterns", "-o", "p.mps")
    optimum = -solved("p.mps", style=2).getObjectiveValue()
    verdict = cli("verify", "opt_fd", "p.sol", "--json").json
    assert verdict["objective"] == pytest.approx(optimum)
    (tmp_path / "start.json").write_text(json.dumps(verdict))
    result = cli("solve", "opt_fd", "--start", "start.json", "--json").json
    assert result["objective"] == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("x.count2 3", "add up to 3, but there are 4"),
        ("x.count2 2.5\nx.count3 1.5", "no number of blocks"),
        ("x.count2 5\nx.count3 -1", "no number of blocks"),
        ("x.count2 4\nx.count99 1", "no variable x.count99"),
    ],
)
def test_counts_that_make_no_schedule_are_refused(lines, words, cli, tmp_path):
    (tmp_path / "p.sol").write_text(lines + "\n")
    run = cli("verify", "opt_fd", "p.sol")
    assert (run.status, words in run.err) == (2, True), run.err


def test_verify_judges_the_other_variables_against_the_counted_schedule(cli, tmp_path):
    (tmp_path / "p.sol").write_text("x.count2 4\nr_min 1\nrate(1) 1\nrate(2) 1\n")
    run = cli("verify", "opt_fd", "p.sol")
    assert (run.status, "capacity[" in run.out) == (1, True)


def test_every_process_writes_the_same_bytes(tmp_path):
    """Python's own hash of a text differs from one process to the next."""
    command, files = [sys.executable, "-m", "modelc", "compile", "opt_fd", "--patterns", "-o", "p.lp"], set()
    for seed in "12":
        subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed}, check=True)
        files.add((tmp_path / "p.lp").read_bytes())
    assert len(files) == 1
