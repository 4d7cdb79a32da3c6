"""Measures the exact solve of MIMO problems, the methods against the best value known, and their time at 50 nodes.

    python benchmarks/mimo.py [--seeds 20] [--exact 120] [--large 3]

The exact solve has no option but its time limit, and its times are by the clock. Those of the methods are the CPU time
of this process. Both include compiling. The best value known is the largest from the reference table, the methods and
the exact solve. The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import csv
import math
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import modelc
from modelc.registry import HEURISTICS

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
FIRST_SEED = 301  # the methods were tuned on seeds 1 to 30, and the exact solve on 1 to 16 and 101 to 160
LEAST_PROVED, SLACK = 0.75, 1e-4
LEAST_SHARE = {"two-stage": 0.85, "improved": 0.9}
MOST_SECONDS = {20: 15.0, 50: 120.0}


def timed(method: str, options: dict[str, Any]) -> tuple[modelc.Result, float]:
    started = time.process_time()
    result = modelc.solve("opt_mimo", method=method, **options)
    return result, time.process_time() - started


def compare(instances: dict[str, tuple[dict[str, Any], float, float]], limit: float) -> list[str]:
    """Each instance has its options, and an interval that holds its optimum. Returns the targets missed."""
    shares: dict[str, list[float]] = {method: [] for method in HEURISTICS}
    slowest, proofs, missed = dict.fromkeys(HEURISTICS, 0.0), list[float](), []
    print(f"\n{'':16}", *(f"{method:>20}" for method in [*HEURISTICS, "exact"]), "  bound")
    for name, (options, low, high) in instances.items():
        runs = {method: timed(method, options) for method in HEURISTICS}
        started = time.monotonic()
        exact = modelc.solve("opt_mimo", time_limit=limit, **options)
        proofs += [time.monotonic() - started] * (exact.status == "optimal")
        runs["exact"] = exact, time.monotonic() - started
        values = {method: result.objective or 0.0 for method, (result, _) in runs.items()}
        best, bound = max(low, *values.values()), math.inf if exact.bound is None else exact.bound
        missed += [f"{name}: the exact solve is wrong"] * (bound < best - SLACK or best > high + SLACK)
        missed += [f"{name}: the exact solve is worse than improved"] * (values["exact"] < values["improved"] - SLACK)
        for method in HEURISTICS:
            shares[method].append(values[method] / best if best else 1.0)
            slowest[method] = max(slowest[method], runs[method][1])
        cells = (f"{values[method]:12.3f} {seconds:5.1f} s" for method, (_, seconds) in runs.items())
        print(f"{name:16}", *cells, f"{bound:7.3f}", flush=True)
    means = {method: statistics.mean(found) for method, found in shares.items()}
    print(f"{'mean, slowest':16}", *(f"{means[method]:12.1%} {slowest[method]:5.1f} s" for method in HEURISTICS))
    print(f"proved {len(proofs)} of {len(instances)}, in a median of {statistics.median(proofs or [math.nan]):.1f} s")
    return [
        *missed,
        *[f"only {len(proofs)} of {len(instances)} are proved"] * (len(proofs) < LEAST_PROVED * len(instances)),
        *(f"{method} averages {means[method]:.1%}" for method, least in LEAST_SHARE.items() if means[method] < least),
        *(f"{method} took {seconds:.0f} s" for method, seconds in slowest.items() if seconds > MOST_SECONDS[20]),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=20, help="fresh 20-node instances")
    parser.add_argument("--exact", type=float, default=120, help="seconds for each exact solve")
    parser.add_argument("--large", type=int, default=3, help="50-node instances")
    arguments = parser.parse_args()

    references = {
        row["instance"]: ({"data": REFERENCE / f"{row['instance']}.json"}, float(row["low"]), float(row["high"]))
        for row in csv.DictReader((REFERENCE / "mimo.csv").read_text().splitlines())
    }
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    fresh = {f"N=20 seed {seed}": ({"defines": {"N": 20}, "seed": seed}, 0.0, float("inf")) for seed in seeds}
    missed = [miss for group in (references, fresh) if group for miss in compare(group, arguments.exact)]
    print()
    for seed in range(FIRST_SEED, FIRST_SEED + arguments.large):
        result, seconds = timed("two-stage", {"defines": {"N": 50}, "seed": seed})
        print(f"N=50 seed {seed}: two-stage {result.objective:.3f} in {seconds:.1f} s", flush=True)
        missed += [f"two-stage took {seconds:.0f} s at 50 nodes"] * (seconds > MOST_SECONDS[50])
    print(*(f"missed: {miss}" for miss in missed), sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
