"""Each strengthening pass against all the points of small models, whose rows tie or just miss on purpose."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from oracles import after, expanded
from schedule_models import Schedule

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
from modelc.solving.scheduling.choice import choose
from modelc.solving.state import Plan, SolveState
from modelc.solving.strategies import feasibility
from modelc.support.work import finish

pytestmark = pytest.mark.slow

OUTER = Settings(eps=0.01, outer=True)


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
def test_a_feasibility_test_is_right_at_the_optimum_and_just_past_it(seed, enumerates, model_file, highs):
    """Through `loosen` and `cap`, which keep only an optimum."""
    schedule = Schedule(seed)
    best = max(schedule.scores().values(), default=None)
    choice = choose(None, None if enumerates else "enumeration", None)
    state = SolveState(expanded(model_file(schedule.text())), OUTER, Plan(highs, choice=choice))
    state.gap = 1e-4

    def status_at(target):
        return finish(feasibility.FeasibilityTests(state).test(target, 30))

    if best is None:
        assert status_at(-50.0) == "infeasible"
        return
    assert [status_at(best - 1), status_at(best - 1e-9)] == ["optimal"] * 2
    assert status_at(best + 0.02 * abs(best) + 0.02) == "infeasible"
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
