"""The model's own bookkeeping: guards, notes, ranges, and families whose texts decide nothing."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from oracles import build, expanded
from support import ROOT

import modelc
from modelc.ir.evaluation import complete
from modelc.ir.family import Derived
from modelc.ir.intervals import DenseForms, sweep
from modelc.ir.notes import Note
from modelc.passes.algebra.identities import Identity
from modelc.passes.linearize.inexact import Relaxed

NONLINEAR = ROOT / "tests" / "reference" / "nonlinear"
IMPLICATIONS = """
var x{1..3} >= 0, <= 9; var on{1..3} binary;
maximize z: sum{i in 1..3} x[i];
s.t. low{i in 1..3}: on[i] = 1 ==> x[i] <= i;
"""


@pytest.mark.parametrize("rows", [np.array([1]), np.array([False, True, False])])
def test_a_retired_row_loses_its_guard(model_file, rows):
    written = expanded(model_file(IMPLICATIONS))
    model = written.copy()
    model.retire_rows(rows)
    assert model.guarded.tolist() == np.flatnonzero(model.live_rows()).tolist() == [0, 2]
    assert [model.describe(column) for column in model.guards.column.tolist()] == ["on[1]", "on[3]"]
    assert len(written.guarded) == 3


def test_a_note_reaches_later_copies_only(model_file):
    @dataclass(frozen=True)
    class Visits(Note):
        count: int = 0

    written = expanded(model_file(IMPLICATIONS))
    model = written.copy()
    model.note(Visits(1))
    later = model.copy()
    later.note(Visits(later.notes[Visits].count + 1))
    assert [own.notes[Visits].count for own in (written, model, later)] == [0, 1, 2]
    assert not later.is_approximate
    later.note(Relaxed())
    assert later.is_approximate


def test_a_point_may_end_before_the_terms(model_file):
    model = expanded(model_file("var x >= 1, <= 9; var y >= 0, <= 2; maximize z: sqrt(x) * y;"))
    assert model.objective.value(complete(model, np.array([4.0, 1.5]))).tolist() == [3.0]


def test_the_sweep_gives_the_same_ranges_for_one_box_and_for_many(model_file):
    model = expanded(model_file("var x >= 1, <= 9; var y >= 0, <= 2; maximize z: (sqrt(x) - 2) * (3 - y);"))
    (goal,) = model.objective.column
    low = model.lower.copy()
    high = model.upper.copy()
    sweep(model.definitions, low, high)
    assert [low[goal], high[goal]] == pytest.approx([-3, 3])

    def measure(batch, low, high):
        return [DenseForms(argument).range(low, high) for argument in batch.arguments]

    low, high = (np.repeat(end[:, None], 2, axis=1) for end in (model.lower, model.upper))
    low[0, 1] = 4.0
    sweep(model.definitions, low, high, measure)
    assert [*low[goal], *high[goal]] == pytest.approx([-3, 0, 3, 3])


def relabel(monkeypatch):
    """From here on, every derived family and every identity gets a pass name, a suffix and a reason of its own."""
    labels = (f"label{number}" for number in itertools.count())
    for kind, texts in ((Derived, ("made_by", "suffix", "why")), (Identity, ("made_by", "why"))):

        def relabelled(self, *arguments, make=kind.__init__, texts=texts, **options):
            make(self, *arguments, **options)
            vars(self).update(zip(texts, labels))

        monkeypatch.setattr(kind, "__init__", relabelled)


def numbers_in_files(model, **options):
    linear = build(model, **options)
    matrix = linear.lowered.matrix
    parts = [matrix.rows.row, matrix.rows.column, matrix.rows.coefficient, matrix.row_lower, matrix.row_upper]
    parts += [matrix.lower, matrix.upper, matrix.integer, matrix.cost]
    return [part.tolist() for part in parts], linear.with_terms().nl_file.text


@pytest.mark.parametrize(
    "model",
    [
        *("opt_fd", "opt_o", "sum_rate", "bandwidth_allocation", "energy_efficiency", "offloading", "ofdma"),
        *(NONLINEAR / f"{name}.wlm" for name in ("box_polynomial", "relative_entropy", "signed_power_branch")),
    ],
    ids=lambda model: getattr(model, "stem", model),
)
def test_no_text_of_a_family_steers_a_file(model, monkeypatch):
    options = {"seed": 1} if isinstance(model, str) else {}
    before = numbers_in_files(model, **options)
    relabel(monkeypatch)
    assert numbers_in_files(model, **options) == before


@pytest.mark.parametrize("name", ["box_polynomial", "ratio_scale_free", "signed_power_branch"])
def test_no_text_of_a_family_steers_a_solve(name, monkeypatch, highs):
    def answer():
        result = modelc.solve(NONLINEAR / f"{name}.wlm", solver=highs)
        return result.status, result.objective, result.bound, result.decided_by

    before = answer()
    relabel(monkeypatch)
    assert answer() == before
