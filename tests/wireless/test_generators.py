"""The multihop and WLAN generators, against brute force and stored routes."""

import itertools
import json
import math
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from modelc.registry import GENERATORS
from modelc.support.errors import ModelError
from modelc.wireless.wlan import Room


class Generated(dict):
    """The data after a generator ran on a model that declares all its names but the `undeclared`."""

    def __init__(self, name, given=(), seed=1, undeclared=(), **arguments):
        super().__init__(given)
        generator = GENERATORS[name]
        self.seed, self.notices = seed, []
        self.argument = {**generator.defaults, **arguments}.__getitem__
        self.declares = (generator.shapes.keys() - set(undeclared)).__contains__
        self.notify = self.notices.append
        generator.run(self)

    def is_open(self, name):
        return self.declares(name) and name not in self

    def members(self, name):
        return [tuple(member) if isinstance(member, list) else (member,) for member in self[name]]

    def given_keys(self, name):
        return [(key,) for key, _ in self[name]]

    def values(self, name, keys):
        return [dict(self[name])[key] for (key,) in keys]

    def supply(self, name, value):
        assert self.is_open(name)
        self[name] = value

    def place(self, name=None, key=None):
        return f"{name}{list(key)}" if key else "generate"


def points(x_name="px", y_name="py", **positions):
    return {name: [[label, xy[k]] for label, xy in positions.items()] for k, name in enumerate((x_name, y_name))}


LINE = points(a=(0, 0), b=(30, 0), c=(60, 0), far=(500, 0))
A_TO_C = {**LINE, "src": [["f", "a"]], "dst": [["f", "c"]]}


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[1] / "routes").glob("*.json")), ids=lambda path: path.stem
)
def test_stored_routes_follow_from_positions_and_sessions(path):
    stored = json.loads(path.read_text())
    assert Generated("multihop", {name: stored[name] for name in ("T", "px", "py", "src", "dst")}) == stored


@pytest.mark.parametrize("seed", range(12))
def test_routes_have_the_fewest_hops_and_then_the_least_length(seed):
    data = Generated("multihop", seed=seed, nodes=4 + seed % 4, sessions=4, range=40)
    at = {node: (x, y) for (node, x), (_, y) in zip(data["px"], data["py"])}
    for (session, source), (_, destination) in zip(data["src"], data["dst"]):
        relays = at.keys() - {source, destination}
        paths = (
            list(itertools.pairwise([source, *middle, destination]))
            for count in range(len(relays) + 1)
            for middle in itertools.permutations(relays, count)
        )
        usable = [path for path in paths if all(math.dist(at[i], at[j]) <= 40 for i, j in path)]
        best = min(usable, key=lambda path: (len(path), sum(math.dist(at[i], at[j]) for i, j in path)))
        assert [(i, j) for f, i, j in data["ROUTE"] if f == session] == best


@pytest.mark.parametrize("nodes", [2, 8, 1000])
def test_more_sessions_keep_the_network_and_the_earlier_sessions(nodes):
    few, many = (Generated("multihop", nodes=nodes, sessions=count) for count in (2, 5))
    assert len(few["NODES"]) == nodes
    assert all(many[name][: len(rows)] == rows for name, rows in few.items())
    assert Generated("multihop", nodes=nodes, seed=2)["px"] != few["px"]


def test_sessions_are_uniform_over_connected_pairs():
    data = Generated("multihop", points(a=(0, 0), b=(1, 0), c=(2, 0), d=(90, 0), e=(91, 0), f=(300, 0)), sessions=4000)
    pairs = Counter(source + destination for (_, source), (_, destination) in zip(data["src"], data["dst"]))
    assert pairs.keys() == {"ab", "ba", "ac", "ca", "bc", "cb", "de", "ed"}
    assert all(420 < count < 580 for count in pairs.values())


def test_partial_data_is_completed():
    data = Generated("multihop", A_TO_C)
    assert (data["NODES"], data["SESSIONS"]) == (["a", "b", "c", "far"], ["f"])
    assert data["ROUTE"] == [["f", "a", "b"], ["f", "b", "c"]]
    data = Generated("multihop", {**LINE, "ROUTE": [["g", "c", "far"], ["g", "a", "c"]]})
    assert (data["src"], data["dst"]) == ([["g", "a"]], [["g", "far"]])
    assert Generated("multihop", {**LINE, "dst": [[1, "b"]]})["src"] in ([[1, "a"]], [[1, "c"]])
    assert Generated("multihop", undeclared=["SESSIONS", "src", "dst", "ROUTE"]).keys() == {"NODES", "px", "py"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (points(a=(0, 0), b=(1, 1), c=(-0.0, 0)), r"px\['c'\].*nodes a and c are at the same position"),
        ({"dst": [["f", "a"]]}, "same source and destination"),
        ({"dst": [["f", "far"]]}, r"dst\['f'\].*session f has no route"),
        ({"dst": [["f", "z"]]}, "not in NODES"),
        ({"ROUTE": []}, "no route"),
        ({"ROUTE": [["f", "a", "b"]]}, "no link leaves node b"),
        ({"ROUTE": [["f", "a", "b"], ["f", "a", "c"]]}, "two links leave node a"),
        ({"ROUTE": [["f", "a", "b"], ["f", "b", "a"]]}, "returns to node a"),
        ({"ROUTE": [["f", "a", "c"], ["f", "c", "b"]]}, r"ROUTE\['f', 'c', 'b'\].*off the path"),
        ({"ROUTE": [["f", "a", "c"], ["g", "a", "c"]]}, "not in SESSIONS"),
    ],
)
def test_bad_networks(changes, message):
    with pytest.raises(ModelError, match=message):
        Generated("multihop", {**A_TO_C, **changes})


