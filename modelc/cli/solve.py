"""`modelc solve`."""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from modelc.api.compiled import CompiledModel, build_of, build_within
from modelc.api.functions import solve
from modelc.cli import arguments as shared
from modelc.cli.results import describe, duals_text, show_progress
from modelc.cli.terminal import log, notify, say, say_json, table
from modelc.registry import HEURISTICS, REPORT_SECTIONS
from modelc.solving.backends import process
from modelc.solving.output.files import format_of, write_result
from modelc.solving.result import Result, named_values
from modelc.support.encodings import read_source
from modelc.support.errors import ModelError, SolverError
from modelc.support.files import require_writable


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    shared.add_solver(parser)
    add = parser.add_argument
    add("--search", choices=("auto", "on", "off"), default="auto", help="bisect on the objective (auto: for max-min)")
    add("--method", choices=HEURISTICS, metavar="NAME", help="run a heuristic instead of the exact solve: %(choices)s")
    add("--start", metavar="METHOD|FILE", help="start the exact solve from a method's result, or one saved from --json")
    add("--plot", type=Path, metavar="FILE", help="draw the network with the solution, in the format of the suffix")
    add("--verbose", action="store_true", help="print each step of the solve, with its time, on stderr")
    add("--duals", action="store_true", help="also give duals, slacks and reduced costs")
    add("-o", "--output", type=Path, metavar="FILE", help="also write the result to a .csv, .xlsx or .json file")
    add("--json", action="store_true", help="print the result as one JSON object")


def run(arguments: argparse.Namespace) -> int:
    if arguments.output:
        format_of(arguments.output)
        shared.refuse_overwriting_input(arguments.output, arguments)
        require_writable(arguments.output)
    try:
        with shared.solver_of(arguments) as solver:
            if not arguments.method:
                process.start(solver)
            deadline = time.monotonic() + (shared.time_left(arguments) or math.inf)
            if build := build_within(replace(shared.request_of(arguments), deadline=deadline)):
                model = CompiledModel(build)
                save_plot = _plotter(model, arguments.plot) if arguments.plot else None
                result = _solve(model, solver, arguments)
            else:
                result, save_plot = Result("no_solution"), None
    except (SolverError, KeyboardInterrupt):
        if arguments.json:
            say_json(Result("no_solution").to_json())
        raise
    with_duals = arguments.duals and _has_duals(result)
    if arguments.json:
        say_json(result.to_json() | (result.duals_json() if with_duals else {}))
    elif build:
        say(*describe(result, build.written), *(duals_text(result) if with_duals else ()), *_appendix(result))
    if arguments.output:  # after the result, which a failure here must not cost
        write_result(result, arguments.output, with_duals)
        notify(f"wrote {arguments.output}")
    if save_plot:
        save_plot(result)
    return 0 if result.has_solution else 1


def _solve(model: CompiledModel, solver: process.Solver, arguments: argparse.Namespace) -> Result:
    return solve(
        model,
        solver=solver,
        method=arguments.method,
        start=_start(arguments.start, model),
        time_limit=shared.time_left(arguments),
        gap=arguments.gap,
        search={"on": True, "off": False}.get(arguments.search),
        progress=show_progress,
        on_step=log if arguments.verbose else None,
    )


def _has_duals(result: Result) -> bool:
    try:
        return result.has_solution and bool(result.duals_of)
    except ModelError as error:
        notify(f"{error.message}; {error.hint}")
        return False


def _plotter(model: CompiledModel, path: Path) -> Callable[[Result], None]:
    """Raises, before a long solve, the errors that drawing would have."""
    return next(item.plot for item in REPORT_SECTIONS.values() if item.plot)(model, path)


def _appendix(result: Result) -> list[str]:
    title, align, rows = result.appendix()
    return ["", title, *table(rows, align, "  ")] if len(rows) > 1 else []


def _start(text: str | None, model: CompiledModel) -> Result | str | None:
    if text is None or text in HEURISTICS:
        return text
    path = Path(text)
    if not path.suffix and not path.exists():
        raise ModelError("this is no method and no file", f"--start {text}", f"the methods are {', '.join(HEURISTICS)}")
    from modelc.verifying.points import point_from_json

    written = build_of(model).written
    point, _ = point_from_json(written, read_source(path, notify))
    return Result("feasible", variables=named_values(written, np.nan_to_num(point)))  # the solve checks it
