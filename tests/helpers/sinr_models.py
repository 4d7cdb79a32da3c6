"""Seeded scheduling models whose SINR spans many decades, in several spellings, with the value of each schedule."""

import itertools
import math
import random

# How a link's SINR enters its rate, in the language and in Python.
CURVES = {
    "log2(1 + {})": lambda s: math.log2(1 + s),
    "min(6, log2(1 + {}))": lambda s: min(6, math.log2(1 + s)),
    "log(1 + min({}, 40))": lambda s: math.log(1 + min(s, 40)),
    "3 - 3 / (1 + {})": lambda s: 3 - 3 / (1 + s),
    "log2(1 + {}) ^ 2": lambda s: math.log2(1 + s) ** 2,
    "((1 + {}) ^ 0.2 - 1)": lambda s: (1 + s) ** 0.2 - 1,
    "(if {} >= 1.7 then 2 else 0)": lambda s: 2 * (s >= 1.7),
}
SPELLINGS = ("nested", "limit", "equation", "cleared", "outside", "rate equation")
THRESHOLDS = (None, None, "row", "implication")


class Network:
    """`twins` makes all slots alike."""

    def __init__(self, seed, links=3, slots=2, twins=True, spellings=SPELLINGS):
        pick = random.Random(seed)
        self.links, self.slots = range(1, links + 1), range(1, slots + 1)
        self.spelling, self.curve = spellings[seed % len(spellings)], pick.choice(list(CURVES))
        self.threshold, self.noise = pick.choice(THRESHOLDS), pick.choice([1, 1, 1e-13, 1e6])
        self.is_fair, self.cost = pick.random() < 0.6, pick.choice([0, 0, 0.3])
        self.apart = [pair for pair in itertools.combinations(self.links, 2) if pick.random() < 0.2]
        own = {link: 10 ** pick.uniform(3, 5) for link in self.links}
        shares = {pair: pick.choice([0, 1e-9, 1e-5, 1e-3, 0.1, 0.4, 1, 30]) for pair in itertools.permutations(own, 2)}
        fading = {slot: 1 if twins else pick.uniform(0.5, 2) for slot in self.slots}
        self.gain = {
            (k, link, slot): float(f"{own[link] * shares.get((k, link), fading[slot]):.6g}")
            for k, link, slot in itertools.product(self.links, self.links, self.slots)
        }
        self.names = [f"x({link},{slot})" for link in self.links for slot in self.slots]

    def text(self):
        gains = " ".join(f"{k} {link} {slot} {gain * self.noise!r}" for (k, link, slot), gain in self.gain.items())
        signal, heard = "g[l,l,t] * x[l,t]", "(noise + sum{k in L: k != l} g[k,l,t] * x[k,t])"
        each, free = "{l in L, t in T}", "var s{L, T} >= 0, <= 1e6;"
        sinr = {
            "limit": f"{free} s.t. d{each}: s[l,t] <= {signal} / {heard};",
            "equation": f"{free} s.t. d{each}: noise * s[l,t] = noise * ({signal} / {heard});",
            "cleared": f"{free} s.t. d{each}: s[l,t] * {heard} <= {signal};",
            "outside": f"var s{each} = g[l,l,t] / {heard};",
        }.get(self.spelling, f"var s{each} = {signal} / {heard};")
        rate = self.curve.format("s[l,t]")
        lines = [
            f"set L := 1..{len(self.links)}; set T := 1..{len(self.slots)}; param g{{L, L, T}};",
            f"param noise := {self.noise}; var x{{L, T}} binary; {sinr}",
            *(f"s.t. apart{a}{b}{{t in T}}: x[{a},t] + x[{b},t] <= 1;" for a, b in self.apart),
            {
                "outside": f"var c{each} = x[l,t] * ({rate});",
                "rate equation": f"var c{{L, T}}; s.t. shannon{each}: c[l,t] = {rate};",
            }.get(self.spelling, f"var c{each} = {rate};"),
            {
                "row": f"s.t. least{each}: s[l,t] >= 1.2 * x[l,t];",
                "implication": f"s.t. least{each}: x[l,t] = 1 ==> s[l,t] >= 1.2;",
            }.get(self.threshold, ""),
            f"var total{{l in L}} = sum{{t in T}} (c[l,t] - {self.cost} * x[l,t]);",
            f"maximize z: {'min' if self.is_fair else 'sum'}{{l in L}} total[l];",
            f"data; param g := {gains};",
        ]
        return "\n".join(lines)

    def schedules(self):
        """Each as a dict by the names in a file."""
        return [dict(zip(self.names, bits)) for bits in itertools.product((0, 1), repeat=len(self.names))]

    def totals(self, schedule):
        """Each link's rate; None if the schedule is not feasible."""
        totals = dict.fromkeys(self.links, 0.0)
        for slot in self.slots:
            on = [link for link in self.links if round(schedule.get(f"x({link},{slot})", 0))]
            if any(a in on and b in on for a, b in self.apart):
                return None
            for link in on:
                sinr = self.gain[link, link, slot] / (1 + sum(self.gain[k, link, slot] for k in on if k != link))
                if self.threshold and sinr < 1.2:
                    return None
                totals[link] += CURVES[self.curve](sinr) - self.cost
        return list(totals.values())

    def value(self, schedule):
        return (totals := self.totals(schedule)) and (min if self.is_fair else sum)(totals)

    def best(self):
        return max(value for schedule in self.schedules() if (value := self.value(schedule)) is not None)
