"""The passes of the objective search: against brute force, and where they must not fire."""

import itertools
import random

import numpy as np
import pytest
from oracles import after, build, expanded, integer_points, rows_from

from modelc.ir.matrix import lower
from modelc.passes import order, purposes
from modelc.passes.analysis.symmetry import find_symmetry
from modelc.passes.contract import Stage
from modelc.passes.cuts.clique import merge_cliques
from modelc.passes.cuts.cover import add_cover_cuts
from modelc.passes.cuts.symmetry_breaking import break_symmetry
from modelc.passes.presolve.coefficient_tightening import tighten_coefficients
from modelc.passes.reformulate.objective_limits import with_target
from modelc.passes.reformulate.relax_equations import Loosened
from modelc.passes.settings import Settings
from modelc.solving.backends import highs
from modelc.solving.backends.job import Job
from modelc.solving.strategies.folding import fold

SETTINGS = Settings()


def random_integer_model(seed):
    pick, names = random.Random(seed), [f"v{k}" for k in range(7)]
    lines = [f"var {name} {pick.choice(['binary'] * 4 + ['integer >= -1, <= 2'])};" for name in names]
    lines.append("maximize z: " + " + ".join(f"{pick.choice([0, 0, 1, -2, 3])} * {name}" for name in names) + ";")
    for k in range(pick.randint(3, 8)):
        a, b, *rest = pick.sample(names, pick.randint(2, 5))
        weighted = " + ".join(f"{pick.choice([1, 2.5, 3, 7, 20, -4])} * {name}" for name in (a, b, *rest))
        choices = [f"{a} + {b} <= 1"] * 2 + [f"{a} <= {b}", f"{weighted} >= {pick.randint(1, 8)}", f"{weighted} <= 9"]
        lines.append(f"s.t. r{k}: {pick.choice(choices)};")
    return "\n".join(lines)


def capped(model, target=None):
    return after(
        model if target is None else with_target(model, target), purposes.STRONG_RELAXATION.only(Stage.SIDES), SETTINGS
    )


def upper_of(model, name):
    return next(model.upper[k] for k in range(len(model.upper)) if model.describe(k) == name)


def optimum(model):
    outcome, matrix = highs.run(Job(lower(model).matrix, 20)), lower(model).matrix
    return None if model.infeasible or outcome.values is None else matrix.cost @ outcome.values + matrix.offset


@pytest.mark.parametrize("rewrite", [tighten_coefficients, add_cover_cuts, merge_cliques])
def test_the_integer_solutions_stay_the_same(rewrite, model_file):
    fired = 0
    for seed in range(120):
        model = expanded(model_file(random_integer_model(seed)))
        with np.errstate(all="ignore"):
            rewritten = rewrite(model, SETTINGS)
        assert integer_points(rewritten) == integer_points(model)
        fired += rewritten.row_families.size > model.row_families.size
    assert fired >= 2


def test_cap_keeps_an_optimum(model_file):
    fired = 0
    for seed in range(120):
        model = expanded(model_file(random_integer_model(seed)))
        result = after(model, [order.BOUNDS, order.CAP], SETTINGS)
        before, kept = integer_points(model), set() if result.infeasible else integer_points(result)
        values = [
            max((model.objective.value(np.array(p))[0] for p in points), default=None) for points in (before, kept)
        ]
        assert kept <= before
        assert values[0] == values[1]
        fired += kept != before
    assert fired >= 20


RATE = "var s >= 0, <= 1e6; var r >= 0; maximize z: r; s.t. c: 3 * r <= log2(1 + s);"
RATE += "var v >= 0, <= 1e6; s.t. shared: s + v <= 1e6; s.t. other: v ^ 2 >= 4 * v;"


def test_a_cap_passes_through_a_monotone_curve(model_file):
    assert upper_of(capped(expanded(model_file(RATE)), 1.0), "s") == pytest.approx(7)


