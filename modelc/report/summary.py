"""What a compilation made: sizes, the work of each pass, and how far the file can be trusted."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from modelc.api.compiled import Build
from modelc.emit.nl_terms import is_written_off_zero
from modelc.emit.sheet import has_constant_column
from modelc.ir.family import Role
from modelc.ir.matrix import Matrix
from modelc.ir.model import Model
from modelc.ir.operators.elementary import PARABOLA, PARTIAL_LOG
from modelc.passes.algebra.identities import identities_between
from modelc.passes.linearize.inexact import Margin, OffPoles, Polylines
from modelc.passes.presolve.scaling import Scaled
from modelc.passes.reformulate.pattern_lists import PatternLists
from modelc.support.arrays import least_size
from modelc.support.tolerances import LIMIT_SHIFT, POLE_MARGIN

WIDE_RANGE = 1e9


class PassWork(NamedTuple):
    name: str
    rows: int
    columns: int
    what: str


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def size_of(matrix: Matrix) -> str:
    columns = (
        f"{counted(len(matrix.cost) + has_constant_column(matrix), 'column')} ({int(matrix.integer.sum()):,} integer)"
    )
    return f"{counted(len(matrix.rows), 'row')}, {columns}, {counted(len(matrix.rows.row), 'nonzero')}"


def coefficient_range(matrix: Matrix) -> tuple[float, float] | None:
    values = matrix.rows.coefficient
    return (least_size(values), float(max(values.max(), -values.min()))) if len(values) else None


def _terms(model: Model) -> Counter[str]:
    terms = Counter({"implication": len(model.guarded)})
    for batch in model.definitions:
        terms[batch.operator.name] += len(batch)
    return +terms


def _listed(terms: Counter[str]) -> str:
    return ", ".join(f"{number:,} {name}" for name, number in terms.items())


def _work(name: str, before: Model, after: Model) -> str:
    known = len(before.lower)
    moved = int((after.lower[:known] != before.lower).sum() + (after.upper[:known] != before.upper).sum())
    if name == "shift" and len(after.lower) > known:
        return f"measured {counted(len(after.lower) - known, 'variable')} from an offset"
    if name == "tie" and after.row_families.size > before.row_families.size:
        return "tied them to their shifted copies"
    if made := identities_between(before, after):
        return f"rewrote {counted(sum(len(item.column) for item in made), 'term')}"
    if name == "clear" and (
        cleared := int((before.live_rows() & ~after.live_rows()[: before.row_families.size]).sum())
    ):
        return f"undid the terms of {counted(cleared, 'threshold')}"
    if name == "domain" and after.row_families.size > before.row_families.size:
        return "kept terms within their domains"
    if name == "poles":
        return f"kept {counted(after.row_families.size - before.row_families.size, 'term')} away from a pole"
    if name == "aside":
        return f"kept {counted(sum(map(len, after.kept)), 'term')} nonlinear"
    if name == "polarity":
        one_sided = sum(int((batch.up != batch.down).sum()) for batch in after.definitions)
        return f"{one_sided:,} of {counted(sum(map(len, after.definitions)), 'term')} need only one side"
    if name == "scale" and (scaled := after.notes[Scaled]).is_any:
        of_columns = f" and {counted(scaled.columns, 'column')}" if scaled.columns else ""
        return f"scaled {counted(scaled.rows, 'row')}{of_columns}"
    if name == "bands" and len(after.lower) > known:
        cut = {column for family, _ in after.column_families.derived(Role.BAND) for column in family.origin.tolist()}
        return f"cut {counted(len(cut), 'wide range')} into bands"
    if name == "patterns":
        return f"listed {counted(after.notes[PatternLists].count, 'pattern')}"
    if name == "prune" and (dropped := int(before.live_rows().sum() - after.live_rows().sum())):
        return f"left out {counted(dropped, 'empty row')}"
    if name not in ("bounds", "cap", "obbt", "incumbent") and (replaced := _terms(before) - _terms(after)):
        return f"replaced {_listed(replaced)}"
    if moved:
        return f"tightened {counted(moved, 'bound')}"
    return "added rows" if after.row_families.size > before.row_families.size else "nothing to do"


def pass_work(build: Build) -> list[PassWork]:
    """Rows and columns are those that the pass added, less those that it retired."""
    start = build.start
    terms = f"nonlinear terms: {_listed(_terms(start))}" if not start.is_linear else "linear, so written as it stands"
    work = [PassWork("expand", int(start.live_rows().sum()), len(start.lower), terms)]
    for ((_, before), (name, after)), item in zip(pairwise(build.stages), build.passes):
        if after is before and item.is_occasional:
            continue
        rows = int(after.live_rows().sum() - before.live_rows().sum())
        work.append(PassWork(name, rows, len(after.lower) - len(before.lower), _work(name, before, after)))
    return work


def error_bound(model: Model) -> str:
    """Of a model after the passes."""
    is_shifted = any(is_written_off_zero(batch, model.lower, model.upper) for batch in model.kept)
    if not model.is_approximate and not is_shifted:
        return "none, every rewrite is exact"
    parts = []
    approximations = model.notes[Polylines].approximations
    if relative := [item for item in approximations if item.relative]:
        floor = max(float(item.floor.max()) for item in relative)
        parts.append(f"each curve within {100 * relative[0].relative:g}% of its value, or {floor:.2g} if that is more")
    if parted := [item for item in approximations if item.curve == PARTIAL_LOG]:
        parts.append(f"each part of a split logarithm within {parted[0].floor.max():.2g}")
    if absolute := [item for item in approximations if item.curve == PARABOLA]:
        parts.append(
            f"each continuous product within {50 * absolute[0].floor.max():.2g}% of its factors' widths' product"
        )
    if OffPoles in model.notes:
        parts.append(f"arguments stay off their poles by up to {POLE_MARGIN:g} of their range")
    if Margin in model.notes:
        parts.append(f"strict inequalities hold by at least {model.notes[Margin].least:g}")
    if is_shifted:
        return "; ".join([*parts, f"where x log(x) or the like meets 0, x is raised by {LIMIT_SHIFT:g} of its unit"])
    if all(item.one_sided for item in approximations):
        return "; ".join([*parts, "every solution is truly feasible"])
    return "; ".join([*parts, "terms in equations are interpolated, so a solution may be off by that much"])
