"""`modelc explain`."""

from __future__ import annotations

import argparse
import textwrap

import numpy as np

from modelc.api.compiled import Build
from modelc.cli import arguments as shared
from modelc.cli.compile import tighten_with_progress
from modelc.cli.terminal import say, table
from modelc.passes.reformulate.patterns import names_a_pattern
from modelc.report.algebra import WIDTH
from modelc.report.answers import explain
from modelc.report.costs import Cost, costs, totals
from modelc.report.numerics import hazards
from modelc.report.places import Places
from modelc.report.summary import counted

_CODE_WIDTH = 48


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    add = parser.add_argument
    # Not nargs="?": before Python 3.12, that would refuse a NAME that follows a flag.
    add("name", metavar="[NAME]", help="a row or column, as 'x(3,7,1)' or 'x[3,7,1]', or just x").required = False
    add("--tighten", action="store_true", help="explain the file that compile --tighten writes")
    shared.add_patterns(parser, "explain the file that compile --patterns writes")
    shared.add_solver(parser.add_argument_group("the search of --tighten, as in compile"), "highs")


def run(arguments: argparse.Namespace) -> int:
    build = shared.build_from(arguments)
    if arguments.tighten:
        tighten_with_progress(build, arguments)
    elif arguments.name and names_a_pattern(build.written, arguments.name.strip()):
        build.use_patterns()
    say(*(_sizes(build) + _warnings(build) if arguments.name is None else explain(build, arguments.name)))
    return 0


def _counts(items: list[Cost]) -> list[str]:
    return [f"{count:,}" for count in totals(items)]


def _sizes(build: Build) -> list[str]:
    items, places = costs(build), Places(build)
    by_line, previous = [["line", "pass", "rows", "columns", "nonzeros", "coefficients", ""]], None
    for item in items:
        sizes = " to ".join(dict.fromkeys(f"{size:.2g}" for size in item.coefficients or ()))
        place = places.of(item.span) if item.span else "-"
        code = places.code(item.span, _CODE_WIDTH) if item.span and place != previous else ""
        by_line.append([place, item.made_by, *_counts([item]), sizes, code])
        previous = place
    by_line.append(["total", "", *_counts(items), "", ""])
    passes = dict.fromkeys([*(name for name, _ in build.stages), *(item.made_by for item in items)])
    by_pass = [[name, *_counts(own)] for name in passes if (own := [item for item in items if item.made_by == name])]
    lines = table(by_line, "<<>>><<")
    if len(by_pass) > 1:
        lines += ["", *table([["pass", "rows", "columns", "nonzeros"], *by_pass], "<>>>")]
    low, high = build.lowered.matrix.row_lower, build.lowered.matrix.row_upper
    if ranges := int((np.isfinite(low) & np.isfinite(high) & (low < high)).sum()):
        lines += ["", f"These are the sizes of the MPS file. The LP file writes {counted(ranges, 'range')} twice."]
    return lines


def _warnings(build: Build) -> list[str]:
    places, lines = Places(build), []
    for span, problem, remedy in hazards(build):
        text = f"{places.of(span)}: warning: {problem}"
        lines += ["", *textwrap.wrap(text, WIDTH, subsequent_indent="    ", break_long_words=False)]
        lines += [span.excerpt(), f"  hint: {remedy}"]
    return lines or ["", "No coefficient or bound is of a size that is likely to hurt a solver."]
