"""`modelc verify`."""

from __future__ import annotations

import argparse
import math
from pathlib import Path

from modelc.cli import arguments as shared
from modelc.cli.results import values_text
from modelc.cli.terminal import say, say_json, table
from modelc.solving.result import Result, values_as_json
from modelc.verifying.judgement import Judgement, judge


def tolerance(text: str) -> float:
    if not 0 < float(text) < 0.5:
        raise ValueError(text)
    return float(text)


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_model(parser)
    add = parser.add_argument
    add("solution", metavar="SOLUTION", type=Path, help="from `solve --json` or from a solver, also AMPL's .sol")
    add("--tolerance", type=tolerance, metavar="T", help="relative (default: 1e-6, plus the file's rounding)")
    shared.add_patterns(parser, "the file solves a --patterns file; verify sees that by itself")
    add("--json", action="store_true", help="print the result as one JSON object")


def run(arguments: argparse.Namespace) -> int:
    build = shared.build_from(arguments)
    judgement = judge(build, arguments.solution, arguments.tolerance)
    if arguments.json:
        say_json(_as_json(judgement))
    else:
        say(*_as_text(judgement), *values_text(Result("feasible", variables=judgement.variables or {}), build.written))
    return 1 if judgement.violation_count else 0


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _as_json(judgement: Judgement) -> dict[str, object]:
    return {
        "status": "infeasible" if judgement.violation_count else "feasible",
        "objective": _finite(judgement.objective),
        "max_violation": _finite(judgement.max_violation),
        "violation_count": judgement.violation_count,
        "violations": [vars(violation) | {"amount": _finite(violation.amount)} for violation in judgement.worst],
    } | ({} if judgement.variables is None else {"variables": values_as_json(judgement.variables)})


def _number(value: float, digits: int) -> str:
    return f"{value:.{digits}g}" if math.isfinite(value) else "undefined"


def _as_text(judgement: Judgement) -> list[str]:
    count = judgement.violation_count
    status = "infeasible: this point breaks" if count else "feasible: this point holds in"
    facts = [
        ("format", judgement.writer),
        ("status", f"{status} the model as written"),
        ("objective", _number(judgement.objective, 9)),
        ("max violation", _number(judgement.max_violation, 3)),
    ]
    lines = table(facts, "<<")
    if count:
        rows = [(item.name, item.kind, _number(item.amount, 6), item.place) for item in judgement.worst]
        lines += ["", *table([("violated", "kind", "by", "place"), *rows], "<<><", "  ")]
        lines += [f"  and {count - len(rows):,} more"] * (count > len(rows))
    return lines
