"""The default pipeline beside the textbook one (`--literal --search off`), on both solvers. Prints Markdown.

Every objective and bound is checked against the reference interval of its instance; a miss ends in status 1.
"""

from __future__ import annotations

import argparse
import csv
import statistics
import sys
import time
from pathlib import Path
from typing import NamedTuple

import modelc

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
PIPELINES = {"default": {}, "textbook": {"literal": True, "search": False}}


class Suite(NamedTuple):
    kind: str
    prefixes: tuple[str, ...]
    gap: float
    fresh: list[tuple[str, dict[str, int]]]  # models and sizes to generate, for each fresh seed


SUITES = {
    "duplex": Suite(
        "duplex",
        ("duplex_f3", "duplex_f4", "duplex_f6", "duplex_f8"),
        0.05,
        [(model, {"F": sessions}) for model in ("opt_fd", "opt_hd") for sessions in range(3, 9)],
    ),
    "wlan": Suite(
        "wlan",
        ("wlan_u20", "wlan_u50"),
        0.02,
        [(model, {"N": users, "T": 32}) for model in ("opt_p", "opt_o", "opt_s") for users in (30, 50)],
    ),
    "mimo": Suite("mimo", ("mimo_n20",), 1e-4, [("opt_mimo", {"N": 20})]),
}


class Problem(NamedTuple):
    model: str
    options: dict[str, object]
    low: float = 0.0
    high: float = float("inf")


def problems(suite: Suite, seeds: list[int]) -> list[Problem]:
    if seeds:
        return [Problem(model, {"seed": seed, "defines": size}) for seed in seeds for model, size in suite.fresh]
    return [
        Problem(row["model"], {"data": REFERENCE / f"{row['instance']}.json"}, float(row["low"]), float(row["high"]))
        for row in csv.DictReader((REFERENCE / f"{suite.kind}.csv").read_text().splitlines())
        if row["instance"].startswith(suite.prefixes)
    ]


def run(chosen: list[Problem], solver: modelc.Solver, settings: dict[str, object]) -> tuple[list[str], float, int]:
    """The cells of one row, its total time, and how many answers contradict a reference."""
    seconds, results = [], []
    for problem in chosen:
        started = time.perf_counter()
        results.append(modelc.solve(problem.model, solver=solver, **settings, **problem.options))
        seconds.append(time.perf_counter() - started)
    wrong = sum(
        (result.objective or 0) > problem.high + 1e-5
        or (result.bound is not None and result.bound < problem.low - 1e-5)
        for problem, result in zip(chosen, results)
    )
    cells = [
        f"{sum(result.status == 'optimal' for result in results)} of {len(chosen)}",
        str(sum(bool(result.objective) for result in results)),
        f"{statistics.median(1.0 if result.gap is None else result.gap for result in results):.1%}",
        f"{statistics.median(seconds):.1f} s",
        f"{max(seconds):.1f} s",
        str(wrong) if chosen[0].high < float("inf") else "",
    ]
    return cells, sum(seconds), wrong


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--solvers", nargs="+", default=["highs", "cbc"])
    parser.add_argument("--pipelines", nargs="+", choices=PIPELINES, default=list(PIPELINES))
    parser.add_argument("--time-limit", type=float, default=30.0)
    parser.add_argument("--seeds", nargs="+", type=int, default=[], help="generate instances instead of the references")
    arguments, wrong = parser.parse_args(), 0
    print("| Suite | Solver | Pipeline | Proved | Nonzero | Median gap | Median | Slowest | Wrong | Time ratio |")
    print("|---" * 10 + "|")
    for name in arguments.suites:
        chosen = problems(SUITES[name], arguments.seeds)
        for solver_name in arguments.solvers:
            totals = []
            for pipeline in arguments.pipelines:
                settings = {"time_limit": arguments.time_limit, "gap": SUITES[name].gap, **PIPELINES[pipeline]}
                with modelc.Solver(solver_name) as solver:
                    cells, total, missed = run(chosen, solver, settings)
                totals.append(total)
                wrong += missed
                print(
                    f"| {' | '.join([name, solver_name, pipeline, *cells, f'{total / totals[0]:.1f}'])} |", flush=True
                )
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
