"""What to say about the pattern form: one pattern for `explain`, and whether `--patterns` would pay."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from modelc.api.compiled import Build
from modelc.ir.model import Model
from modelc.passes.reformulate.pattern_lists import PatternLists
from modelc.report.algebra import number, printable
from modelc.report.summary import counted

_MAX_BLOCKS_NAMED = 4
# With more, the free solvers seldom finish (`benchmarks/files.py`). And the search must not slow a large compile.
_PAYING_PATTERNS = 1500
_MAX_COLUMNS = 2000


def pattern_at(model: Model, column: int) -> list[str]:
    """The values in the pattern that a column counts; nothing for any other column."""
    for patterns in model.notes[PatternLists].kinds:
        for values in patterns.values[patterns.counts == column]:
            own = np.argsort(patterns.blocks[0])
            own = own[values[own] != 0]
            lines = [f"{printable(model.describe(int(patterns.blocks[0, k])))} = {number(values[k])}" for k in own]
            lines.append(f"{'all else' if lines else 'everything'} in the block is 0")
            twins = [printable(model.describe(first)) for first in patterns.blocks[1:_MAX_BLOCKS_NAMED, 0].tolist()]
            if twins:
                more = ", ..." * (len(patterns.blocks) > _MAX_BLOCKS_NAMED)
                lines.append(f"these are the names in the first block; the others start at {', '.join(twins)}{more}")
            return lines
    return []


def suggestion(build: Build) -> list[str]:
    """It pays where it leaves nothing to linearize, and removes either curves or symmetry."""
    written = build.written
    if build.settings.literal or not written.integer.any() or len(written.lower) > _MAX_COLUMNS:
        return []
    from modelc.passes import pipeline  # a large linear model needs none of the passes

    listed = pipeline.as_patterns(written, replace(build.settings, max_patterns=_PAYING_PATTERNS))
    if listed is None:
        return []
    has_twins = all(len(patterns.blocks) > 1 for patterns in listed.notes[PatternLists].kinds)
    has_own_rows = (written.live_rows() & ~listed.live_rows()[: written.row_families.size]).any()
    if not written.is_curved and not (has_twins and has_own_rows):
        return []
    count = counted(listed.notes[PatternLists].count, "pattern")
    return [f"hint: --patterns writes an exact file of {count}, which solvers usually finish sooner"]
