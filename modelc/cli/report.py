"""`modelc report`."""

from __future__ import annotations

import argparse
from pathlib import Path

from modelc.api.compiled import CompiledModel
from modelc.api.functions import solve
from modelc.cli import arguments as shared
from modelc.cli.results import show_progress
from modelc.cli.terminal import say, status_line
from modelc.registry import REPORT_SECTIONS
from modelc.report.page import page
from modelc.solving.backends import process
from modelc.solving.result import stops_short
from modelc.support.errors import ModelError
from modelc.support.files import write_text

_DEFAULT_SECONDS = 60.0


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="an .html file (default: out/NAME.html)")
    group = parser.add_argument_group(f"the solve ({_DEFAULT_SECONDS:g} s unless told otherwise)")
    shared.add_solver(group)
    shared.add_strategies(group)
    parser.set_defaults(time_limit=_DEFAULT_SECONDS)


def run(arguments: argparse.Namespace) -> int:
    if arguments.output:
        if arguments.output.suffix.lower() not in (".html", ".htm"):
            raise ModelError("this is not the name of an HTML file", str(arguments.output), "end it in .html")
        shared.refuse_overwriting_input(arguments.output, arguments)
    with shared.solver_of(arguments) as solver:
        process.start(solver)
        build = shared.build_from(arguments)
        _ = build.lowered  # a term that cannot be linearized is an error now, not after the solve
        model = CompiledModel(build)
        result = solve(
            model,
            solver=solver,
            time_limit=shared.time_left(arguments),
            gap=arguments.gap,
            progress=show_progress,
            **shared.strategies_of(arguments),
        )
    status_line.show("drawing the page")
    how = f"The time limit was {arguments.time_limit:g} s."
    sections = [section for item in REPORT_SECTIONS.values() for section in item.sections(model, result)]
    path = arguments.output or Path("out", f"{model.name}.html")
    write_text(path, page(build, result, how, sections))
    outcome = f", objective {result.objective:.8g}" if result.has_solution else ""
    status = f"{result.status} {stops_short(result)}".strip()
    say(f"{model.name}: {status}{outcome}", f"wrote {path}")
    return 0
