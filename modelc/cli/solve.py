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
from modelc.cli.results import details, duals_text, head, show_progress
from modelc.cli.terminal import log, notify, say, say_json, status_line, table
from modelc.ir.model import Model
from modelc.registry import HEURISTICS, REPORT_SECTIONS
from modelc.solving.alarm import LAST_GRACE, alarm
from modelc.solving.backends import process
from modelc.solving.backends.session import session
from modelc.solving.output.files import format_of, write_result
from modelc.solving.reason import OUT_OF_TIME
from modelc.solving.result import Result, named_values
from modelc.support.encodings import read_source
from modelc.support.errors import ModelError, SolverError
from modelc.support.files import require_writable
from modelc.support.limits import OutOfTime


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    shared.add_solver(parser)
    shared.add_strategies(parser)
    add = parser.add_argument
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
    printer = _Printer(arguments.json)
    try:
        with shared.solver_of(arguments) as solver:
            if not arguments.method:
                process.start(solver)
            deadline = time.monotonic() + (shared.time_left(arguments) or math.inf)
            if build := build_within(replace(shared.request_of(arguments), deadline=deadline)):
                model = CompiledModel(build)
                save_plot = _plotter(model, arguments.plot) if arguments.plot else None
                result = _solve(model, solver, arguments, printer.verdict)
                printer.result(result, build.written)
            else:
                result, save_plot = Result("no_solution", reason=OUT_OF_TIME), None
            with session(solver, notify):
                with_duals = arguments.duals and result.has_solution and _has_duals(result, deadline, printer)
    except (SolverError, KeyboardInterrupt):
        if arguments.json:
            say_json(printer.known.to_json())
        raise
    if arguments.json:
        say_json(result.to_json() | (result.duals_json() if with_duals else {}))
    else:
        say(*(duals_text(result) if with_duals else ()), *_appendix(result))
    if arguments.output:  # after the result, which a failure here must not cost
        write_result(result, arguments.output, with_duals)
        notify(f"wrote {arguments.output}")
    if save_plot:
        save_plot(result)
    return 0 if result.has_solution else 1


class _Printer:
    """Prints each part of the text as soon as it is known. JSON is one object, so there a notice gives the status."""

    def __init__(self, as_json: bool) -> None:
        self.known = Result("no_solution")
        self._as_json, self._has_head = as_json, False

    def verdict(self, result: Result) -> None:
        self._head(result)
        self.waits_for("a conflict" if result.status == "infeasible" else "the variables that run away")

    def result(self, result: Result, model: Model) -> None:
        self._head(result)
        if not self._as_json:
            say(*details(result, model))

    def waits_for(self, what: str) -> None:
        if self._as_json:
            notify(f"the status is {self.known.status}; looking for {what}")
        status_line.show(f"looking for {what}; Ctrl-C stops that")

    def _head(self, result: Result) -> None:
        self.known = result
        if not self._as_json and not self._has_head:
            self._has_head = True
            say(*head(result))


def _solve(
    model: CompiledModel, solver: process.Solver, arguments: argparse.Namespace, on_verdict: Callable[[Result], None]
) -> Result:
    return solve(
        model,
        solver=solver,
        method=arguments.method,
        start=_start(arguments.start, model),
        time_limit=shared.time_left(arguments),
        gap=arguments.gap,
        progress=show_progress,
        on_step=log if arguments.verbose else None,
        on_verdict=on_verdict,
        **shared.strategies_of(arguments),
    )


def _has_duals(result: Result, deadline: float, printer: _Printer) -> bool:
    try:
        printer.waits_for("the duals")
        with alarm(deadline, LAST_GRACE):
            return bool(result.duals_of)
    except ModelError as error:
        notify(f"{error.message}; {error.hint}")
    except OutOfTime:
        notify(f"no duals: {OUT_OF_TIME}")
    except KeyboardInterrupt:
        notify("no duals: interrupted")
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
