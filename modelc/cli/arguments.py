"""The arguments that several commands share."""

from __future__ import annotations

import argparse
import math
import os
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from modelc.api.compiled import Build
from modelc.api.loading import Request, instantiate
from modelc.cli.terminal import log, notify, status_line
from modelc.registry import BACKENDS, STRATEGIES
from modelc.support import limits
from modelc.support.errors import ModelError

if TYPE_CHECKING:
    from modelc.solving.backends.process import Solver


def count(text: str) -> int:
    """A positive whole number, which may be written as 1e8."""
    value = float(text)
    if not 1 <= value < math.inf or value != int(value):
        raise ValueError(text)
    return int(value)


def seconds(text: str) -> float:
    if not float(text) > 0:
        raise ValueError(text)
    return float(text)


def add_model(parser: argparse.ArgumentParser, literal: bool = True) -> None:
    parser.add_argument("model", metavar="MODEL", help="a .wlm or .mod file, or the name of a bundled model")
    add_instance(parser)
    if literal:
        parser.add_argument("--literal", action="store_true", help="use the textbook forms, without shortcuts")


def add_instance(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-d", "--data", action="append", default=[], metavar="FILE", help=".dat, .json, .csv or .xlsx data; may repeat")
    add("-D", dest="defines", action="append", default=[], metavar="NAME=VALUE", help="set a scalar param; may repeat")
    add("--seed", type=int, help="of the generated instance")
    add("--eps", type=float, help="relative error of approximations (default: the model's, or 0.05)")
    add("--max-size", type=count, default=limits.MAX_SIZE, metavar="N", help="refuse larger models (%(default).0e)")
    add("--max-depth", type=count, default=limits.MAX_DEPTH, metavar="N", help="refuse deeper nesting (%(default)s)")


def add_patterns(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument("--patterns", action="store_true", help=purpose)


def add_solver(parser: argparse._ActionsContainer, default: str | None = None) -> None:
    add = parser.add_argument
    usual = default or "cbc, or scip for non-convex terms of continuous variables"
    add("--solver", choices=BACKENDS, metavar="NAME", default=default, help=f"%(choices)s (default: {usual})")
    add("--time-limit", type=seconds, metavar="S", help="stop after S seconds, with the best checked solution")
    add("--gap", type=float, metavar="G", help="relative gap to prove (default: 1e-4 if that is quick, otherwise eps)")
    add_solver_controls(parser)


def add_strategies(parser: argparse._ActionsContainer) -> None:
    add = parser.add_argument
    add("--search", choices=("auto", "on", "off"), default="auto", help="bisect on the objective (auto: for max-min)")
    names = ", ".join(name.replace(" ", "-") for name in STRATEGIES.loaded)
    add("--strategy", action="append", metavar="NAME", help=f"run only this strategy; may repeat: {names}")
    add("--without", action="append", metavar="NAME", help="leave this strategy out; may repeat")


def strategies_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """As arguments of `solve`."""
    search = {"on": True, "off": False}.get(arguments.search)
    return {"search": search, "strategy": arguments.strategy, "without": arguments.without}


def add_solver_controls(parser: argparse._ActionsContainer) -> None:
    add = parser.add_argument
    add("--threads", type=count, default=1, metavar="N", help="that the solver may use (default: 1)")
    add("--log", action="store_true", help="show the solver's own log on stderr")
    add("--option", action="append", default=[], metavar="NAME=VALUE", help="one of the solver's own; may repeat")


def solver_of(arguments: argparse.Namespace) -> Solver:
    from modelc.solving.backends.process import Solver

    options = _assignments(arguments.option, "--option")
    return Solver(arguments.solver, threads=arguments.threads, log=arguments.log and log, options=options)


def _assignments(texts: list[str], flag: str) -> dict[str, object]:
    values: dict[str, object] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise ModelError(f"{flag} takes NAME=VALUE", f"{flag} {text}")
        values[name.strip()] = value.strip()
    return values


def defines_of(arguments: argparse.Namespace) -> dict[str, object]:
    return _assignments(arguments.defines, "-D")


def request_of(arguments: argparse.Namespace) -> Request:
    return Request(
        arguments.model,
        arguments.data,
        defines_of(arguments),
        arguments.seed,
        arguments.eps,
        getattr(arguments, "literal", False),
        arguments.max_size,
        arguments.max_depth,
        notify,
        status_line.show,
    )


def build_from(arguments: argparse.Namespace, is_for_files: bool = False) -> Build:
    build = Build(instantiate(replace(request_of(arguments), is_for_files=is_for_files)))
    if getattr(arguments, "patterns", False):
        build.use_patterns()
    return build


def time_left(arguments: argparse.Namespace) -> float | None:
    """The time limit counts from the start of the command."""
    if arguments.time_limit is None:
        return None
    return max(float(arguments.time_limit) - (time.monotonic() - status_line.started), 1e-3)


def refuse_overwriting_input(output: Path, arguments: argparse.Namespace) -> None:
    inputs = [arguments.model, *(item if os.path.exists(item) else item.partition("=")[2] for item in arguments.data)]
    if output.exists() and any(os.path.exists(name) and output.samefile(name) for name in inputs):
        raise ModelError("this output would overwrite an input", str(output), "choose another name with -o")
