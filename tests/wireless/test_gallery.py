"""The gallery's models: each solution is checked in NumPy, and its picture shows it."""

import functools
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from support import ROOT

import modelc
from modelc.solving.result import Result
from modelc.wireless.network import network_of, schedule_of
from modelc.wireless.plots import _figure, picture
from modelc.wireless.sections import sections

pytestmark = pytest.mark.slow

NOISE, SLACK = 1e-13, 1 + 1e-5
LABEL = "<b>$x^{$"


class Solved:
    """Params and variables as arrays. The labels are 1, 2, ..., so each is one more than its place."""

    def __init__(self, model, result):
        self.model, self.result = model, result

    def param(self, name):
        values = self.model.param(name)
        return self._array(values, values)

    def var(self, name):
        return self._array(self.model.members(name), self.result.variables[name])

    @staticmethod
    def _array(keys, values):
        array = np.zeros(np.max(list(keys), axis=0).astype(int))
        for key, value in values.items():
            array[tuple(k - 1 for k in key)] = value
        return array


def sinr(gain, power):
    assert 0 <= power.min() <= power.max() <= 0.1 * SLACK
    own = np.diag(np.diag(gain))
    return own @ power / (NOISE + (gain - own) @ power)


def shannon(bandwidth, ratio):
    return bandwidth * np.log2(1 + ratio)


def sum_rate(s):
    return s.param("weight") @ shannon(1e6, sinr(s.param("gain"), s.var("power")))


def max_min_sinr(s):
    return sinr(s.param("gain"), s.var("power")).min()


def energy_efficiency(s):
    return shannon(1e6, sinr(s.param("gain"), s.var("power"))).sum() / (4 * s.var("power") + 0.1).sum()


def sinr_scheduling(s):
    active = s.var("active") == 1
    assert active.any(axis=1).all()
    assert (sinr(s.param("gain"), s.var("power"))[active] * SLACK >= 10).all()
    return active.any(axis=0).sum()


def ofdma(s):
    assign, power = s.var("assign"), s.var("power")
    rate = shannon(1e6, assign * power * s.param("subcarrier_gain") / NOISE).sum(axis=1)
    assert assign.sum(axis=0).max() == 1 and power.sum() <= SLACK and rate.min() * SLACK >= 4e6
    return rate.sum()


def bandwidth_allocation(s):
    band, power = s.var("bandwidth"), s.var("power")
    rate = shannon(band, power * s.param("gain") / (band * 1e-19))
    assert band.sum() <= 1e7 * SLACK and power.sum() <= SLACK and rate.min() * SLACK >= 1e7 / len(rate)
    return s.param("weight") @ rate


def user_association(s):
    received, attach = s.param("station_gain") * [20, 1, 1], s.var("attach")
    assert (attach.sum(axis=1) == 1).all()
    signal = received[attach == 1]
    sharers = attach @ attach.sum(axis=0)
    return np.log(shannon(1e7, signal / (NOISE + received.sum(axis=1) - signal)) / sharers).sum()


def offloading(s):
    away, cycles, local = s.var("offload") == 1, s.param("cycles"), s.param("local_cpu")
    power, cpu = s.var("power")[away], s.var("cpu")[away]
    assert away.any() and cpu.sum() <= 3e9 * SLACK and power.max() <= 0.2 * SLACK
    upload = s.param("bits")[away] / shannon(1e6, power * s.param("gain")[away] / NOISE)
    return (cycles / local + 1e-27 * local**2 * cycles)[~away].sum() + (upload * (1 + power) + cycles[away] / cpu).sum()


def uav_placement(s):
    ground = np.hypot(s.param("user_x") - s.result.value("uav_x"), s.param("user_y") - s.result.value("uav_y"))
    assert s.var("power").sum() <= SLACK
    return shannon(1e6, s.var("power") * 1e-6 / (100**2 + ground**2) / NOISE).sum()


def delay_routing(s):
    flow, place = s.var("flow"), s.param("px") + 1j * s.param("py")
    ends = np.eye(len(place))[s.param("src").astype(int) - 1] - np.eye(len(place))[s.param("dst").astype(int) - 1]
    assert flow.sum(axis=2) - flow.sum(axis=1) == pytest.approx(ends * s.param("demand")[:, None], abs=10)
    on, load = s.var("on") == 1, flow.sum(axis=0)
    length = np.abs(place[:, None] - place)[on]
    capacity = shannon(1e6, 0.1 * 1e-4 / length**3 / NOISE)
    assert length.max() <= 100 and load[~on].max() <= 10 and (load[on] < capacity).all()
    return (load[on] / (capacity - load[on]) + 0.5).sum()


