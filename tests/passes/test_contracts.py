"""What each pass declares, held against brute force, at each step of each pipeline."""

import itertools
import math
import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from oracles import expanded
from random_models import RandomModel
from schedule_models import Schedule
from smooth_models import smooth_model

import modelc
from modelc import registry
from modelc.ir.capabilities import Capability
from modelc.ir.definitions import in_order
from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.matrix import lower
from modelc.ir.model import replaced
from modelc.ir.operators.alias import Alias
from modelc.ir.operators.arithmetic import Product, Ratio
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.exponential_sums import LogSumExp
from modelc.ir.operators.extremum import Extremum
from modelc.ir.operators.perspective import Perspective
from modelc.ir.operators.steps import Floor, Indicator
from modelc.passes import order, pipeline, purposes
from modelc.passes.contract import Aim, Form, Keeps, Pass, Stage
from modelc.passes.linearize.inexact import Polylines
from modelc.passes.reformulate.objective_limits import with_floor
from modelc.passes.settings import Settings
from modelc.solving.backends.job import Job
from modelc.solving.check import evaluate
from modelc.solving.lp import solve_here
from modelc.solving.relaxed import relax

FORMS = {
    Product: Form.PRODUCT,
    Ratio: Form.RATIO,
    Curve: Form.CURVE,
    Perspective: Form.PERSPECTIVE,
    LogSumExp: Form.LOG_SUM,
    Extremum: Form.EXTREMUM,
    Indicator: Form.CONDITION,
    Floor: Form.FLOOR,
    Alias: Form.NAMED_SUM,
}
WHOLE_SOLVE = Stage.IDENTITIES, Stage.CLIQUES, Stage.SIDES, Stage.ROWS
PURPOSES = {
    "file": purposes.FILE,
    "nl file": purposes.FILE.accepting(Capability.TERMS),
    "tight file": purposes.TIGHT_FILE,
    "relaxation": purposes.RELAXATION.only(*WHOLE_SOLVE),
    "relaxation with terms": purposes.RELAXATION.only(*WHOLE_SOLVE).accepting(Capability.TERMS),
    "strong relaxation": purposes.STRONG_RELAXATION.only(*WHOLE_SOLVE).aiming(Aim.CONVEXITY),
}
EXACTLY = Settings(eps=3e-4, outer=True, literal=True)
CLOSE = 1e-3


def forms_in(model):
    forms = [form for batch in model.definitions for kind, form in FORMS.items() if isinstance(batch.operator, kind)]
    forms += [Form.IMPLICATION] * bool(len(model.guarded)) + [Form.KEPT_TERM] * bool(model.kept)
    return Form(sum({form.value for form in forms}))


def with_sides_as_rows(model):
    """A term that has lost a side is a column beside its true value. That makes it a model like a written one."""
    model = model.copy()
    batches = in_order([*model.kept, *model.definitions], len(model.lower))
    model.definitions, model.kept = [], ()
    for batch in batches:
        sided = batch.where(batch.up != batch.down)
        model.define(batch.where(batch.up == batch.down))
        true = model.add_columns(Derived("test", "true", "", sided.column), -np.inf, np.inf)
        model.integer = replaced(model.integer, true, model.integer[sided.column])
        model.whole = replaced(model.whole, true, model.whole[sided.column])
        model.define(replace(sided, column=true, up=sided.up | True, down=sided.down | True))
        beyond = (Forms.of(sided.column) - Forms.of(true)) * np.where(sided.up, 1.0, -1.0)
        model.add_rows(Derived("test", "side", "", sided.column), beyond, upper=0.0)
    return model


def best_score(model, columns=(), values=()):
    """With some columns held. Once the user's variables are, so are the terms, and the textbook forms are exact."""
    model = with_sides_as_rows(model)
    model.lower, model.upper = model.lower.copy(), model.upper.copy()
    for column, value in zip(columns, values):
        if not model.lower[column] - 1e-9 <= value <= model.upper[column] + 1e-9:
            return -math.inf
        model.lower[column] = model.upper[column] = value
    model, refusal = relax(model, PURPOSES["relaxation"], EXACTLY)
    if model is None:
        return -math.inf
    assert refusal is None
    outcome = solve_here(Job(matrix := lower(model).matrix, 30, careful=True, proves="nothing"))
    return -math.inf if outcome.values is None else model.sense * (matrix.cost @ outcome.values + matrix.offset)


