"""Whether solves give the same points when other load slows them down. Prints Markdown; for Linux.

Each problem of `solve.py` and `nonlinear.py` is solved on one core, first alone and then beside busy processes. One
that is not proved within the limit while it is alone is left out. A point that differs ends in status 1.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import nonlinear
import solve

import modelc

Problem = tuple[Any, dict[str, Any]]  # a model, and the options of its solve


def problems(suite: str) -> list[Problem]:
    if suite in solve.SUITES:
        gap = solve.SUITES[suite].gap
        return [(problem.model, {**problem.options, "gap": gap}) for problem in solve.problems(solve.SUITES[suite], [])]
    return [(path, {"gap": 0.01}) for path in sorted((nonlinear.REFERENCE / suite).glob("*.wlm"))]


@contextmanager
def load(count: int) -> Iterator[None]:
    """Each in a session of its own, as a solver's process is, since Linux shares a core out among sessions."""
    code = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: pass"
    busy = [subprocess.Popen([sys.executable, "-c", code], start_new_session=True) for _ in range(count)]
    try:
        yield
    finally:
        for process in busy:
            process.kill()
            process.wait()


def answer(problem: Problem, solver: modelc.Solver | str | None, seconds: float) -> tuple[dict[str, Any], float]:
    started = time.perf_counter()
    result = modelc.solve(problem[0], solver=solver, time_limit=seconds, **problem[1])
    return result.to_json(), time.perf_counter() - started


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    suites = [*solve.SUITES, *nonlinear.SUITES]
    parser.add_argument("--suites", nargs="+", choices=suites, default=suites)
    parser.add_argument("--solver", help="default: the one that a solve chooses")
    parser.add_argument("--time-limit", type=float, default=30.0, help="alone; under load it is 20 times as long")
    parser.add_argument("--busy", type=int, default=3, help="processes beside the solve")
    arguments = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    differing = 0
    print("| Suite | Proved alone | The same result under load | Slowed by |\n" + "|---" * 4 + "|")
    for suite in arguments.suites:
        with modelc.Solver(arguments.solver) as solver:
            runs = [(problem, *answer(problem, solver, arguments.time_limit)) for problem in problems(suite)]
        proved = [run for run in runs if run[1]["status"] == "optimal"]
        with load(arguments.busy), modelc.Solver(arguments.solver) as solver:
            slowed = [answer(problem, solver, 20 * arguments.time_limit) for problem, _, _ in proved]
        for (problem, alone, _), (loaded, _) in zip(proved, slowed):
            if alone != loaded:
                print(f"differs: {problem}", file=sys.stderr)
        same = sum(alone == loaded for (_, alone, _), (loaded, _) in zip(proved, slowed))
        differing += len(proved) - same
        ratio = sum(seconds for _, seconds in slowed) / (sum(seconds for *_, seconds in proved) or 1.0)
        print(f"| {suite} | {len(proved)} of {len(runs)} | {same} of {len(proved)} | {ratio:.1f} |", flush=True)
    return int(differing > 0)


if __name__ == "__main__":
    sys.exit(main())
