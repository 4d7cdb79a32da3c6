"""`modelc compile`."""

from __future__ import annotations

import argparse
from pathlib import Path

from modelc.api.compiled import Build
from modelc.cli import arguments as shared
from modelc.cli.terminal import notify, say, table
from modelc.emit.output import format_of
from modelc.report import patterns, summary
from modelc.support.errors import ModelError
from modelc.support.limits import MAX_PATTERNS

_TIGHTEN_SECONDS = 30.0


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help=".mps, .lp or .nl, also .gz (default: out/NAME.mps and out/NAME.lp)",
    )
    add("--objsense", action="store_true", help="keep a maximization's sign in MPS; not every solver reads that")
    add("--after", metavar="PASS", help="print the model as algebra after this pass, and write no file")
    add("--tighten", action="store_true", help="search for a bound on the objective, and write the stronger file")
    shared.add_patterns(parser, f"count each feasible pattern of a block, such as a slot (at most {MAX_PATTERNS:,})")
    shared.add_solver(parser.add_argument_group("the search of --tighten (30 s unless told otherwise)"), "highs")


def run(arguments: argparse.Namespace) -> int:
    if arguments.output:
        format_of(arguments.output)
        shared.refuse_overwriting_input(arguments.output, arguments)
    if arguments.after and arguments.output:
        raise ModelError("--after prints the model and writes no file, so it takes no -o")
    build = shared.build_from(arguments, is_for_files=True)
    if arguments.output and format_of(arguments.output) == "nl":
        if arguments.tighten or arguments.patterns:
            raise ModelError("an .nl file keeps the nonlinear terms, so it takes no --tighten and no --patterns")
        build = build.with_terms()
    if arguments.tighten:
        tighten_with_progress(build, arguments)
    if arguments.after:
        from modelc.report.algebra import after_pass

        say(*after_pass(build, arguments.after))
        return 0
    paths = [arguments.output] if arguments.output else [Path("out", build.written.name + s) for s in (".mps", ".lp")]
    for path in paths:
        build.write(path, arguments.objsense)
    negated = build.written.maximize and not arguments.objsense and any(format_of(path) == "mps" for path in paths)
    hint = [] if arguments.tighten or arguments.patterns or build.keeps_terms else patterns.suggestion(build)
    say(*_summary(build, negated), *hint, f"wrote {' and '.join(map(str, paths))}")
    return 0


def tighten_with_progress(build: Build, arguments: argparse.Namespace) -> None:
    from modelc.api.tighten import tighten
    from modelc.cli.results import show_progress

    with shared.solver_of(arguments) as solver:
        tighten(build, solver, arguments.time_limit or _TIGHTEN_SECONDS, arguments.gap, show_progress)


def _summary(build: Build, negated: bool) -> list[str]:
    matrix, model = build.lowered.matrix, build.lowered.model
    work = [(item.name, f"{item.rows:+,}", f"{item.columns:+,}", item.what) for item in summary.pass_work(build)]
    lines = [f"{model.name}: {summary.size_of(matrix)}", *table([("pass", "rows", "columns", ""), *work], "<>><", "  ")]
    if not build.keeps_terms and (sizes := summary.coefficient_range(matrix)):
        lines.append(f"coefficients: {sizes[0]:.3g} to {sizes[1]:.3g}")
        if sizes[1] > summary.WIDE_RANGE * sizes[0]:
            remedy = "" if model is build.written else ", and --tighten may narrow it"
            notify(f"this coefficient range can mislead a solver; `modelc explain` shows its source{remedy}")
    lines += [f"approximation error: {summary.error_bound(model)}", *build.remarks]
    if negated:
        lines.append("objective: negated in the MPS file, which minimizes; the maximum is minus its optimum")
    if model.infeasible:
        notify("the bounds alone show that this model is infeasible; `modelc solve` names the conflict")
    return lines
