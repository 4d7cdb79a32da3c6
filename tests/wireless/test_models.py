"""The dissertation's models, against optima that were computed without modelc."""

import csv
import json
import math

import pytest
from oracles import READERS, build, highs_optimum, rows_from
from support import ROOT

import modelc
from modelc.api.bundled import bundled_names

pytestmark = pytest.mark.slow

REFERENCE = ROOT / "tests" / "reference"
ROWS = [
    (row["instance"], row["model"], float(row["low"]), float(row["high"]))
    for kind in ("duplex", "wlan", "mimo")
    for row in csv.DictReader((REFERENCE / f"{kind}.csv").read_text().splitlines())
]


def references(*prefixes):
    chosen = [row for row in ROWS if row[0].startswith(prefixes)]
    return pytest.mark.parametrize(("name", "model", "low", "high"), chosen, ids=[f"{r[0]}-{r[1]}" for r in chosen])


def assert_brackets(result, low, high):
    assert result.objective <= high + 1e-5
    assert result.bound >= low - 1e-5
    assert result.max_violation <= 1e-6


@references("duplex", "wlan", "mimo_n6", "mimo_n8")
def test_highs_proves_the_references(name, model, low, high, highs):
    result = modelc.solve(model, data=REFERENCE / f"{name}.json", solver=highs)
    assert_brackets(result, low, high)
    assert result.status == "optimal"
    assert result.gap <= (0.05 if name.startswith("duplex") else 1e-4)


@references("duplex_f2_t4_1", "duplex_f4_t4_4", "wlan_u6", "wlan_u10", "mimo_n6")
def test_cbc_proves_the_references(name, model, low, high, cbc):
    result = modelc.solve(model, data=REFERENCE / f"{name}.json", solver=cbc)
    assert_brackets(result, low, high)
    assert result.status == "optimal"


@references("duplex_f4_t4_3")
def test_a_fine_gap(name, model, low, high, highs):
    result = modelc.solve(model, data=REFERENCE / f"{name}.json", solver=highs, gap=0.001)
    assert_brackets(result, low, high)
    assert result.gap <= 0.001


@references("duplex_f1", "duplex_f2_t4_3")
@pytest.mark.parametrize("literal", [False, True])
def test_without_the_search(name, model, low, high, literal, highs):
    result = modelc.solve(model, data=REFERENCE / f"{name}.json", solver=highs, search=False, literal=literal, gap=0.05)
    assert_brackets(result, low, high)
    assert (result.status, result.objective >= 0.95 * low > 0) == ("optimal", True)
    assert result.decided_by["proof"].startswith("refinement")


@pytest.mark.parametrize("style", ["equations", "inequalities", "minimum"])
@pytest.mark.parametrize(("name", "optimum"), [("duplex_f4_t4_2", 0.36774902), ("duplex_f8_t4_2", 0.0)])
def test_other_ways_to_write_the_duplex_model(style, name, optimum, highs):
    """One slot cannot serve links that share a node."""
    options = {"data": REFERENCE / f"{name}.json", "defines": {"T": 4 if optimum else 1}}
    result = modelc.solve(ROOT / "tests" / "styles" / f"{style}.wlm", solver=highs, time_limit=60, **options)
    assert_brackets(result, optimum, optimum)
    assert result.status == "optimal"


@pytest.mark.parametrize("name", [name for name in bundled_names() if name.startswith("opt_")])
def test_each_default_instance_is_proved(name, cbc):
    result = modelc.solve(name, solver=cbc)
    assert (result.status, result.objective > 0) == ("optimal", True)


def test_solvers_agree_on_the_default_full_duplex_file(cli, tmp_path, highs):
    assert cli("compile", "opt_fd").status == 0
    true = modelc.solve("opt_fd", solver=highs, gap=1e-6).objective
    optima = [highs_optimum(tmp_path / "out/opt_fd.lp"), *(-read(tmp_path / "out/opt_fd.mps") for read in READERS[1:])]
    assert optima == [pytest.approx(optima[0], rel=2e-4)] * 3
    assert 0.95 * true <= optima[0] <= true


