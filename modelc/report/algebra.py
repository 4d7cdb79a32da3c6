"""Rows, bounds and definitions as readable algebra, in the model's own spelling."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from modelc.api.compiled import Build
from modelc.ir.definitions import Definitions
from modelc.ir.family import Written
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.operator import Spelling
from modelc.report.places import Places
from modelc.report.stages import model_after
from modelc.support.arrays import Bools

WIDTH = 116
GAP = "\0"  # a space at which a line may break; `labels.show` leaves real spaces inside quoted labels


def number(value: float) -> str:
    """Six digits, or more where six would pass a fraction off as a whole number."""
    value = float(value) + 0.0
    if math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    if value.is_integer():
        return f"{value:.15g}" if abs(value) < 1e9 else f"{value:.6g}"
    short = f"{value:.6g}"
    return f"{value:.12g}" if float(short).is_integer() else short


def between(low: float, text: str, high: float) -> str:
    if low == high:
        return f"{text}{GAP}= {number(low)}"
    if math.isinf(low):
        return f"{text}{GAP}free" if math.isinf(high) else f"{text}{GAP}<= {number(high)}"
    return f"{text}{GAP}>= {number(low)}" if math.isinf(high) else f"{number(low)} <= {text}{GAP}<= {number(high)}"


def wrapped(text: str, indent: str = "", hanging: str | None = None) -> list[str]:
    """Breaks only at gaps, so that a term stays whole."""
    first, *words = text.split(GAP)
    lines = [indent + first]
    for word in words:
        if len(lines[-1]) + 1 + len(word) > WIDTH:
            lines.append((indent + "    " if hanging is None else hanging) + word)
        else:
            lines[-1] += " " + word
    return lines


def flat(text: str) -> str:
    return text.replace(GAP, " ")


def printable(text: str) -> str:
    """A label must not move the terminal's cursor."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


class Algebra:
    """Names come from `model`. Numbers hold through all passes, so it also names the parts of earlier stages."""

    def __init__(self, model: Model, max_terms: int | None = None) -> None:
        self._max_terms = max_terms
        self.column_name = cache(lambda column: printable(model.describe(column)))
        self.row_name = cache(lambda row: printable(model.describe(row, True)))

    def form(self, forms: Forms, position: int) -> str:
        start, stop = forms.starts[position : position + 2].tolist()
        end = stop if self._max_terms is None else min(stop, start + self._max_terms)
        parts = []
        for column, value in zip(forms.column[start:end].tolist(), forms.coefficient[start:end].tolist()):
            factor = "" if abs(value) == 1 else f"{number(abs(value))} "
            parts.append(f"{'-' if value < 0 else '+'} {factor}{self.column_name(column)}")
        if end < stop:
            parts.append(f"+ ... ({stop - end:,} more)")
        if (constant := forms.constant[position]) or not parts:
            parts.append(f"{'-' if constant < 0 else '+'} {number(abs(constant))}")
        text = GAP.join(parts)
        return text[2:] if text[0] == "+" else "-" + text[2:]

    def _spelling(self, forms: Forms, position: int) -> Spelling:
        alone = forms.counts[position] == 1 and forms.coefficient[forms.starts[position]] == 1
        text = self.form(forms, position)
        return Spelling(text, text if alone and not forms.constant[position] else f"({text})")

    def row(self, model: Model, row: int) -> str:
        text = between(model.row_lower[row], self.form(model.rows, row), model.row_upper[row])
        place = int(np.searchsorted(model.guarded, row))
        if place == len(model.guarded) or model.guarded[place] != row:
            return text
        guards = model.guards
        start = model.guards.starts[place]
        if guards.counts[place] == 1 and guards.coefficient[start] == -1 and guards.constant[place] == 1:
            return f"{self.column_name(int(guards.column[start]))} = 0 ==>{GAP}{text}"
        return f"{self.form(guards, place)} = 1 ==>{GAP}{text}"

    def bounds(self, model: Model, column: int) -> str:
        name = self.column_name(column)
        low = model.lower[column]
        high = model.upper[column]
        if model.integer[column] and (low, high) == (0, 1):
            return f"{name} binary"
        return between(low, name, high) + ", integer" * bool(model.integer[column])

    def operation(self, batch: Definitions, position: int) -> str:
        own = range(*np.searchsorted(batch.owner, [position, position + 1]))
        shown = [self._spelling(argument, k) for argument in batch.arguments for k in own[: self._max_terms]]
        if (more := len(own) - len(own[: self._max_terms])) > 0:
            shown.append(Spelling(f"... ({more:,} more)", "..."))
        return batch.operator.printed(shown, GAP)

    def definition(self, batch: Definitions, position: int) -> str:
        """With `<=` or `>=` where only one side is enforced."""
        side = "=" if batch.up[position] == batch.down[position] else "<=" if batch.up[position] else ">="
        return f"{self.column_name(int(batch.column[position]))} {side}{GAP}{self.operation(batch, position)}"


def after_pass(build: Build, name: str) -> list[str]:
    """The whole model as it stands after a pass."""
    model, ran = model_after(build, name)
    algebra = Algebra(model)
    places = Places(build)
    lines = [f"# {model.name} after {name}" + ("" if ran else ", which does not run here: the model at that point")]
    lines += ["# the bounds alone show that it is infeasible"] * model.infeasible
    objective = model.objective_family.name if model.objective_family else "(no objective)"
    sense = "maximize" if model.maximize else "minimize"
    lines += ["", *wrapped(f"{sense} {objective}: {algebra.form(model.objective, 0)}")]

    def rows(wanted: Bools) -> Iterator[str]:
        for family, part in model.row_families:
            if chosen := (part.start + np.flatnonzero(wanted[part])).tolist():
                yield f"  # {places.of(family.span)}" if isinstance(family, Written) else f"  # by {family.made_by}"
            for row in chosen:
                yield from wrapped(f"{algebra.row_name(row)}:{GAP}{algebra.row(model, row)}", "  ")

    guarded = np.zeros(model.row_families.size, bool)
    guarded[model.guarded] = True
    sections = {
        "subject to": list(rows(model.live_rows() & ~guarded)),
        "implications": list(rows(model.live_rows() & guarded)),
        "definitions": [
            line
            for batch in model.definitions
            for position in range(len(batch))
            for line in wrapped(algebra.definition(batch, position), "  ")
        ],
        "bounds": [f"  {flat(algebra.bounds(model, column))}" for column in range(len(model.lower))],
    }
    for title, body in sections.items():
        lines += ["", title, *body] if body else []
    return lines