class Case:
    """A model, and some values of its first columns, each with the score that plain Python finds for it."""

    def __init__(self, text, scores, has_all_points):
        self.text, self.scores, self.has_all_points = text, scores, has_all_points


def schedule_case(seed):
    schedule = Schedule(3 * seed + 1)
    scores = schedule.scores()
    best = sorted(scores, key=scores.get)[::-1]
    ties = [bits for bits in best if scores[bits] > scores[best[0]] - 1e-9]
    others = random.Random(seed).sample(list(itertools.product((0, 1), repeat=6)), 3)
    return Case(schedule.text(), {bits: scores.get(bits, -math.inf) for bits in ties[:6] + others}, len(ties) <= 6)


def integer_case(seed):
    drawn = RandomModel(seed, curves=seed % 2)
    scores = {}
    for point in itertools.product(*drawn.domains.values()):
        names = dict(zip(drawn.domains, point))
        holds = all(eval(row.python, dict(drawn.namespace), names) for row in drawn.rows)
        scores[point] = (1 if drawn.maximize else -1) * drawn.value_at(names) if holds else -math.inf
    best = max(scores.values())
    ties = [point for point in scores if scores[point] > best - 1e-9]
    chosen = ties[:4] + random.Random(seed).sample(list(scores), 3)
    return Case(drawn.text, {point: scores[point] for point in chosen}, len(ties) <= 4)


def smooth_case(seed):
    names = ["limits", "logs", "quotient", "collect", "gate", "perspective", "quadratic", "norms", "domain", "clear"]
    names += ["mccormick", "outcome"]
    name = names[seed % len(names)]
    drawn = next(m for k in itertools.count(1000 * seed) if (m := smooth_model(k, name)).units == (1, 1, 1))
    draw = np.random.default_rng(seed)
    points = [(*(draw.uniform(*ends) for ends in drawn.bounds), *draw.integers(0, 2, 2) * 1.0) for _ in range(5)]
    values = {point: drawn.sense * float(drawn.at(*map(np.float64, point))) for point in points}
    return Case(drawn.text, {point: -math.inf if math.isnan(v) else v for point, v in values.items()}, False)


