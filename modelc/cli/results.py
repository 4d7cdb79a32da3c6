"""A result as text."""

from __future__ import annotations

from itertools import islice

import numpy as np

from modelc.cli.terminal import status_line, table
from modelc.ir.model import Model
from modelc.solving.gap import relative_gap
from modelc.solving.result import Cause, Result, shown
from modelc.support.labels import as_text

_MAX_ROWS = 40
_DUALS_OF = {
    "lp": "Duals of the LP",
    "integers fixed": "Duals with the integers fixed",
    "tangents": "Duals with each curve replaced by its tangent",
    "integers fixed, tangents": "Duals with the integers fixed, and each curve replaced by its tangent",
}


def show_progress(objective: float | None, bound: float | None) -> None:
    parts = [f"objective {_number(objective)}", f"bound {_number(bound)}"]
    gap = "-" if objective is None or bound is None else f"{relative_gap(objective, bound):.2%}"
    status_line.show("  ".join([*parts, f"gap {gap}"]))


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.8g}"


def head(result: Result) -> list[str]:
    return table(result.facts(), "<<")


def details(result: Result, model: Model) -> list[str]:
    lines = []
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
    return lines + values_text(result, model)


def values_text(result: Result, model: Model) -> list[str]:
    variables = result.variables
    scalars = [(name, shown(result, name, values[()])) for name, values in variables.items() if () in values]
    lines = ["", *table(scalars, "<<")] if scalars else []
    for name, values in variables.items():
        if values and () not in values:
            family = model.variables[name].family
            headings = [sets if index.startswith("#") else index for index, sets in zip(family.indices, family.sets)]
            lines += ["", *_values(result, name, headings)]
    return lines


def duals_text(result: Result) -> list[str]:
    """Every constraint, and the variables whose reduced cost is not 0."""
    constraints: list[tuple[str, ...]] = [("constraint", "dual", "slack")]
    variables: list[tuple[str, ...]] = [("variable", "reduced cost")]
    solved, counts = result._solution, [0, 0]
    for own in solved.tables(with_duals=True):
        is_row, family = "dual" in own.numbers, solved.family(own.name)
        columns = [numbers for quantity, numbers in own.numbers.items() if quantity != "value"]
        shown = (
            np.arange(own.size)
            if is_row
            else np.flatnonzero(np.nan_to_num(columns[0]))
            if columns
            else np.zeros(0, int)
        )
        if is_row and own.size > _MAX_ROWS:
            shown = np.argsort(columns[0] == 0, kind="stable")
        counts[is_row] += max(len(shown) - _MAX_ROWS, 0)
        for k in shown[:_MAX_ROWS].tolist():
            name = solved.model.labels.element(own.name, [int(key[k]) for key in family.keys])
            (constraints if is_row else variables).append((name, *(_number(float(column[k])) for column in columns)))
    lines = ["", f"{_DUALS_OF[result.duals_of]}:", *table(constraints, "<>>", "  "), *_more(counts[True])]
    return lines + ["", *table(variables, "<>", "  "), *_more(counts[False])] * (len(variables) > 1)


def _causes(causes: tuple[Cause, ...]) -> list[str]:
    rows = [(item.name, item.kind, item.place, item.text) for item in causes[: 5 * _MAX_ROWS]]
    return table(rows, "<<<<", "  ") + _more(len(causes) - len(rows))


def _values(result: Result, name: str, headings: list[str]) -> list[str]:
    values = result.variables[name]
    rows = [(*map(as_text, key), shown(result, name, value)) for key, value in islice(values.items(), _MAX_ROWS)]
    return [
        name,
        *table([(*headings, "value"), *rows], "<" * len(headings) + ">", "  "),
        *_more(len(values) - len(rows)),
    ]


def _more(count: int) -> list[str]:
    return [f"  and {count:,} more; --json lists them all"] if count else []
