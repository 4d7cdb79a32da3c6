"""A result as text."""

from __future__ import annotations

from itertools import islice

from modelc.cli.terminal import status_line, table
from modelc.ir.model import Model
from modelc.solving.gap import relative_gap
from modelc.solving.result import Cause, Result, stops_short
from modelc.support.labels import Key, as_text

_MAX_ROWS = 40
_CREDITS = {"solution": "found by", "proof": "proved by"}
_STATUSES = {
    "feasible": "feasible, but not proved optimal",
    "no_solution": "no_solution: none was found, and none was ruled out",
}


def show_progress(objective: float | None, bound: float | None) -> None:
    parts = [f"objective {_number(objective)}", f"bound {_number(bound)}"]
    gap = "-" if objective is None or bound is None else f"{relative_gap(objective, bound):.2%}"
    status_line.show("  ".join([*parts, f"gap {gap}"]))


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.8g}"


def describe(result: Result, model: Model) -> list[str]:
    status = _STATUSES.get(result.status, f"{result.status} {stops_short(result)}".strip())
    facts = [("status", status + " (interrupted)" * result.interrupted)]
    if result.has_solution:
        facts.append(("objective", _number(result.objective)))
    if result.bound is not None:
        facts.append(("bound", _number(result.bound)))
    if result.gap is not None:
        facts.append(("gap", f"{100 * result.gap:.3g}%"))
    if result.has_solution:
        facts.append(("check", f"holds in the model as written; largest violation {result.max_violation:.2g}"))
    if result.solver:
        facts.append(("solver", result.solver))
    facts += [(_CREDITS[key], source) for key, source in result.decided_by.items()]
    if result.reason:
        facts.append(("reason", result.reason))
    lines = table(facts, "<<")
    if result.gap_terms:
        rows = [(f"{item.share:.0%}", item.place, item.text) for item in result.gap_terms]
        lines += [
            "",
            "Most of the gap lies in these terms; tighter bounds on their variables help:",
            *table(rows, "><<", "  "),
        ]
    if result.conflict:
        doubt = "without any one, the others can" if result.conflict_is_minimal else "this set may not be minimal"
        lines += ["", f"These cannot all hold ({doubt}):", *_causes(result.conflict)]
    if result.conflict_relies_on:
        lines += ["", "The proof takes these as given, to linearize the terms above:"]
        lines += _causes(result.conflict_relies_on)
    if result.runaway:
        lines += ["", "The objective improves without end as these variables run away:", *_causes(result.runaway)]
    return lines + values_text(result.variables, model)


def values_text(variables: dict[str, dict[Key, float]], model: Model) -> list[str]:
    scalars = [(name, _number(values[()])) for name, values in variables.items() if () in values]
    lines = ["", *table(scalars, "<<")] if scalars else []
    for name, values in variables.items():
        if values and () not in values:
            family = model.variables[name].family
            headings = [sets if index.startswith("#") else index for index, sets in zip(family.indices, family.sets)]
            lines += ["", *_values(name, headings, values)]
    return lines


def _causes(causes: tuple[Cause, ...]) -> list[str]:
    rows = [(item.name, item.kind, item.place, item.text) for item in causes[: 5 * _MAX_ROWS]]
    return table(rows, "<<<<", "  ") + _more(len(causes) - len(rows))


def _values(name: str, headings: list[str], values: dict[Key, float]) -> list[str]:
    rows = [(*map(as_text, key), _number(value)) for key, value in islice(values.items(), _MAX_ROWS)]
    return [
        name,
        *table([(*headings, "value"), *rows], "<" * len(headings) + ">", "  "),
        *_more(len(values) - len(rows)),
    ]


def _more(count: int) -> list[str]:
    return [f"  and {count:,} more; --json lists them all"] if count else []
