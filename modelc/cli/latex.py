"""`modelc latex`."""

from __future__ import annotations

import argparse
from pathlib import Path

from modelc.api.loading import read_program
from modelc.cli import arguments as shared
from modelc.cli.terminal import notify, say, say_document
from modelc.report.latex.document import formulation
from modelc.support.errors import ModelError
from modelc.support.files import write_text

_WIDTHS = (8.0, 27.0)


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser, literal=False)
    add = parser.add_argument
    add("-o", "--output", type=Path, metavar="FILE", help="a .tex file (default: standard output)")
    add("--fragment", action="store_true", help="leave out the preamble, for \\input in a paper")
    add("--width", type=float, default=16.0, metavar="CM", help="break equations to fit this width (%(default)g)")


def run(arguments: argparse.Namespace) -> int:
    if arguments.output:
        if arguments.output.suffix.lower() != ".tex":
            raise ModelError("this is not the name of a LaTeX file", str(arguments.output), "end it in .tex")
        shared.refuse_overwriting_input(arguments.output, arguments)
    if not _WIDTHS[0] <= arguments.width <= _WIDTHS[1]:
        raise ModelError("--width must be between {:g} and {:g} cm, not {:g}".format(*_WIDTHS, arguments.width))
    path, program = read_program(shared.request_of(arguments))
    if arguments.data or arguments.defines:
        notify("the formulation is symbolic, so -d and -D do not change it")
    text = formulation(path.stem, program, arguments.fragment, arguments.width)
    if arguments.output:
        write_text(arguments.output, text)
        say(f"wrote {arguments.output}")
    else:
        say_document(text)
    return 0
