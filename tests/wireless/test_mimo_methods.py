import csv
import itertools
import json
import math
import random
import shutil
from types import SimpleNamespace

import pytest
from support import ROOT

import modelc
from modelc.registry import HEURISTICS
from modelc.wireless.mimo import annealing
from modelc.wireless.mimo.bottleneck import make_room
from modelc.wireless.mimo.dof import Usage, ordered
from modelc.wireless.mimo.problem import Run
from modelc.wireless.mimo.published import widen_as_published

pytestmark = pytest.mark.slow

REFERENCE = ROOT / "tests" / "reference"
SMALL = REFERENCE / "mimo_n8_t4_4.json"


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr(annealing, "_MOVES", 80)


@pytest.fixture
def model_copy(tmp_path):
    def save(*changes, extra=""):
        shutil.copytree(ROOT / "models" / "lib", tmp_path / "lib", dirs_exist_ok=True)
        text = (ROOT / "models" / "opt_mimo.wlm").read_text()
        for part in ("mimo_network.wlm", "mimo_rules.wlm"):
            own = (tmp_path / "lib" / part).read_text().replace('include "mimo_network.wlm";', "")
            text = text.replace(f'include "lib/{part}";', own.replace('include "', 'include "lib/'))
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "mine.wlm").write_text(text + extra)
        return tmp_path / "mine.wlm"

    return save


def network(places, sessions, **params):
    return {
        "NODES": list(places),
        "px": [[node, x] for node, (x, _) in places.items()],
        "py": [[node, y] for node, (_, y) in places.items()],
        "SESSIONS": list(range(1, len(sessions) + 1)),
        "src": [[f, ends[0]] for f, ends in enumerate(sessions, 1)],
        "dst": [[f, ends[1]] for f, ends in enumerate(sessions, 1)],
        **params,
    }


def assert_valid(model, result):
    """Section 2.2 counted afresh from the positions, with nothing of the compiler's."""
    px, py, antennas, src, dst = (model.param(name) for name in ("px", "py", "A", "src", "dst"))
    nodes, slots = [i for (i,) in px], [t for (t,) in model.members("SLOTS")]
    z, flow, rows = result.variables["z"], result.variables["flow"], []

    def distance(i, j):
        return math.hypot(px[i,] - px[j,], py[i,] - py[j,])

    for t in slots:
        assert sorted(result.value("pos", i, t) for i in nodes) == list(range(1, len(nodes) + 1))
        order = sorted(nodes, key=lambda i: result.value("pos", i, t))
        sent = {(i, j): count for (i, j, slot), count in z.items() if slot == t}
        assert all(distance(*link) <= 30 and count == int(count) for link, count in sent.items())
        assert not {i for i, _ in sent} & {j for _, j in sent}
        for place, node in enumerate(order):
            before = [other for other in order[:place] if distance(node, other) <= 50]
            for end, role in enumerate(("transmit", "receive")):
                own = sum(count for link, count in sent.items() if link[end] == node)
                others = sum(count for link, count in sent.items() if link[end] != node and link[1 - end] in before)
                if own:
                    assert own + others <= antennas[node,]
                    rows.append([t, place + 1, node, role, own, others])
    assert [list(row.values()) for row in result.to_json()["schedule"]] == rows
    for i, j in itertools.permutations(nodes, 2):
        load = sum(flow.get((f, i, j), 0) for (f,) in src)
        assert load <= sum(z.get((i, j, t), 0) for t in slots) / len(slots) + 1e-7
    for (f,), node in itertools.product(src, nodes):
        net = sum(flow.get((f, node, j), 0) - flow.get((f, j, node), 0) for j in nodes)
        assert net >= result.objective - 1e-7 if node == src[f,] else node == dst[f,] or abs(net) < 1e-7


@pytest.mark.parametrize("seed", range(10))
def test_lemmas_1_and_2_on_random_networks(seed):
    draw = random.Random(seed)
    names = [f"n {k}" if seed % 2 else k for k in draw.sample(range(99), draw.randint(4, 9))]
    spots = [(0, 0)]
    for _ in names[1:]:
        (x, y), angle, step = draw.choice(spots[-2:]), draw.uniform(-1.5, 1.5), draw.uniform(8, 29)
        spots.append((x + step * math.cos(angle), y + step * math.sin(angle)))
    places = dict(zip(names, spots))
    sessions = [draw.sample(names, 2) for _ in range(draw.randint(1, 3))]
    data = network(places, sessions, T=1 + seed % 5, A=[[name, draw.randint(2, 5)] for name in names])
    model = modelc.compile("opt_mimo", data=data, literal=seed % 3 == 0)
    results = {method: modelc.solve(model, method=method) for method in HEURISTICS}
    for result in results.values():
        assert_valid(model, result)
        assert result.objective <= result.bound
        assert (result.status == "optimal") == (result.gap <= 1e-4)
    first, second, best = (results[name].objective for name in ("sequential-fixing", "two-stage", "improved"))
    assert first <= second + 1e-9 <= best + 2e-9
    assert first <= results["two-stage-published"].objective + 1e-9
    assert modelc.solve(model, method="improved") == results["improved"]


