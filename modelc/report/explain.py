"""Where one row or column came from."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from modelc.api.compiled import Build
from modelc.ir.family import Derived, Role, Written
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import PRODUCT
from modelc.passes.algebra.identities import Identities, identities_between
from modelc.passes.linearize.inexact import Polylines
from modelc.passes.reformulate.pattern_lists import PatternLists
from modelc.report.algebra import GAP, Algebra, between, number, printable, wrapped
from modelc.report.lookup import Directory, Element, axis_of, made_between, made_from
from modelc.report.patterns import pattern_at
from modelc.report.places import Places
from modelc.report.reasons import End, Line, Tracer, arguments_of
from modelc.report.stages import definition_in, first_definition, stage_of
from modelc.report.summary import counted
from modelc.support.arrays import Ints, first_true
from modelc.support.errors import Span
from modelc.support.labels import show

_MAX_TERMS = 40
_MAX_LISTED = 6
_MAX_BREAKPOINTS = 24
_MAX_CONDITIONS = 2  # a row with more binaries than this is not switched by them


def section(title: str, lines: list[str] | list[Line]) -> list[str]:
    body = [(0, line) if isinstance(line, str) else line for line in lines]
    text = [part for depth, line in body for part in wrapped(line, "  " * (depth + 1))]
    return ["", title, *text] if text else []


def source(span: Span) -> list[str]:
    return [span.file_line, span.excerpt()]


class Explainer:
    def __init__(self, build: Build) -> None:
        self.build = build
        self.model = build.lowered.model
        self.directory = Directory(self.model)
        self.places = Places(build)
        self.algebra = Algebra(self.model, _MAX_TERMS)
        self._brief = Algebra(self.model, _MAX_LISTED)
        # The terms as written and those that identities made, but not the parts that linearize them.
        self._terms_end = max((int(batch.column.max()) + 1 for batch in self.model.terms), default=0)

    def element(self, element: Element) -> list[str]:
        family, position = self.model.source_of(*element)
        name = self.directory.file_name(element)
        spelt = printable(self.model.describe(*element))
        kind = "row" if element.is_row else "column"
        lines = [f"{kind} {name}" + (f", in the model {spelt}" if spelt != name else ""), *source(family.span)]
        lines += self.indices(family, position)
        lines += [] if element.is_row else section("The pattern", pattern_at(self.model, element.number))
        lines += self._row_in_file(element.number) if element.is_row else self._column_in_file(element.number)
        chain = self._chain(element)
        tracer = Tracer(self.build, self.places)
        lines += section("Rewrites", [*map(self._step, chain), *self._later_changes(element)])
        lines += section("Made from it", list(self._offspring(element)))
        lines += section("Breakpoints", list(self._breakpoints(chain)))
        for step in reversed(chain):
            lines += self._numbers(step, tracer)
        if not element.is_row:
            ends = [End(element.number, False), End(element.number, True)]
            fresh = Tracer(self.build, self.places)
            lines += section("Where its bounds come from", list(fresh.bounds(ends, len(self.build.stages) - 1)))
        return lines

    def indices(self, family: Written, position: int) -> list[str]:
        """An index without a name goes by that of its set."""
        sets = family.sets or ("",) * len(family.indices)
        parts = []
        for index, own_set, key in zip(family.indices, sets, family.keys):
            label = printable(show(self.model.labels.label(int(key[position]))))
            parts.append(f"{index} = {label}" if index[0] != "#" else f"{label} in {own_set}" if own_set else label)
        if all(index[0] == "#" for index in family.indices) and family.role is not Role.TERM:
            domain = getattr(self.build.instance.program.declarations.get(family.name.split(".")[0]), "domain", None)
            if domain and not all(sets):
                labels = ", ".join(part.split(" in ")[0] if own else part for part, own in zip(parts, sets))
                return [f"indices: ({labels}) in {domain.span.text}"]
        return [f"indices: {', '.join(parts)}"] if parts else []

    def terms_in(self, forms: Forms) -> list[Line]:
        """What the nonlinear terms of a form stand for."""
        terms = [column for column in forms.column[:_MAX_TERMS].tolist() if column < self._terms_end]
        found = list(filter(None, (first_definition(self.build, column) for column in terms)))
        lines = [(1, f"where {self._brief.definition(*item)}") for item in found[:_MAX_LISTED]]
        return lines + [(1, "and so on")] * (len(found) > _MAX_LISTED)

    def in_file(self, forms: Forms) -> Forms:
        """Forms over the columns of the matrix, renumbered to those of the model."""
        columns = np.flatnonzero(self.build.lowered.columns)[forms.column]
        return Forms(forms.constant, forms.row, columns, forms.coefficient)

    def _row_in_file(self, row: int) -> list[str]:
        lowered = self.build.lowered
        if not lowered.rows[row]:
            return ["", f"Not in the file: {self._fate(row)}."]
        at = int(lowered.rows[:row].sum())
        matrix = lowered.matrix
        form = self.in_file(matrix.rows.take(np.array([at])))
        low = matrix.row_lower[at]
        high = matrix.row_upper[at]
        lines = [(0, between(low, self.algebra.form(form, 0), high)), *self.terms_in(form)]
        if -np.inf < low < high < np.inf:
            name = self.directory.file_name(Element(row, True))
            lines.append((0, f"An LP file has this range as two rows: {name} for >=, and {name}.up for <=."))
        return section("In the file", lines)

    def _fate(self, row: int) -> str:
        for (_, before), (name, after) in pairwise(self.build.stages):
            if row < before.row_families.size and before.live_rows()[row] and not after.live_rows()[row]:
                made = made_between(before, after, Element(row, True))
                heirs = [self._names(rows, True) for _, is_row, rows in made if is_row]
                if PatternLists in after.notes and PatternLists not in before.notes and not heirs:
                    return "only patterns in which it holds are listed"
                return f"{name} replaced it by {' and '.join(heirs)}" if heirs else f"{name} found that it always holds"
        return "it has no finite side, so it restricts nothing"

    def _column_in_file(self, column: int) -> list[str]:
        lowered = self.build.lowered
        model = self.model
        if not lowered.columns[column]:
            for family, _, numbers in made_from(model, Element(column, False)):
                if family.role is Role.SCALED_COPY:
                    return ["", f"The file holds it scaled, as {self._names(numbers, False)}."]
            for item in model.notes[Identities].applied:
                if column in item.column:
                    return ["", f"Not in the file: {item.made_by} rewrote it."]
            if any(column in patterns.blocks for patterns in model.notes[PatternLists].kinds):
                return ["", "Not in the file: the pattern that its block takes gives its value."]
            made = made_from(model, Element(column, False))
            of_bands = (Role.BAND, Role.OVER_BANDS)
            if parts := [numbers for family, is_row, numbers in made if family.role in of_bands and not is_row]:
                return ["", f"Not in the file: bands put {self._names(np.concatenate(parts), False)} in its place."]
            fixed = model.lower[column] == model.upper[column] and model.source_of(column)[0].role is Role.TERM
            reason = f"it is fixed at {number(model.lower[column])}" if fixed else "no row uses it, nor the objective"
            return ["", f"Not in the file: {reason}."]
        at = int(lowered.columns[:column].sum())
        rows = np.flatnonzero(lowered.rows)[lowered.matrix.rows.row[lowered.matrix.rows.column == at]]
        lines = [self.algebra.bounds(model, column)]
        if cost := lowered.matrix.cost[at]:
            lines.append(f"in the objective with the coefficient {number(cost)}")
        if len(rows):
            lines.append(f"in {counted(len(rows), 'row')}: {self._names(rows, True, GAP)}")
        return section("In the file", lines)

    def _names(self, numbers: Ints, is_row: bool, space: str = " ", most: int = _MAX_LISTED) -> str:
        names = [self.directory.file_name(Element(own, is_row)) for own in numbers[:most].tolist()]
        return f",{space}".join(names + ["..."] * (len(numbers) > most))

    def _chain(self, element: Element) -> list[Element]:
        """From the written row or column down to this one."""
        family, position = axis_of(self.model, element.is_row).locate(element.number)
        if isinstance(family, Written):
            return [element]
        return [*self._chain(Element(int(family.origin[position]), family.from_rows)), element]

    def _step(self, element: Element) -> str:
        own, is_row = element
        family, position = axis_of(self.model, is_row).locate(own)
        name = (self.algebra.row_name if is_row else self.algebra.column_name)(own)
        found = None if is_row else first_definition(self.build, own)
        if isinstance(family, Derived):
            meaning = f",{GAP}{self._brief.operation(*found)}" if found else ""
            return f"{family.made_by}: {name}:{GAP}{family.reason(position).replace(' ', GAP)}{meaning}"
        if not is_row:
            return (
                f"expand: {self._brief.definition(*found) if found else self.algebra.bounds(self.build.written, own)}"
            )
        if own >= self.build.written.row_families.size:
            return f"--tighten: {name}:{GAP}a proved limit on the objective"
        return f"expand: {name}:{GAP}{self._brief.row(self.build.written, own)}"

    def _later_changes(self, element: Element) -> Iterator[str]:
        own, is_row = element
        for (_, before), (name, after) in pairwise(self.build.stages[stage_of(self.build, own, is_row) :]):
            if not is_row:
                if (text := self.algebra.bounds(after, own)) != self.algebra.bounds(before, own):
                    yield f"{name}: {text}"
                was = definition_in(before, own)
                now = definition_in(after, own)
                if now and (not was or self._brief.definition(*was) != self._brief.definition(*now)):
                    yield f"{name}: {self._brief.definition(*now)}"
                elif not (was and now) and (rewritten := self._identity(own, before, after)):
                    yield from rewritten
                elif was and not now:
                    made = made_between(before, after, element)
                    yield f"{name}: {'replaced its definition' if made else 'its definition is no longer needed'}"
            elif after.live_rows()[own] and self.algebra.row(after, own) != self.algebra.row(before, own):
                old, new = (model.rows.take(np.array([own])).coefficient for model in (before, after))
                scaled = (
                    len(old) == len(new) > 0 and new[0] != old[0] and np.allclose(new / old, new[0] / old[0], atol=0)
                )
                yield f"{name}: " + (
                    f"multiplied by {number(new[0] / old[0])}" if scaled else self._brief.row(after, own)
                )

    def _identity(self, column: int, before: Model, after: Model) -> list[str]:
        """What a pass has put in a term's place, and what the new terms in that stand for."""
        lines = []
        for item in identities_between(before, after):
            if (k := first_true(item.column == column)) is not None:
                lines.append(f"{item.made_by}: {item.why.replace(' ', GAP)}:{GAP}{self._brief.form(item.forms, k)}")
                parts = (
                    definition_in(after, own) for own in item.forms.take(np.array([k])).column[:_MAX_LISTED].tolist()
                )
                lines += [f"{item.made_by}: where {self._brief.definition(*part)}" for part in parts if part]
        return lines

    def _offspring(self, element: Element) -> Iterator[str]:
        for family, is_row, numbers in made_from(self.model, element):
            size = counted(len(numbers), "row" if is_row else "column")
            yield f"{family.made_by}, {size}: {self._names(numbers, is_row, GAP, 2)}"

    def _breakpoints(self, chain: list[Element]) -> Iterator[str]:
        for item in self.model.notes[Polylines].approximations:
            for k in np.flatnonzero(np.isin(item.column, [own for own, is_row in chain if not is_row])).tolist():
                x = item.x[item.starts[k] : item.starts[k + 1]]
                floor = number(item.floor[k])
                error = f"{100 * item.relative:g}% of its value (eps), or {floor} if that is more"
                yield (
                    f"{counted(len(x) - 1, 'segment')} over the argument's range [{number(x[0])}, {number(x[-1])}]"
                    f"{GAP}keep {item.curve.name} within{GAP}{error if item.relative else floor}"
                )
                shown = [number(value) for value in x[:_MAX_BREAKPOINTS]] + ["..."] * (len(x) > _MAX_BREAKPOINTS)
                yield "at " + f",{GAP}".join(shown)

    def _numbers(self, element: Element, tracer: Tracer) -> list[str]:
        """A pass takes its numbers from the ranges of what it rewrites, as they were before it ran."""
        family, position = axis_of(self.model, element.is_row).locate(element.number)
        if isinstance(family, Written) or not (element.is_row or family.facts):
            return []
        stage = stage_of(self.build, *element) - 1
        before = self.build.stages[stage][1]
        own = self.model.rows.take(np.array([element.number])).column if element.is_row else np.zeros(0, np.int64)
        forms, switches = self._rewritten(element, stage)
        binaries = [column for column in own.tolist() if column < len(before.lower) and before.binary[column]]
        binaries = switches or (binaries if len(binaries) <= _MAX_CONDITIONS else [])
        lines = [line for form in forms[:_MAX_LISTED] for line in tracer.range_of(form, stage, binaries)]
        if len(forms) > _MAX_LISTED:
            lines.append((0, f"and {len(forms) - _MAX_LISTED:,} more arguments"))
        if "M" in family.facts:
            return section(f"Where the big-M {family.facts['M'][position] + 0.0:.6g} comes from", lines)
        return section(f"The ranges that {family.made_by} worked from", lines)

    def _rewritten(self, element: Element, stage: int) -> tuple[list[Forms], list[int]]:
        """The forms behind the nearest ancestor that the stage has, and the binaries that guard them."""
        before = self.build.stages[stage][1]
        for own, is_row in reversed(self._chain(element)[:-1]):
            if own >= axis_of(before, is_row).size:
                continue
            if is_row:
                guard = before.guards.take(np.flatnonzero(before.guarded == own)).column
                return [before.rows.take(np.array([own]))], guard[before.binary[guard]][:_MAX_CONDITIONS].tolist()
            found = definition_in(before, own) or first_definition(self.build, own)
            itself = Forms.of(np.array([own]))
            if not found:
                return [itself], []
            is_product = found[0].operator == PRODUCT  # its own range is no input to its rows
            return arguments_of(*found) + [itself] * (not is_product), []
        return [], []
