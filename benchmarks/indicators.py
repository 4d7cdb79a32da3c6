"""Implications as indicator rows beside their big-M rows, on the solvers that take both. Prints Markdown.

Four kinds of model are drawn, each with bounds that make its big-Ms about as large as asked. They are small enough for
the free licences. All proved optima of one model must agree; a difference ends in status 1.
"""

from __future__ import annotations

import argparse
import math
import sys
import time
from dataclasses import replace

import modelc
from modelc.registry import BACKENDS

MODELS = {
    "job shop": """param bound; set J := 1..6; set K := 1..4; param p{J, K} := round(Uniform(1, 20));
        var start{J, K} >= 0, <= 300 + bound; var first{i in J, j in J, K: i < j} binary; var span >= 0;
        minimize z: span;
        s.t. last{j in J, k in K}: span >= start[j,k] + p[j,k];
        s.t. chain{j in J, k in 1..3}:
            start[j, 1 + (j + k) mod 4] >= start[j, 1 + (j + k - 1) mod 4] + p[j, 1 + (j + k - 1) mod 4];
        s.t. before{i in J, j in J, k in K: i < j}: first[i,j,k] = 1 ==> start[j,k] >= start[i,k] + p[i,k];
        s.t. after{i in J, j in J, k in K: i < j}: first[i,j,k] = 0 ==> start[i,k] >= start[j,k] + p[j,k];""",
    "admission": """param bound; set L := 1..14; param g{i in L, j in L} := if i = j then 1 else Uniform(0.02, 0.5)^2;
        param worth{L} := Uniform(1, 2); var on{L} binary; var p{L} >= 0, <= bound;
        maximize z: sum{i in L} (worth[i] * on[i] - 1e-3 * p[i]);
        s.t. sinr{i in L}: on[i] = 1 ==> p[i] >= 2 * (1 + sum{j in L: j != i} g[j,i] * p[j]);""",
    "classifier": """param bound; set I := 1..45; set D := 1..3; param a{I, D} := Uniform(0.1, 1) - 0.5;
        param side{i in I} := if a[i,1] + a[i,2] + Uniform(-0.6, 0.6) > 0 then 1 else -1;
        var w{D} >= -bound, <= bound; var b >= -bound, <= bound; var wrong{I} binary;
        minimize z: sum{i in I} wrong[i];
        s.t. margin{i in I}: wrong[i] = 0 ==> side[i] * (sum{d in D} a[i,d] * w[d] + b) >= 1;""",
    "relays": """param bound; set R := 1..14; set U := 1..20; param g{R, U} := Uniform(0.05, 1)^2;
        param fixed{R} := Uniform(5, 15); var on{R} binary; var p{R} >= 0, <= bound;
        minimize z: sum{r in R} (fixed[r] * on[r] + p[r]);
        s.t. off{r in R}: on[r] = 0 ==> p[r] <= 0;
        s.t. served{u in U}: sum{r in R} g[r,u] * p[r] >= 10;""",
}
FORMS = {"big-M": math.inf, "indicator": 10.0}  # the least big-M that becomes an indicator row


def run(name: str, least: float, bound: float, seeds: range, seconds: float) -> tuple[list[float | None], float]:
    """The proved optima, and the geometric mean of the times."""
    own = BACKENDS[name]
    BACKENDS.add(name, replace(own, least_indicator=least))
    optima = []
    logs = []
    with modelc.Solver(name) as solver:
        modelc.solve(text="var x binary; maximize z: x; c: 2 * x <= 1;", solver=solver)
        for text in MODELS.values():
            for seed in seeds:
                model = modelc.compile(text=text, seed=seed, defines={"bound": bound}, notify=lambda _: None)
                started = time.perf_counter()
                result = modelc.solve(model, solver=solver, time_limit=seconds, gap=1e-4, strategy="direct")
                logs.append(math.log(time.perf_counter() - started))
                optima.append(result.objective if result.status == "optimal" else None)
    BACKENDS.add(name, own)
    return optima, math.exp(sum(logs) / len(logs))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", nargs="+", default=["scip", "gurobi", "cplex"])
    parser.add_argument("--bounds", nargs="+", type=float, default=[1e2, 1e4, 1e6, 1e8])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=6.0)
    arguments = parser.parse_args()
    disagreements = 0
    print("| Solver | Bound | Proved with big-Ms | With indicators | Time ratio | Disagree |\n" + "|---" * 6 + "|")
    for name in arguments.solvers:
        for bound in arguments.bounds:
            seeds = range(1, arguments.seeds + 1)
            runs = [run(name, least, bound, seeds, arguments.time_limit) for least in FORMS.values()]
            (plain, plain_time), (native, native_time) = runs
            differ = sum(None not in pair and not math.isclose(*pair, rel_tol=3e-4) for pair in zip(plain, native))
            disagreements += differ
            proved = [f"{len(optima) - optima.count(None)} of {len(optima)}" for optima in (plain, native)]
            print(
                f"| {name} | {bound:g} | {' | '.join(proved)} | {native_time / plain_time:.2f} | {differ} |", flush=True
            )
    return int(disagreements > 0)


if __name__ == "__main__":
    sys.exit(main())
