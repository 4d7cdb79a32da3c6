"""Seeded schedules of six binaries, whose rows tie or just miss on purpose."""

import itertools
import math
import random

import numpy as np

from modelc.ir.evaluation import complete

LINKS, SLOTS = range(3), range(2)
CURVES = ["{}", "sqrt({})", "log(1 + {})", "3 - 4 / (1 + {})", "9 - (2 - {}) ** 2"]


class Schedule:
    """Three links in two slots. Its expressions are valid in the language and in Python; U is a row's unit."""

    def __init__(self, seed):
        pick = random.Random(seed)
        self.names = [f"x[{link},{slot}]" for link in LINKS for slot in SLOTS]
        self.rows, self.rates, self._quantities = [], [], []
        for a, b in itertools.combinations(LINKS, 2):
            most = pick.choice([0.3, 0.3, 0.3, 0.599, 0.6, 0.9])
            self.rows += [(f"0.3 * x[{a},{slot}] + 0.3 * x[{b},{slot}]", "<=", most) for slot in SLOTS]
        for _ in range(pick.choice([0, 0, 1, 2])):
            weights = {name: pick.choice([0.1, 0.2, 0.7, 20]) for name in pick.sample(self.names, 3)}
            side = round(sum(pick.sample([*weights.values()], 2)) + pick.choice([0, 0, 1e-5, -1e-5]), 9)
            self.rows.append(
                (" + ".join(f"{w} * {name}" for name, w in weights.items()), pick.choice(["<=", ">="]), side)
            )
        if pick.random() < 0.3:
            self.rows.append(("0.1 * x[0,0] + x[2,1] * 0.1 * x[1,1] + x[0,1] * 0.1", "<=", pick.choice([0.2, 0.1999])))
            self.rows.append(("0.1 * x[1,1] + (1 - x[2,1]) * (0.1 * x[0,0] + 0.1 * x[0,1])", "<=", 0.2))
        for link in LINKS:
            gain, harm, other = pick.choice([0.7, 2, 30]), pick.choice([0, 0.1, 5]), (link + 1) % 3
            total = " + ".join(f"{gain} * x[{link},{slot}] / (1 + {harm} * x[{other},{slot}])" for slot in SLOTS)
            curve, named = pick.choice(CURVES), pick.choice([None, "<=", "="])
            top = pick.choice([1.4, 2]) if "**" in curve or pick.random() < 0.3 else 100
            if named == "=":
                self.rows.append((total, "<=", top))
            if named:
                self._quantities.append(f"var z{link} >= 0, <= {top}; s.t. d{link}: z{link} {named} {total};")
            value = f"min({top}, {total})"
            self.rates.append((curve.format(f"z{link}" if named else value), curve.format(value)))
        self._units = (
            [10.0 ** pick.choice([0, 0, -12, 9]) for _ in self.rows] if seed % 3 == 0 else [1] * len(self.rows)
        )

    def text(self):
        rows = [
            f"s.t. c{k}: {u} * ({a}) {word} {u} * {b};"
            for k, (u, (a, word, b)) in enumerate(zip(self._units, self.rows))
        ]
        rates = [f"s.t. w{k}: r <= {rate};" for k, (rate, _) in enumerate(self.rates)]
        head = "set L := 0..2; set T := 0..1; var x{L, T} binary; var r; maximize z: r;"
        return "\n".join([head, *self._quantities, *rows, *rates])

    def scores(self):
        """Of every feasible point."""
        scores = {}
        for bits in itertools.product((0, 1), repeat=6):
            names = {"x": np.reshape(bits, (3, 2)), "sqrt": math.sqrt, "log": math.log}
            if all(eval(f"round({a}, 9) {word} {b}", names) for a, word, b in self.rows):
                scores[bits] = min(eval(rate, names) for _, rate in self.rates)
        return scores

    def point(self, written, bits, score):
        """With each named quantity at the most that it can be."""
        point = np.zeros(len(written.lower))
        point[:6], point[6] = bits, score
        for line in self._quantities:
            words = line.replace(";", "").split()
            value = min(float(words[5]), eval(" ".join(words[10:]), {"x": np.reshape(bits, (3, 2))}))
            point[written.variables[words[1]].first] = value
        return complete(written, point)