# Each model's objective, the sizes and data that it is solved with, and words that its picture must have.
CASES = {
    sum_rate: ({"K": 3}, {"weight": {1: 2, 3: 0.5}}, "rate of each pair"),
    max_min_sinr: ({"K": 3}, {}, "SINR of each pair"),
    energy_efficiency: ({"K": 2}, {}, "power of each pair"),
    sinr_scheduling: ({"K": 4, "T": 3, "area": 200}, {}, "power of each pair, slot by slot"),
    ofdma: ({"K": 2, "N": 3}, {}, "power on each subcarrier, in its user's colour"),
    bandwidth_allocation: ({"K": 3}, {"weight": {1: 2}}, "bandwidth of each user"),
    user_association: ({"K": 6}, {}, "users of each base station"),
    offloading: ({"K": 3}, {}, "computes locally"),
    uav_placement: ({"K": 2}, {}, "rate of each user"),
    delay_routing: ({"N": 4, "F": 2}, {}, "share of capacity in use on each link"),
}
each_model = pytest.mark.parametrize("objective", CASES, ids=lambda objective: objective.__name__)


@pytest.fixture(scope="module")
def solved(highs):
    @functools.cache
    def solve(objective):
        defines, data, _ = CASES[objective]
        model = modelc.compile(objective.__name__, defines=defines, data=[data])
        return Solved(model, modelc.solve(model, solver=highs, gap=0.05, time_limit=20))

    return solve


def texts(svg):
    return set(ElementTree.fromstring(svg).itertext())


def figure_of(s):
    return _figure(s.model, network_of(s.model), s.result)


def heights(axes):
    return [bar.get_height() for bar in axes.patches]


@each_model
def test_the_objective_is_that_of_the_solution(objective, solved):
    s = solved(objective)
    assert s.result.status == "optimal"
    assert s.result.objective == pytest.approx(objective(s), rel=1e-6)


@each_model
def test_the_report_has_the_picture(objective, solved):
    s = solved(objective)
    title = f"{objective.__name__}: objective {s.result.objective:.4g}"
    assert {title, CASES[objective][2]} <= texts(sections(s.model, s.result)[0].svg)


def test_bars_are_the_solution(solved):
    s = solved(sum_rate)
    assert heights(figure_of(s).axes[1]) == pytest.approx(s.var("power"))
    s = solved(ofdma)
    assert heights(figure_of(s).axes[1]) == pytest.approx((s.var("assign") * s.var("power")).sum(axis=0))
    s = solved(delay_routing)
    load = s.var("load")
    assert heights(figure_of(s).axes[1]) == pytest.approx(100 * load[load > 10] / s.param("capacity")[load > 10])


def test_lines_join_users_to_what_serves_them(solved):
    def lines(s):
        [drawn] = [item for item in figure_of(s).axes[0].collections if hasattr(item, "get_segments")]
        return np.array(drawn.get_segments())

    def points(s, prefix):
        return np.column_stack([s.param(f"{prefix}_x"), s.param(f"{prefix}_y")])

    s = solved(user_association)
    assert lines(s) == pytest.approx(np.stack([s.var("attach") @ points(s, "station"), points(s, "user")], axis=1))
    s = solved(offloading)
    assert lines(s)[:, 1] == pytest.approx(points(s, "user")[s.var("offload") == 1])
    s = solved(uav_placement)
    assert {tuple(start) for start in lines(s)[:, 0]} == {(s.result.value("uav_x"), s.result.value("uav_y"))}


def test_the_schedule_is_that_of_the_solution(solved):
    s = solved(sinr_scheduling)
    rows = schedule_of(s.model, network_of(s.model), s.result).rows
    assert [[cell == "on" for cell in cells] for _, cells in rows] == (s.var("active") == 1).tolist()


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("max_min_sinr", {"tx_x": {LABEL: 0}, "tx_y": {LABEL: 0}}, {LABEL, "transmitter"}),
        ("uav_placement", {"user_x": {LABEL: 0, 2: 5}, "user_y": {LABEL: 0, 2: 5}}, {LABEL, "user"}),
        ("max_min_sinr", {"gain": [[LABEL, LABEL, 1e-9]]}, {"The data has no positions."}),
    ],
)
def test_without_a_solution_the_network_is_drawn_alone(name, data, words):
    model = modelc.compile(name, data=[data])
    shown = texts(picture(model, network_of(model), Result("infeasible"), "svg"))
    assert {f"{name}: infeasible", *words} <= shown


def test_gains_alone_get_charts_with_labels_as_text(cli, model_file, tmp_path):
    model_file(f"tx,rx,gain\n{LABEL},{LABEL},1e-9\n", "gain.csv")
    assert cli("solve", "max_min_sinr", "-d", "gain.csv", "--plot", "n.svg").status == 0
    shown = texts((tmp_path / "n.svg").read_bytes())
    assert {LABEL, "power of each pair"} <= shown
    assert "transmitter" not in shown


@each_model
def test_the_page_quotes_the_model(objective):
    def bare(text):
        return "".join(re.sub("#.*", "", text).split())

    name, page = objective.__name__, (ROOT / "docs" / "gallery.md").read_text("utf-8")
    [quoted] = re.findall(rf"```text\n([^`]*)```\n\n```sh\nmodelc solve {name} ", page)
    source = bare("".join((ROOT / "models" / f"{file}.wlm").read_text() for file in (name, "lib/power_control")))
    assert [statement for statement in bare(quoted).split(";") if statement not in source] == []
