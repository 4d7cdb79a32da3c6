"""Measures the MIMO methods against the best value known, and their time at 20 and 50 nodes.

    python benchmarks/mimo.py [--seeds 10] [--exact 30] [--large 3] [--cache FILE]

The best value known is the largest from the reference table, the methods, and an exact solve with HiGHS that starts
from `improved`. Times are the CPU time of this process, compiling included. The exit status is 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import csv
import json
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import modelc
from modelc.registry import HEURISTICS
from modelc.support.files import write_text

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
FIRST_SEED = 101  # the methods were tuned on seeds 1 to 30
LEAST_SHARE = {"two-stage": 0.85, "improved": 0.95}
MOST_SECONDS = {20: 15.0, 50: 120.0}


def timed(method: str, options: dict[str, Any]) -> tuple[modelc.Result, float]:
    started = time.process_time()
    result = modelc.solve("opt_mimo", method=method, **options)
    return result, time.process_time() - started


def exact(name: str, options: dict[str, Any], start: modelc.Result, seconds: float, cache: Path) -> list[float]:
    """The objective and the bound."""
    known: dict[str, list[float]] = json.loads(cache.read_text()) if cache.exists() else {}
    key = f"{name}, {seconds:g} s, modelc {modelc.__version__}"
    if key not in known:
        result = modelc.solve("opt_mimo", solver="highs", time_limit=seconds, start=start, **options)
        known[key] = [result.objective or 0.0, sys.float_info.max if result.bound is None else result.bound]
        write_text(cache, json.dumps(known))
    return known[key]


def compare(instances: dict[str, tuple[dict[str, Any], float, float]], arguments: argparse.Namespace) -> list[str]:
    """Each instance has its options, and an interval that holds its optimum. Returns the targets missed."""
    shares: dict[str, list[float]] = {method: [] for method in HEURISTICS}
    slowest = dict.fromkeys(HEURISTICS, 0.0)
    print(f"\n{'':16}", *(f"{method:>18}" for method in HEURISTICS), "   best   bound")
    for name, (options, low, high) in instances.items():
        runs = {method: timed(method, options) for method in HEURISTICS}
        values = {method: result.objective or 0.0 for method, (result, _) in runs.items()}
        best, bound = max(low, *values.values()), min(high, runs["improved"][0].bound or high)
        if arguments.exact and best < bound - 1e-5:
            found, proved = exact(name, options, runs["improved"][0], arguments.exact, arguments.cache)
            best, bound = max(best, found), min(bound, proved)
        for method, (_, seconds) in runs.items():
            shares[method].append(values[method] / best if best else 1.0)
            slowest[method] = max(slowest[method], seconds)
        cells = (f"{values[method]:10.3f} {runs[method][1]:5.1f} s" for method in HEURISTICS)
        print(f"{name:16}", *cells, f"{best:7.3f} {bound:7.3f}", flush=True)
    means = {method: statistics.mean(found) for method, found in shares.items()}
    print(f"{'mean, slowest':16}", *(f"{means[method]:10.1%} {slowest[method]:5.1f} s" for method in HEURISTICS))
    return [
        *(f"{method} averages {means[method]:.1%}" for method, least in LEAST_SHARE.items() if means[method] < least),
        *(f"{method} took {seconds:.0f} s" for method, seconds in slowest.items() if seconds > MOST_SECONDS[20]),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=10, help="fresh 20-node instances")
    parser.add_argument("--exact", type=float, default=30, help="seconds for each exact solve; 0 for none")
    parser.add_argument("--large", type=int, default=3, help="50-node instances")
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir()) / "modelc-mimo-exact.json")
    arguments = parser.parse_args()

    references = {
        row["instance"]: ({"data": REFERENCE / f"{row['instance']}.json"}, float(row["low"]), float(row["high"]))
        for row in csv.DictReader((REFERENCE / "mimo.csv").read_text().splitlines())
    }
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    fresh = {f"N=20 seed {seed}": ({"defines": {"N": 20}, "seed": seed}, 0.0, float("inf")) for seed in seeds}
    missed = [miss for group in (references, fresh) if group for miss in compare(group, arguments)]
    print()
    for seed in range(FIRST_SEED, FIRST_SEED + arguments.large):
        result, seconds = timed("two-stage", {"defines": {"N": 50}, "seed": seed})
        print(f"N=50 seed {seed}: two-stage {result.objective:.3f} in {seconds:.1f} s", flush=True)
        missed += [f"two-stage took {seconds:.0f} s at 50 nodes"] * (seconds > MOST_SECONDS[50])
    print(*(f"missed: {miss}" for miss in missed), sep="\n")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
