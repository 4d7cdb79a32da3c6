"""The objective search on interference models, against brute force over all schedules."""

import itertools

import numpy as np
import pytest
from oracles import after, expanded

import modelc
from modelc.passes import order
from modelc.passes.analysis.symmetry import find_symmetry
from modelc.passes.settings import Settings
from modelc.solving.strategies.enumeration import layout, search

MODEL = """set L; set S; param g{L, L, S}; param need{L}; set APART within L cross L;
    var x{L, S} binary; var r >= 0; maximize z: r;
    s.t. apart{(a,b) in APART, t in S}: x[a,t] + x[b,t] <= 1;
    s.t. rate{l in L}: need[l] * r <=
        sum{t in S} log2(1 + g[l,l,t] * x[l,t] / (1 + sum{k in L: k != l} g[k,l,t] * x[k,t]));"""
LINKS, SLOTS = 5, 3


def instance(seed):
    random = np.random.default_rng(seed)
    gain = 10 ** random.uniform(-1, 3, (LINKS, LINKS, 1 if seed % 2 else SLOTS)) * np.ones(SLOTS)
    gain[range(LINKS), range(LINKS)] *= 30
    apart = [
        pair for pair in itertools.combinations(range(LINKS), 2) if random.random() < (0.9 if seed % 5 == 0 else 0.3)
    ]
    return gain, random.integers(1, 3, LINKS), apart


def brute_force(gain, need, apart, busiest):
    x = np.array(list(itertools.product((0, 1), repeat=LINKS * SLOTS))).reshape(-1, LINKS, SLOTS)
    x = x[x.sum(axis=2).max(axis=1) <= busiest]
    for a, b in apart:
        x = x[(x[:, a] + x[:, b]).max(axis=1) <= 1]
    signal = x * gain[range(LINKS), range(LINKS)]
    rates = np.log2(1 + signal / (1 + np.einsum("nkt,klt->nlt", x, gain) - signal)).sum(axis=2)
    return (rates / need).min(axis=1).max()


def solve(seed, busiest, model_file, solver, gap):
    gain, need, apart = instance(seed)
    data = {"L": range(LINKS), "S": range(SLOTS), "need": dict(enumerate(need.tolist())), "APART": apart}
    data["g"] = {key: float(gain[key]) for key in np.ndindex(gain.shape)}
    text = MODEL + f"s.t. busy{{l in L}}: sum{{t in S}} x[l,t] <= {busiest};"
    return modelc.solve(model_file(text), data=data, solver=solver, gap=gap), brute_force(gain, need, apart, busiest)


@pytest.mark.parametrize("seed", range(24))
def test_enumeration_finds_and_proves_the_optimum(seed, model_file, highs):
    result, best = solve(seed, 1 + seed % 3, model_file, highs, 1e-6)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=2e-6)
    assert result.bound >= best * (1 - 1e-9)
    assert best == 0 or "bisection (enumeration)" in result.decided_by.values()


@pytest.mark.parametrize("seed", [1, 3, 7, 9])
def test_slots_cut_into_blocks_give_the_same_optimum(seed, model_file, highs, monkeypatch):
    monkeypatch.setattr(layout, "_WIDEST_BLOCK", 2)
    result, best = solve(seed, 2, model_file, highs, 1e-6)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=2e-6))
    assert "bisection (enumeration)" in result.decided_by.values()


@pytest.mark.parametrize("slots", [10, 11, 13, 25])
def test_many_slots_stay_interchangeable(slots, model_file):
    text = f"""var x{{1..2, 1..{slots}}} binary;
        maximize z: sum{{l in 1..2}} sum{{t in 1..{slots}}} l * x[l,t] / (1 + 3 * x[3 - l,t]);"""
    model = expanded(model_file(text))
    found = layout.layout_of(after(model, [order.BOUNDS], Settings()), find_symmetry(model))
    assert (found.groups.shape[1], found.is_orbit.all()) == (slots, True)


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_the_solver_alone_proves_it_too(seed, solver, model_file, monkeypatch, request):
    monkeypatch.setattr(search, "layout_of", lambda *_: None)
    monkeypatch.setattr("modelc.passes.reformulate.tabulation.MAX_BINARIES", 0)
    result, best = solve(seed, 3, model_file, request.getfixturevalue(solver), 0.01)
    assert result.status == "optimal"
    assert result.objective <= best + 1e-9 <= result.bound + 1e-6