def test_a_model_without_routes_still_needs_connected_sessions():
    with pytest.raises(ModelError, match="no route"):
        Generated("multihop", {**A_TO_C, "dst": [["f", "far"]]}, undeclared=["ROUTE"])


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        *(("multihop", {"nodes": count}, "whole number") for count in (-3, 2.5, 1e9, math.inf, math.nan)),
        ("multihop", {"range": 0}, "positive length"),
        ("multihop", {"range": 0.01}, "connected"),
        ("wlan", {"aps": 0}, "whole number"),
        ("wlan", {"area": -1}, "positive length"),
        ("wlan", {"obstacles": 1, "obstacle_size": 80}, "side of the room"),
        ("wlan", {"users": 9000, "obstacles": 9000}, "too many"),
    ],
)
def test_bad_arguments(name, arguments, message):
    with pytest.raises(ModelError, match=message):
        Generated(name, **arguments)


@pytest.mark.parametrize("obstacles", [0, 20])
def test_more_users_keep_the_earlier_ones_and_all_see_an_ap(obstacles):
    none, few, many = (Generated("wlan", users=count, obstacles=obstacles) for count in (0, 5, 40))
    assert (none["USERS"], none["LOS"], len(none["OBSTACLES"])) == ([], [], obstacles)
    assert [pair for pair in many["LOS"] if pair[1] <= 5] == few["LOS"]
    assert all(many[name][: len(rows)] == rows for name, rows in few.items() if name != "LOS")
    assert {user for _, user in many["LOS"]} == set(many["USERS"]) and len(many["LOS"]) < 4 * 40


def test_line_of_sight_is_a_fair_coin_given_that_one_comes_up():
    room, random = Room(50, np.array([[1.0, 1], [2, 2]])), np.random.default_rng(0)
    patterns = Counter(tuple(room.draw_user(random)[1]) for _ in range(3000))
    assert len(patterns) == 3 and all(900 < count < 1100 for count in patterns.values())


def meets(start, end, rectangle):
    """Clips the segment to the rectangle in exact arithmetic."""
    first, last = Fraction(0), Fraction(1)
    for axis in (0, 1):
        low, high = sorted(rectangle[axis::2])
        if step := end[axis] - start[axis]:
            entry, exit_ = sorted(Fraction(edge - start[axis], step) for edge in (low, high))
            first, last = max(first, entry), min(last, exit_)
        elif not low <= start[axis] <= high:
            return False
    return first <= last


def test_obstacles_block_exactly_the_lines_that_meet_them():
    random = np.random.default_rng(1)
    for _ in range(300):
        aps, user, rectangles = (random.integers(0, 8, shape) for shape in ((4, 2), 2, (2, 4)))
        clear = [not any(meets(user.tolist(), ap, box) for box in rectangles.tolist()) for ap in aps.tolist()]
        assert Room(8, aps * 1.0, rectangles * 1.0).line_of_sight(user * 1.0, random).tolist() == clear


def test_given_obstacles_decide_line_of_sight():
    wall = {f"obstacle_{corner}": [["wall", value]] for corner, value in zip(("x0", "y0", "x1", "y1"), (5, -9, 5, 9))}
    users = points("user_x", "user_y", near=(1, 1), twin=(1, 1), behind=(9, 0))
    data = Generated("wlan", {**points("ap_x", "ap_y", hall=(0, 0)), **users, **wall})
    assert (data["OBSTACLES"], data["LOS"]) == (["wall"], [["hall", "near"], ["hall", "twin"]])
    assert data.notices == ["user behind has no line of sight to any AP and is left out"]


def test_nothing_shares_a_position_with_an_ap():
    with pytest.raises(ModelError, match="AP p and AP q are at the same position"):
        Generated("wlan", points("ap_x", "ap_y", p=(1, 2), q=(1, 2)))
    with pytest.raises(ModelError, match=r"user_x\['u'\].*AP p and user u"):
        Generated("wlan", {**points("ap_x", "ap_y", p=(1, 2)), **points("user_x", "user_y", u=(1, 2))})
