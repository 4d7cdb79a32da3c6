"""Rows that hold a column to a polyline.

On the convex side each segment is a plain cut. Otherwise the segments fill from the left, with a binary between
neighbours. `--literal` writes the textbook form: weights on the vertices, and a binary for each segment.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.alias import ALIAS
from modelc.passes.analysis.probing import Implications, truth_of
from modelc.passes.linearize.breakpoints import Vertices
from modelc.passes.linearize.sides import tie
from modelc.passes.linearize.switched import Switched
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, Ints, group_any, group_max, group_min, offsets, ordinals
from modelc.support.rounding import cancelled
from modelc.support.tolerances import ROUNDING, SAME


class _Polylines:
    def __init__(self, batch: Definitions, vertices: Vertices, prefix: str) -> None:
        self.batch = batch
        self.vertices = vertices
        self._prefix = prefix
        owner, self.x, self.y = vertices
        self.first = offsets(np.bincount(owner))[:-1]
        self.left = np.flatnonzero(owner[1:] == owner[:-1])  # each segment's first vertex
        self.owner = owner[self.left]
        self.number = 1 + ordinals(np.bincount(self.owner, minlength=len(batch)))
        start = self.y[self.left]
        end = self.y[self.left + 1]
        self.width = np.diff(self.x)[self.left]
        self.rise = cancelled(end - start, np.abs(start) + np.abs(end))
        self.continues = np.flatnonzero(self.number > 1)

    def where(self, keep: Bools) -> _Polylines:
        kept = keep[self.vertices.owner]
        vertices = Vertices((np.cumsum(keep) - 1)[self.vertices.owner[kept]], self.x[kept], self.y[kept])
        return _Polylines(self.batch.where(keep), vertices, self._prefix)

    def per_term(self, suffix: str, why: str) -> Derived:
        return Derived("piecewise", self._prefix + suffix, why, self.batch.column, role=Role.RESTATEMENT)

    def per_segment(self, suffix: str, why: str, which: Ints | slice = slice(None)) -> Derived:
        left = self.left[which]
        facts = {"x0": self.x[left], "y0": self.y[left], "x1": self.x[left + 1], "y1": self.y[left + 1]}
        why += " the segment between the breakpoints ({x0}, {y0}) and ({x1}, {y1})"
        origin = self.batch.column[self.owner[which]]
        return replace(self.per_term(suffix, why), origin=origin, ordinal=self.number[which], facts=facts)

    def per_vertex(self, suffix: str, why: str) -> Derived:
        owner = self.vertices.owner
        origin = self.batch.column[owner]
        ordinal = ordinals(np.bincount(owner))
        why = why + " the breakpoint ({x}, {y})"
        facts = {"x": self.x, "y": self.y}
        return replace(self.per_term(suffix, why), origin=origin, ordinal=ordinal, facts=facts)


class Segments:
    def __init__(self, model: Model, settings: Settings) -> None:
        self._model = model
        self._before = model.copy()
        self._is_textbook = settings.literal

    @cached_property
    def _implications(self) -> Implications:
        return Implications(self._before)

    def add(self, batch: Definitions, vertices: Vertices, prefix: str) -> None:
        lines = _Polylines(batch, vertices, prefix)
        slope = lines.rise / lines.width
        later = lines.continues
        bend = slope[later] - slope[later - 1]
        noise = SAME * np.abs(slope[later])
        bends_up, bends_down = (group_any(lines.owner[later], sign * bend > noise, len(batch)) for sign in (1, -1))
        has_segments = np.bincount(lines.owner, minlength=len(batch)) > 0
        by_cuts = has_segments & ~(batch.up & bends_up) & ~(batch.down & bends_down) & (not self._is_textbook)
        by_weights = has_segments & self._is_textbook
        for chosen, write in (
            (by_cuts, self._cuts),
            (by_weights, self._weights),
            (~by_cuts & ~by_weights, self._fills),
        ):
            if chosen.any():
                write(lines.where(chosen))

    def _cuts(self, lines: _Polylines) -> None:
        """Where a binary pins the argument, each cut is lowered to the polyline there: a perspective cut."""
        batch = lines.batch
        owner = lines.owner
        first = lines.first[lines.owner]
        argument = batch.arguments[0]
        slope = lines.rise / lines.width
        offset = lines.y[lines.left] - lines.y[first] - slope * (lines.x[lines.left] - lines.x[first])
        literal, at = (part[owner] for part in self.pinning(argument))
        is_first = np.isclose(at, lines.x[first], rtol=ROUNDING, atol=0)
        sign = np.where(batch.up[owner], 1.0, -1.0)
        there = sign * (offset + slope * np.where(is_first, 0.0, at - lines.x[first]))
        slack = sign * (there - np.where(is_first, 0.0, group_min(owner, np.nan_to_num(there), len(batch))[owner]))
        on = -truth_of(np.maximum(literal, 0)) + 1.0
        slack = np.where(literal >= 0, slack, 0.0)
        line = (argument.take(owner) - lines.x[first]) * slope + on * slack + (offset - slack) + lines.y[first]
        excess = Forms.of(batch.column[owner]) - line
        tie(self._model, lines.per_segment("cut", "the line through"), excess, batch.up[owner], batch.down[owner])

    def pinning(self, argument: Forms) -> tuple[Ints, Floats]:
        """A literal that leaves each argument one value, or -1; and that value. A column's own switch comes first."""
        model = self._before
        if not model.binary.any():
            return np.full(len(argument), -1), np.full(len(argument), np.nan)
        for batch in reversed(model.terms):
            if batch.operator == ALIAS:
                argument = argument.substituted(model.places(batch.column), batch.arguments[0])
        literal, value = self._implications.pinning(argument)
        switched = model.notes[Switched]
        own = np.append(switched.switch ^ 1, -1)[model.places(switched.column)[argument.column]]
        off = group_max(argument.row, own, len(argument), -1.0).astype(np.int64)
        is_switched = own == off[argument.row]
        is_switch = argument.column == off[argument.row] // 2
        pins = (off >= 0) & argument.every_term(is_switched | is_switch)
        terms = argument.coefficient * is_switch * (off % 2)[argument.row]
        at = cancelled(argument.constant + argument.sum_terms(terms), argument.size(terms))
        return np.where(pins, off, literal), np.where(pins, at, value)

    def _fills(self, lines: _Polylines) -> None:
        model = self._model
        later = lines.continues
        fill = model.add_columns(lines.per_segment("fill", "how far the argument has crossed"), 0.0, 1.0)
        begun = model.add_columns(lines.per_segment("begun", "1 if the argument has reached", later), 0.0, 1.0, True)
        family = lines.per_segment("after", "the one before is full if the argument has reached", later)
        model.add_rows(family, Forms.of(begun) - Forms.of(fill[later - 1]), upper=0.0)
        family = lines.per_segment("only", "empty until the argument has reached", later)
        model.add_rows(family, Forms.of(fill[later]) - Forms.of(begun), upper=0.0)
        x = Forms(lines.x[lines.first], lines.owner, fill, lines.width)
        y = Forms(lines.y[lines.first], lines.owner, fill, lines.rise)
        self._place(lines, x, y)

    def _weights(self, lines: _Polylines) -> None:
        model = self._model
        batch = lines.batch
        owner = lines.vertices.owner
        weight = model.add_columns(lines.per_vertex("weight", "the weight of"), 0.0, 1.0)
        inside = model.add_columns(lines.per_segment("in", "1 if the argument lies in"), 0.0, 1.0, integer=True)
        beside = Forms.total([Forms.of(inside).summed_into(lines.left + end, len(owner)) for end in (0, 1)])
        family = lines.per_vertex("beside", "only the chosen segment's ends have weight; this is")
        model.add_rows(family, Forms.of(weight) - beside, upper=0.0)
        family = lines.per_term("one", "exactly one segment is chosen")
        model.add_rows(family, Forms.of(inside).summed_into(lines.owner, len(batch)), 1.0, 1.0)
        family = lines.per_term("weights", "the weights add up to 1")
        model.add_rows(family, Forms.of(weight).summed_into(owner, len(batch)), 1.0, 1.0)
        x, y = (Forms(np.zeros(len(batch)), owner, weight, values) for values in (lines.x, lines.y))
        self._place(lines, x, y)

    def _place(self, lines: _Polylines, x: Forms, y: Forms) -> None:
        family = lines.per_term("argument", "the argument's place on the polyline")
        self._model.add_rows(family, lines.batch.arguments[0] - x, 0.0, 0.0)
        family = lines.per_term("value", "the polyline's value there")
        tie(self._model, family, Forms.of(lines.batch.column) - y, lines.batch.up, lines.batch.down)