def rare_case(_):
    text = """var x >= 0, <= 3; var n integer >= 0, <= 5; var q; s.t. d: q = sqrt(1 + x);
        maximize z: q + floor(n / 2) - log(exp(x) + exp(n - 2) + 1);"""
    points = [(0.3, 0), (1.7, 3), (3, 4)]
    values = [math.sqrt(1 + x) + n // 2 - math.log(math.exp(x) + math.exp(n - 2) + 1) for x, n in points]
    return Case(text, dict(zip(points, values)), False)


def breaches(case, passes, settings, model_file, acted):
    """What the passes do against their contracts."""
    written = expanded(model_file(case.text))
    truth = np.array(list(case.scores.values()))
    columns = range(len(next(iter(case.scores))))
    if order.CAP in passes and truth.max() > -math.inf:
        floor = truth.max() - 0.2137  # such passes act once a row limits the objective
        written, truth = with_floor(written, written.sense * floor), np.where(truth >= floor, truth, -math.inf)
    try:
        models = [written, *(model for _, model in pipeline.stages(written, passes, settings))]
    except modelc.ModelError:
        return
    before = truth
    for item, (old, new) in zip(passes, pairwise(models)):
        if forms_in(new) & item.consumes or forms_in(new) & ~forms_in(old) & ~item.produces:
            yield item.name, "forms", forms_in(old), forms_in(new)
        if new is old or (new.notes is old.notes and is_the_same(old, new)):
            continue
        acted[item.name] += 1
        after = np.array([-math.inf if new.infeasible else best_score(new, columns, point) for point in case.scores])
        slack = CLOSE * (1 + np.abs(np.nan_to_num(before, neginf=0.0)))
        loses, adds = (after < before - slack).any(), (after > before + slack).any()
        keeps = item.keeps
        if keeps is Keeps.APPROXIMATION:
            is_one_sided = all(line.one_sided for line in new.notes[Polylines].approximations)
            keeps = Keeps.RELAXATION if settings.outer else Keeps.RESTRICTION if is_one_sided else None
        loses_the_optimum = case.has_all_points and after.max() < (before - slack).max()
        if {
            Keeps.EVERY_SOLUTION: loses or adds,
            Keeps.AN_OPTIMUM: adds or loses_the_optimum,
            Keeps.RELAXATION: loses,
            Keeps.RESTRICTION: adds,
        }.get(keeps):
            yield item.name, keeps, before, after
        before = after


def is_the_same(old, new):
    same_sizes = (len(old.lower), len(old.row_lower)) == (len(new.lower), len(new.row_lower))
    return same_sizes and old.rows is new.rows and old.definitions == new.definitions and old.upper is new.upper


def settings_for(purpose):
    return Settings(eps=0.02, outer=Aim.FILE not in purpose.aims)


@pytest.mark.slow
@pytest.mark.parametrize("name", PURPOSES)
def test_each_pass_keeps_its_contract(name, model_file):
    settings = settings_for(PURPOSES[name])
    passes = pipeline.passes_for(PURPOSES[name], settings)
    cases = [*map(schedule_case, range(5)), *map(integer_case, range(6)), *map(smooth_case, range(12)), rare_case(0)]
    acted = Counter()
    for case in cases:
        assert list(breaches(case, passes, settings, model_file, acted)) == [], case.text
    assert len(acted) >= 0.7 * len({item.name for item in passes}), {item.name for item in passes} - set(acted)


@pytest.mark.parametrize(
    ("liar", "claim", "name"),
    [
        (order.PIECEWISE, {"keeps": Keeps.EVERY_SOLUTION}, "relaxation"),
        (order.PIECEWISE, {"keeps": Keeps.RELAXATION}, "file"),
        (order.SHARES, {"produces": Form.NONE, "consumes": Form.CURVE}, "file"),
    ],
)
def test_a_false_contract_is_caught(liar, claim, name, model_file):
    settings = settings_for(PURPOSES[name])
    passes = [
        replace(liar, **claim) if item is liar else item for item in pipeline.passes_for(PURPOSES[name], settings)
    ]
    assert {breach[0] for breach in breaches(rare_case(0), passes, settings, model_file, Counter())} == {liar.name}


@pytest.mark.parametrize("purpose", [PURPOSES["strong relaxation"], purposes.PATTERN_FILE], ids=["solve", "patterns"])
@pytest.mark.parametrize("seed", range(6))
def test_an_optimum_maps_back_to_one_of_the_model_as_written(purpose, seed, model_file):
    schedule = Schedule(3 * seed + 2)
    written = expanded(model_file(schedule.text()))
    lowered = lower(pipeline.rewritten(written, purpose, Settings(eps=1e-5, outer=True)))
    values = solve_here(Job(lowered.matrix, 30, careful=True)).values
    assert (values is None) == (not schedule.scores())
    if values is not None:
        point = pipeline.map_back(written, lowered.model, lowered.point(values))[: len(written.lower)]
        assert schedule.scores()[tuple(np.round(point[:6]))] == pytest.approx(max(schedule.scores().values()), abs=1e-3)
        assert evaluate(written, point).max_violation < 1e-3


def names_for(purpose, **settings):
    return [item.name for item in pipeline.passes_for(purpose, Settings(**settings))]


@pytest.mark.usefixtures("extensible")
@pytest.mark.parametrize(
    ("contract", "expected"),
    [
        ({"keeps": Keeps.EVERY_SOLUTION}, {"file", "tight file", "relaxation", "strong relaxation"}),
        ({"keeps": Keeps.AN_OPTIMUM}, {"tight file", "strong relaxation"}),
        ({"keeps": Keeps.RELAXATION}, {"relaxation", "strong relaxation"}),
        ({"keeps": Keeps.RESTRICTION}, {"file", "tight file"}),
        ({"keeps": Keeps.EVERY_SOLUTION, "undo": lambda *_: None}, {"relaxation", "strong relaxation"}),
    ],
)
def test_a_contract_decides_where_a_pass_runs(contract, expected):
    registry.PASSES.add(
        "own", Pass("own", lambda model, _: model, **contract, after="cover", spared_by=Capability.TERMS)
    )
    assert {name for name, purpose in PURPOSES.items() if "own" in names_for(purpose)} == expected


@pytest.mark.usefixtures("extensible")
@pytest.mark.parametrize(
    ("place", "message"),
    [("piecewise", "produces PRODUCT, which no later pass consumes"), ("bonds", "there is no such pass")],
)
def test_a_misplaced_pass_is_refused(place, message):
    item = Pass("own", lambda model, _: model, Keeps.EVERY_SOLUTION, produces=Form.PRODUCT, after=place)
    registry.PASSES.add("own", item)
    with pytest.raises(modelc.ModelError, match=message):
        modelc.compile(text="var x >= 1, <= 2; maximize z: log(x);")