def test_the_references():
    shares = {"two-stage": [], "improved": []}
    for row in csv.DictReader((REFERENCE / "mimo.csv").read_text().splitlines()):
        model = modelc.compile("opt_mimo", data=REFERENCE / f"{row['instance']}.json")
        for method, found in shares.items():
            result = modelc.solve(model, method=method)
            assert_valid(model, result)
            assert result.objective <= float(row["high"]) + 1e-5
            assert result.bound >= float(row["low"]) - 1e-5
            found.append(min(result.objective / float(row["low"]), 1) / 8)
    assert sum(shares["two-stage"]) >= 0.85
    assert sum(shares["improved"]) >= 0.95


def test_the_order_test_agrees_with_trying_every_order():
    draw, verdicts = random.Random(3), []
    for _ in range(150):
        near = {pair for pair in itertools.combinations(range(5), 2) if draw.random() < 0.7}
        site = SimpleNamespace(antennas=[draw.randint(2, 5) for _ in range(5)], near=near | {(j, i) for i, j in near})
        usage = Usage(site, {(i, j): draw.randint(1, 2) for i in (0, 1) for j in (2, 3, 4) if draw.random() < 0.4})
        order, lacking = usage.best_order()
        verdicts.append(any(usage.fits(list(trial)) for trial in itertools.permutations(range(5))))
        assert (lacking == 0) == verdicts[-1] == usage.fits(order)
    assert 30 < sum(verdicts) < 120


def test_step_7_puts_the_node_with_most_to_spare_behind():
    """Receiver 6 would cancel senders 0, 2 and 4, and has no DoF left for sender 7."""
    site = SimpleNamespace(
        antennas=[4, 4, 4, 4, 4, 4, 4, 4], near={(k, 6) for k in (0, 2, 4)} | {(6, 0), (6, 2), (6, 4)}
    )
    usage = Usage(site, {(0, 1): 2, (2, 3): 1, (4, 5): 1, (7, 6): 1})
    before = [0, 2, 4, 1, 3, 5, 7, 6]
    assert not usage.fits(before)
    assert make_room(usage, before, (7, 6), 1) == [0, 4, 6, 2, 1, 3, 5, 7]


@pytest.mark.parametrize("method", ["shortest-path", "shortest-path-fixing"])
def test_shortest_path_keeps_to_one_path_where_improved_splits(method):
    places = {"s": (0, 0), "near": (20, 5), "far": (20, -15), "d": (40, 0)}
    data = network(places, [("s", "d")], T=2, A=[["near", 1], ["far", 2]])
    single = modelc.solve("opt_mimo", data=data, method=method)
    assert single.variables["flow"] == {(1, "s", "near"): 0.5, (1, "near", "d"): 0.5}
    assert modelc.solve("opt_mimo", data=data, method="improved").objective == pytest.approx(1.5)


def test_improved_shares_a_stream_between_sessions():
    places = {1: (0, 0), 2: (20, 0), 3: (40, 0)}
    data = network(places, [(1, 3), (1, 3)], T=2, antennas=3)
    assert modelc.solve("opt_mimo", data=data, method="improved").objective == pytest.approx(0.75)


@pytest.mark.parametrize("method", HEURISTICS)
def test_a_changed_copy_of_the_model_is_obeyed(model_copy, method):
    changes = ("<= min(A[i], A[j])", "<= 2"), ("z[i,j,t] / T", "54 * z[i,j,t] / T")
    path = model_copy(*changes, extra="s.t. quiet{i in NODES}: x[i,1] = 0;")
    data = network({1: (0, 0), 2: (20, 0), 3: (40, 0)}, [(1, 3)], T=5)
    result = modelc.solve(path, data=data, method=method)
    assert max(result.variables["z"].values()) <= 2
    assert all(row.slot != 1 for row in result.schedule)
    assert 0 < result.objective <= 54 * 4 / 5 + 1e-9
    if method in ("two-stage", "shortest-path", "improved"):  # the others never move a stream to another slot
        assert result.objective == pytest.approx(54 * 4 / 5)


