"""The rows, columns and nonzeros of the file, by the source line and the pass that made them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from modelc.api.compiled import Build
from modelc.emit.sheet import has_constant_column
from modelc.ir.family import Written
from modelc.ir.model import Model
from modelc.report.places import Places
from modelc.support.arrays import Ints, group_max, group_min, group_sum
from modelc.support.errors import Source, Span


@dataclass(frozen=True)
class Cost:
    """A nonzero counts with its row. The objective's are not counted."""

    span: Span | None  # None for the one column that no line made
    made_by: str
    rows: int
    columns: int
    nonzeros: int
    coefficients: tuple[float, float] | None = None  # the least and the greatest in size


def lineages(model: Model) -> tuple[list[Written], tuple[Ints, Ints]]:
    """The written families, and for each column and each row the one from which it descends."""
    written: list[Written] = []
    roots = np.zeros(model.column_families.size, np.int64), np.zeros(model.row_families.size, np.int64)
    for own, families in zip(roots, (model.column_families, model.row_families)):
        for family, part in families:
            if isinstance(family, Written):
                own[part] = len(written)
                written.append(family)
            else:
                own[part] = roots[family.from_rows][family.origin]
    return written, roots


def costs(build: Build) -> list[Cost]:
    """In the order of the files, their lines and the passes."""
    lowered = build.lowered
    places = Places(build)
    model = build.lowered.model
    written, roots = lineages(model)
    spans = [family.span for family in written] + ([model.objective_family.span] if model.objective_family else [])
    files: dict[Source, int] = {source: k for k, source in enumerate(build.instance.program.sources)}
    keys = [(files.setdefault(span.source, len(files)), places.line(span)) for span in spans]
    span_at = dict(zip(keys, spans))
    rank = {key: k for k, key in enumerate(sorted(span_at))}
    line_of = np.array([rank[key] for key in keys], np.int64)
    lines = [span_at[key] for key in rank]

    axes = model.column_families, model.row_families
    makers = [getattr(family, "made_by", "expand") for families in axes for family, _ in families]
    passes = list(dict.fromkeys([*(name for name, _ in build.stages), *makers, "emit"]))
    groups = [line_of[own] * len(passes) for own in roots]
    for group, families in zip(groups, axes):
        for family, part in families:
            group[part] += 0 if isinstance(family, Written) else passes.index(family.made_by)
    columns = groups[0][lowered.columns]
    rows = groups[1][lowered.rows]
    size = len(lines) * len(passes)
    unplaced = []
    if has_constant_column(lowered.matrix):
        if model.objective_family:
            columns = np.append(columns, line_of[-1] * len(passes) + passes.index("emit"))
        else:
            unplaced.append(Cost(None, "emit", 0, 1, 0))

    forms = lowered.matrix.rows
    row_counts = np.bincount(rows, minlength=size)
    column_counts = np.bincount(columns, minlength=size)
    nonzeros = group_sum(rows, forms.counts, size)
    magnitudes = np.abs(forms.coefficient)
    least, most = (pick(rows[forms.row], magnitudes, size) for pick in (group_min, group_max))
    return [
        Cost(
            lines[k // len(passes)],
            passes[k % len(passes)],
            int(row_counts[k]),
            int(column_counts[k]),
            int(nonzeros[k]),
            (float(least[k]), float(most[k])) if nonzeros[k] else None,
        )
        for k in np.flatnonzero(row_counts + column_counts).tolist()
    ] + unplaced


def totals(items: list[Cost]) -> tuple[int, int, int]:
    return sum(item.rows for item in items), sum(item.columns for item in items), sum(item.nonzeros for item in items)