@pytest.mark.parametrize(
    ("more", "least"),
    [
        ("var w >= 0, <= 500; s.t. d: w + 0 * r <= s; s.t. e: w >= 400;", 400),
        ("var w >= 0, <= 1e6; s.t. d: s + w = 1e6; s.t. e: w <= 1e3;", 999_000),
        ("s.t. d: (s - 100) ^ 2 >= 250000;", 600),
        ("var b binary; s.t. d: b = 1 ==> s >= 90; s.t. e: b + r >= 1.5;", 90),
    ],
)
def test_no_cap_below_what_another_row_can_use(more, least, model_file):
    assert upper_of(capped(expanded(model_file(RATE + more)), 1.0), "s") >= least - 1e-6


def test_no_cap_on_what_the_objective_wants(model_file):
    assert upper_of(capped(expanded(model_file(RATE))), "s") == pytest.approx(1e6)


def test_clip_leaves_continuous_terms_and_equations(model_file):
    text = "var b binary; var x >= 0, <= 1; s.t. c: 50 * b + 40 * x {} 3;"
    clipped = tighten_coefficients(expanded(model_file(text.format(">="))), SETTINGS)
    assert rows_from(clipped, "clip") == [({"b": -3, "x": -40}, -np.inf, -3)]
    assert not rows_from(tighten_coefficients(expanded(model_file(text.format("="))), SETTINGS), "clip")


CHOICE = """var x{1..2, 1..3} binary; var y{1..2} binary;
    s.t. need: sum{t in 1..3} (5 * x[1,t] + 3 * x[2,t]) >= 7;
    s.t. on{i in 1..2, t in 1..3}: x[i,t] <= y[i]; s.t. one: y[1] + y[2] <= LIMIT;"""


@pytest.mark.parametrize(("limit", "rounded"), [(1, [-2, -3]), (2, [])])
def test_a_choice_is_rounded_only_if_it_excludes_the_others(limit, rounded, model_file):
    model = expanded(model_file(CHOICE.replace("LIMIT", str(limit))))
    with np.errstate(all="ignore"):
        result = add_cover_cuts(model, SETTINGS)
    assert [min(terms.values()) for terms, _, _ in rows_from(result, "cover") if min(terms.values()) < 0] == rounded
    assert integer_points(result) == integer_points(model)


SLOTS = """param w{{t in 1..3}} := {w}; var x{{i in 1..3, t in 1..3}} binary, <= {bound};
    maximize z: sum{{i in 1..3, t in 1..3}} i * {cost} * x[i,t];
    s.t. once{{i in 1..3}}: sum{{t in 1..3}} x[i,t] >= 1;
    s.t. apart{{t in 1..3}}: x[1,t] + x[2,t] <= 1;
    s.t. room{{t in 1..3}}: x[1,t] + w[t] * x[3,t] <= 2; {more}"""


def slots(**changes):
    # Links and slots are both 1..3, and only the slots are interchangeable.
    return SLOTS.format(**{"w": 2, "bound": 1, "cost": 1, "more": ""} | changes).replace("i in 1..3", "i in {1,2,3}")


def test_pins_keep_a_copy_of_every_solution(model_file):
    model = expanded(model_file(slots()))
    symmetry = find_symmetry(model)
    kept = integer_points(break_symmetry(model, Settings(symmetry=symmetry)))
    copies = {
        tuple(np.reshape(p, (3, 3))[:, order].ravel()) for p in kept for order in itertools.permutations(range(3))
    }
    assert symmetry.name == "1..3"
    assert kept < copies == integer_points(model)


@pytest.mark.parametrize(
    "change",
    [
        {"w": "if t = 3 then 2.0001 else 2"},
        {"bound": "if i = 1 and t = 2 then 0 else 1"},
        {"cost": "(1 + t / 1e6)"},
        {"more": "s.t. ring{t in 1..3}: x[1,t] + x[3,t mod 3 + 1] <= 1;"},
        {"more": "s.t. first{t in 1..2}: x[3,t] <= x[2,t];"},
        {"more": "s.t. c{t in 1..3}: x[3,t] * x[1,1] <= 0;"},
        {"more": "s.t. c{t in 1..3}: x[3,1] = 1 ==> x[2,t] <= 0;"},
    ],
)
def test_nearly_interchangeable_is_not(change, model_file):
    assert find_symmetry(expanded(model_file(slots(**change)))) is None