def test_a_copy_that_cannot_hold_is_infeasible(model_copy):
    assert modelc.solve(model_copy(extra="s.t. greed: r_min >= 99;"), method="two-stage").status == "infeasible"


def test_a_model_says_what_it_lacks(cli, model_copy):
    run = cli("solve", model_copy(("theta", "ahead"), ("pos", "place")), "--method", "two-stage")
    assert run.status == 2
    assert "lacks what the method needs: var pos[node,slot], var theta[node,node,slot]" in run.err
    turned = model_copy(
        ("t in SLOTS} >= 1", "t in SLOTS, 1..1} >= 1"), ("pos[j,t]", "pos[j,t,1]"), ("pos[i,t]", "pos[i,t,1]")
    )
    assert "'pos' to be pos[node,slot]" in cli("solve", turned, "--method", "improved").err


def test_the_command_prints_the_allocation(cli):
    arguments = "solve", "opt_mimo", "-d", SMALL, "--method", "two-stage"
    rows, lines = cli(*arguments, "--json").json["schedule"], cli(*arguments).out.splitlines()
    table = [line.split() for line in lines[-len(rows) - 1 :]]
    assert table == [list(rows[0]), *([str(cell) for cell in row.values()] for row in rows)]


@pytest.mark.parametrize("start", ["two-stage", "saved.json"])
def test_the_exact_solve_takes_a_start(cli, tmp_path, monkeypatch, start):
    arguments = "solve", "opt_mimo", "-d", SMALL, "--json"
    (tmp_path / "saved.json").write_text(cli(*arguments, "--method", "two-stage").out)

    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("modelc.solving.backends.process.run", stop)  # so the solution can only be the start
    run = cli(*arguments, "--start", start)
    assert (run.json["objective"], run.err) == (1.25, "")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("{", "start.json: error: this is not whole JSON"),
        ("[]", "no object 'variables'"),
        (json.dumps({"status": "infeasible", "variables": {}}), "holds no solution"),
        (json.dumps({"variables": {"z": [[1, 2, 1, "many"]]}}), "'z' cannot take"),
        (json.dumps({"variables": {"r_min": math.nan}}), "'r_min' cannot take"),
        (json.dumps({"variables": {"z": [[1, 99, 1, 1]]}}), "start.json: error: z[1,99,1] does not exist"),
    ],
)
def test_bad_starts(cli, tmp_path, content, words):
    (tmp_path / "start.json").write_text(content)
    run = cli("solve", "opt_mimo", "--start", "start.json")
    assert run.status == 2
    assert words in run.err


def test_bad_choices(cli):
    assert "the methods are" in cli("solve", "opt_mimo", "--start", "best").err
    assert "exact solve" in cli("solve", "opt_mimo", "--start", "improved", "--method", "improved").err
    with pytest.raises(modelc.ModelError, match="did you mean 'two-stage'"):
        modelc.solve("opt_mimo", method="two_stage")


def test_ctrl_c_and_the_time_limit_return_the_best_so_far():
    model = modelc.compile("opt_mimo", data=REFERENCE / "mimo_n20_t4_7.json")

    def interrupt(objective, _):
        if objective >= 0.5:
            raise KeyboardInterrupt

    stopped = modelc.solve(model, method="improved", progress=interrupt)
    assert stopped.interrupted
    assert stopped.objective >= 0.5
    assert_valid(model, stopped)
    late = modelc.solve(model, method="two-stage", time_limit=1e-6)
    assert not late.objective
    assert not late.interrupted


def test_the_published_stage_adds_streams_and_then_a_relay():
    """The ends cannot take more streams in the first slot, and their own link is closed in the others."""
    places = {"s": (0, 0), "k": (10, 10), "d": (20, 0)}
    data = network(places, [("s", "d")], T=3, antennas=2)
    text = 'include "opt_mimo.wlm"; s.t. closed{t in 2..3}: z["s","d",t] = 0;'
    model = modelc.compile(text=text, data=data)
    run = Run(model, math.inf, None)
    run.most_streams = lambda link, slot: 0 if link == (0, 2) and slot else 2
    widen_as_published(run, run.judge([ordered(run.network, {})] * 3))
    assert [dict(slot.streams) for slot in run.best.schedule] == [{(0, 2): 2}, {(0, 1): 2}, {(1, 2): 2}]
    assert run.best.result.objective == pytest.approx(modelc.solve(model).objective)
