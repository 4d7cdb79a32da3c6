"""The generators of link pairs, cells, tasks and demands."""

import json
import math

import numpy as np
import pytest

MODELS = ["sum_rate", "ofdma", "user_association", "offloading", "uav_placement", "delay_routing"]
PAIR_ENDS = {
    "tx_x": {"a": 0, "b": 100},
    "tx_y": {"a": 0, "b": 0},
    "rx_x": {"a": 10, "b": 100},
    "rx_y": {"a": 0, "b": 0},
}


@pytest.fixture
def generate(cli, tmp_path):
    """A model's data, with each param as a dict by its subscripts."""

    def run(model, *flags, **data):
        (tmp_path / "own.json").write_text(json.dumps(data))
        done = cli("generate", model, "-d", "own.json", *flags)
        assert done.status == 0, done.err
        return {
            name: {tuple(row[:-1]): row[-1] for row in rows} if name.islower() and isinstance(rows, list) else rows
            for name, rows in done.json.items()
        }

    return run


def point(data, prefix, label):
    return data[f"{prefix}_x"][label,], data[f"{prefix}_y"][label,]


@pytest.mark.parametrize("model", MODELS)
def test_the_seed_decides_the_instance_and_a_saved_one_is_complete(model, cli, generate):
    first = generate(model, "--seed", 5)
    assert first == generate(model, "--seed", 5) != generate(model, "--seed", 6)
    assert generate(model, "--seed", 6, **cli("generate", model, "--seed", 5).json) == first


@pytest.mark.parametrize("model", MODELS[:-1])
def test_a_larger_instance_keeps_the_smaller(model, generate):
    small, large = generate(model, "-D", "K=3"), generate(model, "-D", "K=7")
    assert large.get("PAIRS", large.get("USERS")) == [1, 2, 3, 4, 5, 6, 7]
    assert all(values.items() <= large[name].items() for name, values in small.items() if isinstance(values, dict))


def test_pairs_follow_the_path_loss_law(generate):
    data = generate("sum_rate", "-D", "K=20", "-D", "exponent=3.5", "-D", "loss_at_1m_db=30", "-D", "shortest=40")
    assert len(data["gain"]) == 400
    for (rx, tx), gain in data["gain"].items():
        distance = math.dist(point(data, "rx", rx), point(data, "tx", tx))
        assert gain == pytest.approx(1e-3 / distance**3.5, rel=1e-9, abs=0)
        assert rx != tx or 40 <= distance <= 60


def test_given_ends_decide_the_gains(generate):
    expected = {("a", "a"): 1e-7, ("a", "b"): 1e-4 / 90**3, ("b", "a"): 1e-10, ("b", "b"): 1e-4}
    assert generate("sum_rate", **PAIR_ENDS)["gain"] == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("end", ["tx", "rx"])
def test_the_other_end_is_drawn_near_a_given_one(end, generate):
    data = generate("sum_rate", **{f"{end}_x": {"a": 5000}, f"{end}_y": {"a": -5000}})
    assert point(data, end, "a") == (5000, -5000)
    assert 10 <= math.dist(point(data, "tx", "a"), point(data, "rx", "a")) <= 60


@pytest.mark.parametrize(
    ("model", "name", "row", "sets"),
    [
        ("sum_rate", "gain", ["a", "a", 1e-9], {"PAIRS": ["a"]}),
        ("bandwidth_allocation", "gain", ["a", 1e-9], {"USERS": ["a"], "STATIONS": [1]}),
        ("user_association", "station_gain", ["a", "roof", 1e-9], {"USERS": ["a"], "STATIONS": ["roof"]}),
        ("ofdma", "subcarrier_gain", ["a", 7, 1e-9], {"USERS": ["a"], "STATIONS": [1], "SUBCARRIERS": [7]}),
    ],
)
def test_given_gains_name_the_sets_and_get_no_positions(model, name, row, sets, generate):
    assert generate(model, **{name: [row]}) == {name: {tuple(row[:-1]): 1e-9}, **sets}


def test_cells_follow_the_path_loss_law(generate):
    data = generate("user_association")
    assert (point(data, "station", 1), len(data["station_gain"])) == ((200, 200), 30)
    for (user, station), gain in data["station_gain"].items():
        distance = math.dist(point(data, "user", user), point(data, "station", station))
        assert gain == pytest.approx(1e-4 / distance**3, rel=1e-9, abs=0)


def test_a_user_has_the_gain_of_its_nearest_station_and_keeps_its_own_task(generate):
    stations = {"station_x": {"far": 900, "near": 0}, "station_y": {"far": 0, "near": 0}}
    data = generate("offloading", user_x={"a": 60}, user_y={"a": 80}, bits={"a": 7}, **stations)
    assert (data["gain"]["a",] * 1e10, data["bits"]) == (pytest.approx(1), {("a",): 7})
    assert 0.5e9 <= data["local_cpu"]["a",] <= 1e9


def test_fading_is_rayleigh(generate):
    data = generate("ofdma", "-D", "N=4000", user_x={"a": 300}, user_y={"a": 200})
    fading = np.array(list(data["subcarrier_gain"].values())) / 1e-10
    assert (fading.mean(), np.median(fading)) == pytest.approx((1, math.log(2)), rel=0.08)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("sum_rate -D K=0", "K"),
        ("sum_rate -D K=20000", "'pairs' must be a whole number"),
        ("sum_rate -D K=5000", "too many"),
        ("sum_rate -D shortest=80", "more than 'longest'"),
        ("sum_rate -D exponent=400", "'exponent' must be from 0 to 10"),
        ("ofdma -D loss_at_1m_db=-40", "'loss_at_1m_db' must be from 0 to 200"),
        ("ofdma -D K=5000 -D N=5000", "too many"),
        ("uav_placement -D area=Infinity", "'area' must be a positive length"),
        ("user_association -D M=2.5", "M"),
        ("offloading -d no_station.json", "needs a base station"),
        ("sum_rate -d text.json", "tx_x"),
        ("demand.wlm", "'demand' must be a positive mean"),
        ("no_users.wlm", "needs the model to declare 'USERS'"),
    ],
)
def test_bad_arguments_get_a_clear_error(arguments, words, cli, model_file):
    model_file('{"STATIONS": []}', "no_station.json")
    model_file('{"tx_x": {"a": "left"}}', "text.json")
    model_file("set SESSIONS := 1..2; param demand{SESSIONS}; generate demands(demand = -1);", "demand.wlm")
    model_file("generate tasks(bits = 1);", "no_users.wlm")
    run = cli("generate", *arguments.split())
    assert (run.status, run.out) == (2, "")
    assert words in run.err.split("error:")[1].splitlines()[0]
    assert "Traceback" not in run.err