@references("duplex_f2_t4_3", "duplex_f4_t4_4", "wlan_u10_t8_2", "mimo_n6_t2")
def test_a_tightened_file_keeps_the_optimum(name, model, low, high, cli, tmp_path):
    run = cli("compile", model, "-d", REFERENCE / f"{name}.json", "--tighten", "-o", "tight.lp")
    assert "tightened" in run.out
    assert (
        low * (0.95 if name.startswith("duplex") else 1) - 1e-5 <= highs_optimum(tmp_path / "tight.lp") <= high + 1e-5
    )


def test_tightening_shrinks_the_big_ms(cli):
    def largest(*flags):
        run = cli("compile", "opt_fd", "-d", REFERENCE / "duplex_f4_t4_3.json", *flags)
        return float(run.out.split("coefficients:")[1].split()[2])

    assert largest("--tighten") < largest() < largest("--literal") / 100


def test_proportional_fairness_maximizes_the_sum_of_logarithms(highs):
    options = {"data": REFERENCE / "wlan_u6_t4_1.json", "solver": highs}
    fair, max_min = modelc.solve("opt_o_fair", gap=1e-4, **options), modelc.solve("opt_o", **options)
    fair_sum, other_sum = (sum(map(math.log, result.variables["rate"].values())) for result in (fair, max_min))
    assert fair.objective == pytest.approx(fair_sum)
    assert fair_sum >= other_sum * (1 - 1e-4)
    assert min(fair.variables["rate"].values()) <= max_min.objective + 1e-9


def test_the_compiler_derives_the_rows_of_the_dissertation():
    """(2.14) and (2.19) to (2.22) for senders, (2.23) to (2.27) for receivers, or tighter ones."""
    data = json.loads((REFERENCE / "mimo_n8_t2_3.json").read_text())
    antennas = {node: 2 + node % 3 for node in data["NODES"]}
    model = build("opt_mimo", data=[data, {"A": antennas}], literal=True).lowered.model
    at = {node: (x, y) for (node, x), (_, y) in zip(data["px"], data["py"])}
    linked, near = ({i: [j for j in at if 0 < math.dist(at[i], at[j]) <= reach] for i in at} for reach in (30, 50))
    products, implications, checked = rows_from(model, "rlt"), rows_from(model, "logic"), 0

    def has_row(terms, lower=-math.inf, upper=math.inf):
        terms = {name: value for name, value in terms.items() if value}
        return any(row == terms and low >= lower and high <= upper for row, low, high in products)

    for i, (switch, link) in ((i, role) for i in at for role in (("x", "z[{},{},1]"), ("y", "z[{1},{0},1]"))):
        own = {link.format(i, j) for j in linked[i]}
        streams = {j: {link.format(k, j): -1 for k in linked[j] if k != i} for j in near[i]}
        row = [(terms, high) for terms, _, high in implications if f"{switch}[{i},1]" in terms and own <= set(terms)]
        if not own or not row:
            continue
        (terms, high), lambdas = row[0], [name for name in row[0][0] if ".product" in name]
        most = sum(antennas[j] for j in near[i])
        assert all(terms[name] == 1 for name in [*own, *lambdas])
        assert len(lambdas) == sum(map(bool, streams.values()))
        assert high - terms[f"{switch}[{i},1]"] == antennas[i]
        assert high <= most
        for j, total in ((j, total) for j, total in streams.items() if total):
            theta, sign = (f"first[{j},{i},1]", 1) if j < i else (f"first[{i},{j},1]", -1)
            name = next(n for n in lambdas if any(n in r and theta in r for r, _, _ in products))
            assert has_row({name: 1}, lower=0)  # (2.19), (2.24)
            assert has_row({name: 1} | total, upper=0)  # (2.21), (2.26)
            assert any(
                has_row({name: 1, theta: -sign * m}, upper=m * (sign < 0))  # (2.20), (2.25)
                and has_row({name: 1, theta: -sign * m} | total, lower=-m * (sign > 0))  # (2.22), (2.27)
                for m in range(1, antennas[j] + 1)
            )
            checked += 1
    assert checked >= 20
