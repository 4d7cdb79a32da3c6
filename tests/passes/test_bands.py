"""The default file against the value of every schedule, also where the binaries are off by a solver's tolerance."""

import numpy as np
import pyscipopt
import pytest
from oracles import READERS, build, highs_optimum
from sinr_models import Network

import modelc
from modelc.passes import order

EPS, TOLERANCE = 0.02, 1e-5


class File:
    def __init__(self, compiled, folder):
        compiled.write(folder / "banded.lp", objsense=False)
        self.reader, self.fixed = pyscipopt.Model(), folder / "fixed.lp"
        self.reader.hideOutput()
        self.reader.readProblem(str(folder / "banded.lp"))
        self.columns = {column.name: column for column in self.reader.getVars()}
        for name, column in self.columns.items():
            if name.startswith("x(") or name.endswith(".tops"):
                self.reader.chgVarType(column, "C")

    def value(self, schedule, off=0.0):
        self.reader.freeTransform()
        for name, bit in schedule.items():
            self.reader.chgVarLb(self.columns[name], 0)
            self.reader.chgVarUb(self.columns[name], abs(bit - off))
            self.reader.chgVarLb(self.columns[name], abs(bit - off))
        self.reader.optimize()
        if self.reader.getStatus() == "optimal":
            return self.reader.getObjVal()
        # With or without bands, SCIP's presolve can miss the single point that a ratio's equation leaves.
        self.reader.writeProblem(str(self.fixed), verbose=False)
        return highs_optimum(self.fixed)


def drawn(seed, model_file, **options):
    network = Network(seed, links=4, slots=1, **options)
    network.is_fair = False  # in one slot, the least rate is mostly 0
    return network, build(model_file(network.text()), eps=EPS, notify=lambda _: None)


def leak(network, file):
    """The most that a schedule gains from the tolerance, as a share of the optimum."""
    gains = [0.0]
    for schedule in network.schedules():
        if (loose := file.value(schedule, TOLERANCE)) is not None:
            gains.append(loose - max(network.value(schedule) or 0, file.value(schedule) or 0))
    return max(gains) / network.best()


@pytest.mark.parametrize("seed", range(48))
def test_every_schedule_keeps_its_value(seed, model_file, tmp_path):
    network, compiled = drawn(seed, model_file)
    file, above = File(compiled, tmp_path), 3 * EPS if network.spelling == "rate equation" else 1e-5
    for schedule in network.schedules():
        true, got = network.value(schedule), file.value(schedule)
        assert (true is None) == (got is None), schedule
        assert true is None or true - 3 * EPS * (true + 2) <= got <= true + above * (abs(true) + 1), schedule


@pytest.mark.parametrize("seed", range(100, 136))
def test_the_integer_tolerance_gains_next_to_nothing(seed, model_file, tmp_path):
    network, compiled = drawn(seed, model_file)
    assert leak(network, File(compiled, tmp_path)) < 2e-3


def test_without_bands_it_gains_much(model_file, tmp_path):
    models = (drawn(seed, model_file) for seed in range(100, 112))
    assert max(leak(network, File(compiled.without(order.BANDS), tmp_path)) for network, compiled in models) > 0.02


@pytest.mark.parametrize("seed", range(200, 212))
def test_three_solvers_find_the_optimum_of_several_slots(seed, model_file, tmp_path):
    network = Network(seed, twins=seed % 2 == 0, spellings=["nested", "limit", "outside"])
    network.curve = "log2(1 + {})"
    modelc.compile(model_file(network.text()), eps=EPS, notify=lambda _: None).write(tmp_path / "m.lp")
    best = network.best()
    for reader in READERS:
        assert best - EPS * (best + 2) <= reader(tmp_path / "m.lp") <= best * (1 + 1e-4) + 1e-5


@pytest.mark.parametrize("model", ["opt_fd", "opt_hd"])
@pytest.mark.parametrize("seed", range(1, 6))
@pytest.mark.parametrize("sessions", [1, 4])
def test_a_duplex_file_has_no_large_coefficient_and_no_empty_row(model, seed, sessions):
    rows = build(model, seed=seed, defines={"F": sessions}).lowered.matrix.rows
    assert np.abs(rows.coefficient).max() < 150
    assert rows.counts.min() > 0


def test_a_narrow_range_is_left_alone(model_file):
    text = "var x{1..2} binary; maximize z: log(1 + {} * x[1] / (1 + {} * x[2])) + x[2];"
    narrow, wide = (build(model_file(text.replace("{}", str(gain)))) for gain in (60, 70))
    made_by = [{getattr(family, "made_by", "") for family, _ in own.linear.column_families} for own in (narrow, wide)]
    assert ["bands" in passes for passes in made_by] == [False, True]


def test_an_empty_row_stays_if_it_fails_or_the_model_is_linear(model_file):
    text = "var p >= 1, <= 2; maximize z: {}; s.t. c{{i in 1..2}}: sum{{j in 1..0}} p <= {};"
    cases = (("log(p)", 1), ("log(p)", -1), ("p", 1))
    empty = [int((build(model_file(text.format(*case))).lowered.matrix.rows.counts == 0).sum()) for case in cases]
    assert empty == [0, 2, 2]


def test_a_ratio_that_is_switched_on_may_still_be_0(model_file, tmp_path):
    text = """var on binary; var muted binary; var k binary; s.t. c: muted <= on;
    var s = 9e4 * (on - muted) / (1 + 9e4 * k); s.t. d: s >= 0; s.t. e: s <= 9e4 * (1 - muted); s.t. f: s <= 9e4 * on;
    maximize z: log2(2 + s) + 30 * muted + k;"""
    modelc.compile(model_file(text)).write(tmp_path / "m.lp")
    assert highs_optimum(tmp_path / "m.lp") == pytest.approx(32)