@pytest.mark.parametrize("seed", range(12))
def test_the_folded_problem_is_a_relaxation(seed, model_file):
    pick = random.Random(seed)
    text = f"""var x{{i in 1..4, t in 1..5}} binary; var r; maximize z: r;
        s.t. rate{{i in 1..4}}: r <= sum{{t in 1..5}} (1 + (i * {pick.randint(1, 50)}) mod 7) * x[i,t];"""
    for a, b in pick.sample(list(itertools.combinations(range(1, 5), 2)), 4):
        text += f"s.t. c{a}{b}{{t in 1..5}}: x[{a},t] + x[{b},t] <= 1;"
    matrix = build(model_file(text)).lowered.matrix
    folded = fold(matrix)
    whole, small = (highs.run(Job(problem, 20)) for problem in (matrix, folded.matrix))
    assert len(folded.matrix.cost) <= 5
    assert small.bound >= whole.bound - 1e-6
    assert (matrix.rows.value(folded.average(small.values)) <= matrix.row_upper + 1e-6).all()


def test_a_model_without_symmetry_does_not_fold(model_file):
    assert fold(build(model_file("var x{1..9} binary; maximize z: sum{i in 1..9} i * x[i];")).lowered.matrix) is None


ORDER = """var a integer >= 0, <= 4; var b integer >= 0, <= 4; var z binary; var w binary; maximize o: a + b;
    s.t. first: a + z * b <= 4; s.t. second: b + {} * a <= 5;"""


@pytest.mark.parametrize(
    ("factor", "rows"), [("(1 - z)", [({"a": 1, "b": 1}, -np.inf, 5)]), ("z", []), ("(1 - w)", [])]
)
def test_either_needs_both_values_of_one_binary(factor, rows, model_file):
    passes = [order.BOUNDS, order.POLARITY, order.ENVELOPE, order.EITHER]
    assert rows_from(after(expanded(model_file(ORDER.format(factor))), passes, SETTINGS), "either") == rows


@pytest.mark.parametrize(("kind", "changes"), [("binary", True), (">= 0, <= 1", False)])
def test_tabulation_is_exact_and_only_over_binaries(kind, changes, model_file):
    text = f"""var x{{1..3}} binary; var w {kind}; s.t. c: x[1] + x[2] <= 1;
        maximize z: 9 * w
        + sum{{i in 1..3}} log2(1 + 1e5 * i * x[i] / (1 + 1e4 * (w + sum{{k in 1..3: k != i}} x[k])));"""
    passes = [order.BOUNDS, order.POLARITY, order.ENVELOPE, order.TABULATE]
    model = after(expanded(model_file(text)), passes, SETTINGS)
    assert model.is_linear == changes
    if changes:
        best = max(
            sum(np.log2(1 + 1e5 * (i + 1) * x[i] / (1 + 1e4 * (sum(x) - x[i]))) for i in range(3)) + 9 * x[3]
            for x in itertools.product((0, 1), repeat=4)
            if x[0] + x[1] <= 1
        )
        assert optimum(model) == pytest.approx(best)


@pytest.mark.parametrize(("more", "loosened"), [("", 1), ("s.t. e: c + p <= 9;", 0), ("s.t. e: c * c <= 1 + p;", 0)])
def test_an_equation_is_loosened_only_if_nothing_holds_its_column_back(more, loosened, model_file):
    text = f"var p >= 0, <= 9; var c; var r; maximize z: r - p / 9; s.t. d: c = log(1 + p); s.t. a: r <= c; {more}"
    model = after(expanded(model_file(text)), [order.BOUNDS, order.LOOSEN], SETTINGS)
    assert len(model.notes[Loosened].rows) == loosened
