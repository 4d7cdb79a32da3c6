"""`modelc solve`."""

from __future__ import annotations

import argparse

from modelc.api import solve
from modelc.cli import arguments as shared
from modelc.cli.results import describe, show_progress
from modelc.cli.terminal import say, say_json
from modelc.compiled import CompiledModel
from modelc.errors import SolverError
from modelc.solving import process
from modelc.solving.result import Result


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    shared.add_solver(parser)
    add = parser.add_argument
    add("--search", choices=("auto", "on", "off"), default="auto", help="bisect on the objective (auto: for max-min)")
    add("--json", action="store_true", help="print the result as one JSON object")


def run(arguments: argparse.Namespace) -> int:
    try:
        with process.Solver(arguments.solver) as solver:
            process.start(solver)
            build = shared.build_from(arguments)
            result = solve(
                CompiledModel(build),
                solver=solver,
                time_limit=shared.time_left(arguments),
                gap=arguments.gap,
                search={"on": True, "off": False}.get(arguments.search),
                progress=show_progress,
            )
    except (SolverError, KeyboardInterrupt):
        if arguments.json:
            say_json(Result("no_solution").to_json())
        raise
    if arguments.json:
        say_json(result.to_json())
    else:
        say(*describe(result, build.written))
    return 0 if result.has_solution else 1
