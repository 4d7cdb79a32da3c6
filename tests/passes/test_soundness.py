"""Each strengthening pass against all the points of small models, whose rows tie or just miss on purpose."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from oracles import after, expanded

from modelc.ir.evaluation import complete
from modelc.ir.matrix import lower
from modelc.passes import order, purposes
from modelc.passes.analysis.symmetry import find_symmetry
from modelc.passes.contract import Stage
from modelc.passes.linearize.inexact import Polylines
from modelc.passes.reformulate.objective_limits import with_target
from modelc.passes.reformulate.relax_equations import Loosened
from modelc.passes.settings import Settings
from modelc.solving.backends.job import Job
from modelc.solving.lp import solve_here
from modelc.solving.state import Plan, SolveState
from modelc.solving.strategies import feasibility

pytestmark = pytest.mark.slow

LINKS, SLOTS = range(3), range(2)
OUTER = Settings(eps=0.01, outer=True)
CURVES = ["{}", "sqrt({})", "log(1 + {})", "3 - 4 / (1 + {})", "9 - (2 - {}) ** 2"]


class Schedule:
    """Three links in two slots. Its expressions are valid in the language and in Python; U is a row's unit."""

    def __init__(self, seed):
        pick = random.Random(seed)
        self.names = [f"x[{link},{slot}]" for link in LINKS for slot in SLOTS]
        self.rows, self.rates, self._quantities = [], [], []
        for a, b in itertools.combinations(LINKS, 2):
            most = pick.choice([0.3, 0.3, 0.3, 0.599, 0.6, 0.9])
            self.rows += [(f"0.3 * x[{a},{slot}] + 0.3 * x[{b},{slot}]", "<=", most) for slot in SLOTS]
        for _ in range(pick.choice([0, 0, 1, 2])):
            weights = {name: pick.choice([0.1, 0.2, 0.7, 20]) for name in pick.sample(self.names, 3)}
            side = round(sum(pick.sample([*weights.values()], 2)) + pick.choice([0, 0, 1e-5, -1e-5]), 9)
            self.rows.append(
                (" + ".join(f"{w} * {name}" for name, w in weights.items()), pick.choice(["<=", ">="]), side)
            )
        if pick.random() < 0.3:
            self.rows.append(("0.1 * x[0,0] + x[2,1] * 0.1 * x[1,1] + x[0,1] * 0.1", "<=", pick.choice([0.2, 0.1999])))
            self.rows.append(("0.1 * x[1,1] + (1 - x[2,1]) * (0.1 * x[0,0] + 0.1 * x[0,1])", "<=", 0.2))
        for link in LINKS:
            gain, harm, other = pick.choice([0.7, 2, 30]), pick.choice([0, 0.1, 5]), (link + 1) % 3
            total = " + ".join(f"{gain} * x[{link},{slot}] / (1 + {harm} * x[{other},{slot}])" for slot in SLOTS)
            curve, named = pick.choice(CURVES), pick.choice([None, "<=", "="])
            top = pick.choice([1.4, 2]) if "**" in curve or pick.random() < 0.3 else 100
            if named == "=":
                self.rows.append((total, "<=", top))
            if named:
                self._quantities.append(f"var z{link} >= 0, <= {top}; s.t. d{link}: z{link} {named} {total};")
            value = f"min({top}, {total})"
            self.rates.append((curve.format(f"z{link}" if named else value), curve.format(value)))
        self._units = (
            [10.0 ** pick.choice([0, 0, -12, 9]) for _ in self.rows] if seed % 3 == 0 else [1] * len(self.rows)
        )

    def text(self):
        rows = [
            f"s.t. c{k}: {u} * ({a}) {word} {u} * {b};"
            for k, (u, (a, word, b)) in enumerate(zip(self._units, self.rows))
        ]
        rates = [f"s.t. w{k}: r <= {rate};" for k, (rate, _) in enumerate(self.rates)]
        head = "set L := 0..2; set T := 0..1; var x{L, T} binary; var r; maximize z: r;"
        return "\n".join([head, *self._quantities, *rows, *rates])

    def scores(self):
        """Of every feasible point."""
        scores = {}
        for bits in itertools.product((0, 1), repeat=6):
            names = {"x": np.reshape(bits, (3, 2)), "sqrt": math.sqrt, "log": math.log}
            if all(eval(f"round({a}, 9) {word} {b}", names) for a, word, b in self.rows):
                scores[bits] = min(eval(rate, names) for _, rate in self.rates)
        return scores

    def point(self, written, bits, score):
        """With each named quantity at the most that it can be."""
        point = np.zeros(len(written.lower))
        point[:6], point[6] = bits, score
        for line in self._quantities:
            words = line.replace(";", "").split()
            value = min(float(words[5]), eval(" ".join(words[10:]), {"x": np.reshape(bits, (3, 2))}))
            point[written.variables[words[1]].first] = value
        return complete(written, point)


