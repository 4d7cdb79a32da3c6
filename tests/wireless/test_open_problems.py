"""Full-duplex MIMO and multi-beam WLAN, against brute force and against their parent models."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy import optimize

import modelc

pytestmark = pytest.mark.slow


def slot_patterns(nodes, links, near, antennas, full_duplex):
    """The streams that some order of the nodes can carry in one slot."""
    for counts in itertools.product(range(max(antennas) + 1), repeat=len(links)):
        ends = [[sum(n for link, n in zip(links, counts) if link[end] == i) for i in nodes] for end in (0, 1)]
        if any(max(ends[0][i], ends[1][i]) > antennas[i] or (ends[0][i] * ends[1][i] and not full_duplex[i])
               for i in nodes):  # fmt: skip
            continue

        def spent(i, end, before, counts=counts, ends=ends):
            heard = [j for j in before if (i, j) in near]
            return ends[end][i] + sum(n for link, n in zip(links, counts) if link[1 - end] in heard and link[end] != i)

        if any(
            all(spent(i, end, order[:k]) <= antennas[i] for k, i in enumerate(order) for end in (0, 1) if ends[end][i])
            for order in itertools.permutations(nodes)
        ):
            yield counts


def undominated(vectors):
    table = np.array(sorted(set(vectors)))
    return [tuple(row) for row in table if (table >= row).all(axis=1).sum() == 1]


def common_rate(nodes, links, sessions, capacity):
    balance = np.array([[(link[0] == i) - (link[1] == i) for link in links] for i in nodes])
    supply = np.array([[(i == b) - (i == a)] for a, b in sessions for i in nodes])
    flows = np.hstack([np.kron(np.eye(len(sessions)), balance), supply])
    load = np.hstack([np.tile(np.eye(len(links)), len(sessions)), np.zeros((len(links), 1))])
    return -optimize.linprog(-np.eye(flows.shape[1])[-1], load, capacity, flows, np.zeros(len(flows))).fun


@pytest.mark.parametrize("seed", range(8))
def test_full_duplex_mimo_against_brute_force(seed, highs):
    draw, nodes = random.Random(seed), range(4)
    px = list(itertools.accumulate(draw.uniform(15.5, 30) for _ in nodes))
    antennas, full_duplex = [draw.randint(1, 3) for _ in nodes], [int(draw.random() < 0.75) for _ in nodes]
    sessions, slots = [(0, 3), tuple(draw.sample(nodes, 2))], 1 + seed % 2
    pairs = list(itertools.permutations(nodes, 2))
    links, near = ([(i, j) for i, j in pairs if abs(px[i] - px[j]) <= reach] for reach in (30, 50))
    patterns = undominated(slot_patterns(nodes, links, near, antennas, full_duplex))
    frames = undominated(tuple(np.sum(frame, axis=0)) for frame in itertools.product(patterns, repeat=slots + 1))
    best = max(common_rate(nodes, links, sessions, np.array(frame) / (slots + 1)) for frame in frames)
    src, dst = map(list, zip(*sessions))
    data = {"NODES": list(nodes), "px": px, "py": [0] * 4, "A": antennas, "SESSIONS": [1, 2], "src": src, "dst": dst}
    result = modelc.solve("opt_mimo_fd", data=data | {"T": slots + 1, "full_duplex": full_duplex}, solver=highs)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-6))


@pytest.mark.parametrize("seed", range(1, 4))
def test_with_no_full_duplex_node_it_is_opt_mimo(seed, highs):
    options = {"defines": {"N": 6, "T": 3}, "seed": seed, "solver": highs}
    half = modelc.solve("opt_mimo", **options).objective
    assert modelc.solve("opt_mimo_fd", data={"full_duplex": [0] * 6}, **options).objective == pytest.approx(half)
    assert modelc.solve("opt_mimo_fd", **options).objective >= half - 1e-9


def beam_patterns(links, beams, width):
    """The largest sets of links, each a pair of places, that may be active together."""

    def covers(origin, target, other):
        return abs(np.angle((other - origin) / (target - origin), deg=True)) <= width / 2

    def disturbs(one, other):
        return one[1] == other[1] or (covers(*one, other[1]) and covers(other[1], other[0], one[0]))

    return undominated(
        on
        for on in itertools.product((0, 1), repeat=len(links))
        if not any(disturbs(*pair) for pair in itertools.permutations(itertools.compress(links, on), 2))
        and all(sum(lit for lit, link in zip(on, links) if link[0] == ap) <= beams for ap, _ in links)
    )


def least_rate(links, users, frame):
    """The best split of the power for a schedule. The unknowns are the shares' logarithms, then the rate."""
    active = [(slot, *link) for slot, on in enumerate(frame) for link in itertools.compress(links, on)]
    serves = np.array([[user == own for _, _, own in active] for user in users])
    if not serves.any(axis=1).all():
        return 0.0
    draws = np.array([[other[:2] == group for other in active] for group in {link[:2] for link in active}])
    gain = (40000 / 60**2 * 299792458 / 60e9 / (4 * math.pi)) ** 2
    snr = np.array([10 * gain * abs(ap - user) ** -2.3 for _, ap, user in active]) / (10**-13.4 * 2160)

    def slack(v):
        rates = serves @ (2.16 * np.log2(1 + snr * np.exp(v[:-1]))) / len(frame)
        return np.append(rates - v[-1], 1 - draws @ np.exp(v[:-1]))

    start, bounds = np.append(np.full(len(active), -2.0), 0), [(-40, 0)] * len(active) + [(0, 99)]
    found = optimize.minimize(lambda v: -v[-1], start, bounds=bounds, constraints={"type": "ineq", "fun": slack})
    return -found.fun if slack(found.x).min() > -1e-5 else 0.0


@pytest.mark.parametrize("seed", range(8))
def test_several_beams_against_brute_force(seed, chosen):
    draw, beams = random.Random(seed), 2 + seed % 2
    aps, users = ([complex(draw.uniform(0, 50), draw.uniform(0, 50)) for _ in range(count)] for count in (2, 4))
    sight = [(i, j) for j in range(4) for i in draw.choice([[0], [1], [0, 1]])]
    links = [(aps[i], users[j]) for i, j in sight]
    frames = itertools.combinations_with_replacement(beam_patterns(links, beams, 60), 2)
    best = max(least_rate(links, users, frame) for frame in frames)
    data = {"APS": [0, 1], "USERS": [0, 1, 2, 3], "LOS": sight, "T": 2, "beams": beams, "beamwidth": 60}
    for name, places in (("ap", aps), ("user", users)):
        data |= {f"{name}_x": np.real(places), f"{name}_y": np.imag(places)}
    result = modelc.solve("opt_beams", data=data, solver=chosen, gap=1e-3)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1.1e-3, abs=1e-6))
    assert result.bound >= best - 1e-4


@pytest.mark.parametrize("seed", range(1, 4))
def test_with_one_beam_it_is_opt_p(seed, chosen):
    sizes, options = {"N": 6, "T": 3}, {"seed": seed, "solver": chosen, "gap": 1e-4}
    single = modelc.solve("opt_p", defines=sizes, **options).objective
    assert modelc.solve("opt_beams", defines=sizes | {"beams": 1}, **options).objective == pytest.approx(
        single, rel=2e-4
    )