def admits(model, point):
    terms = model.rows.coefficient * point[model.rows.column]
    activity, slack = model.rows.sum_terms(terms), 1e-12 * model.rows.sum_terms(np.abs(terms))
    within = (point >= model.lower - 1e-12) & (point <= model.upper + 1e-12)
    return (
        not model.infeasible
        and within.all()
        and (np.clip(activity, model.row_lower - slack, model.row_upper + slack) == activity).all()
    )


def named(name):
    return getattr(order, name.upper())


@pytest.mark.parametrize("name", ["bounds", "clique", "switch", "either", "cover", "clip", "positive"])
def test_a_pass_that_keeps_every_solution(name, model_file):
    fired = 0
    for seed in range(40):
        schedule = Schedule(seed)
        written, scores = expanded(model_file(schedule.text())), schedule.scores()
        target = 0.0 if name == "positive" else max(scores.values(), default=0.0) * (seed % 2) - 40 * (seed % 4 == 0)
        model = with_target(written, target)
        settings = replace(OUTER, strict_row=model.row_families.size - 1)
        before = after(
            model,
            [order.BOUNDS, order.POLARITY, order.ENVELOPE, order.SWITCH]
            if name in ("cover", "positive")
            else [order.BOUNDS, order.POLARITY, order.ENVELOPE],
            settings,
        )
        result = after(before, [named(name)], settings)
        for bits, score in scores.items():
            if score > target or (score == target and name != "positive"):
                assert admits(result, schedule.point(written, bits, score)), (seed, bits)
        fired += result.row_families.size > before.row_families.size or name == "bounds"
    assert fired >= 3


@pytest.mark.parametrize("enumerates", [True, False], ids=["substitute", "symmetry and tabulate"])
@pytest.mark.parametrize("seed", range(100, 130))
def test_a_feasibility_test_is_right_at_the_optimum_and_just_past_it(seed, enumerates, model_file, highs, monkeypatch):
    """Through `loosen` and `cap`, which keep only an optimum."""
    schedule = Schedule(seed)
    best = max(schedule.scores().values(), default=None)
    if not enumerates:
        monkeypatch.setattr(feasibility, "layout_of", lambda *_: None)
    state = SolveState(expanded(model_file(schedule.text())), OUTER, Plan(highs))
    state.gap = 1e-4
    if best is None:
        assert feasibility.FeasibilityTests(state).test(-50.0, 30) == "infeasible"
        return
    assert [feasibility.FeasibilityTests(state).test(target, 30) for target in (best - 1, best - 1e-9)] == [
        "optimal"
    ] * 2
    assert feasibility.FeasibilityTests(state).test(best + 0.02 * abs(best) + 0.02, 30) == "infeasible"
    assert state.incumbent is not None
    assert state.score <= best + 1e-9


def test_a_tightened_problem_admits_no_false_point(model_file):
    tabulated = pinned = 0
    for seed in range(200, 230):
        schedule = Schedule(seed)
        written, scores = expanded(model_file(schedule.text())), schedule.scores()
        target = max(scores.values(), default=0.0) - 0.3
        settings = Settings(eps=0.01, symmetry=find_symmetry(written))
        model = after(with_target(written, target), purposes.TIGHT_FILE.through(Stage.ROWS), settings)
        makers = {getattr(family, "made_by", "") for family, _ in model.row_families}
        tabulated, pinned = tabulated + ("tabulate" in makers), pinned + ("symmetry" in makers)
        if model.infeasible or any(not item.one_sided for item in model.notes[Polylines].approximations):
            continue
        admitted = []
        for bits in itertools.product((0, 1), repeat=6):
            if (model.lower[:6] <= bits).all() and (model.upper[:6] >= bits).all():
                fixed = replace(model, lower=np.append(bits, model.lower[6:]), upper=np.append(bits, model.upper[6:]))
                if solve_here(Job(lower(fixed).matrix, 30)).status == "optimal":
                    admitted.append(scores.get(bits, -math.inf))
        assert bool(admitted) == bool(scores), seed
        assert min(admitted, default=target) >= target - 1e-6, seed
    assert (tabulated >= 5, pinned >= 3) == (True, True)


@pytest.mark.parametrize(("top", "count"), [(6, 1), (5.99, 0)])
def test_an_equation_is_loosened_only_if_its_column_can_always_follow(top, count, model_file):
    text = f"var x{{1..3}} binary; var c <= {top}; a: c = (4 * x[1] + 2 * x[2]) / (1 + 0.1 * x[3]); maximize z: c;"
    assert len(after(expanded(model_file(text)), [order.BOUNDS, order.LOOSEN], OUTER).notes[Loosened].rows) == count


def test_a_bound_further_down_a_chain_stops_the_loosening(model_file):
    text = """var x{1..2} binary; var s; var c <= 2; a: s = 9 * x[1] / (1 + x[2]); b: c = sqrt(s); maximize z: c;"""
    assert not len(after(expanded(model_file(text)), [order.BOUNDS, order.LOOSEN], OUTER).notes[Loosened].rows)
