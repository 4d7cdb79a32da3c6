"""From the pattern counts of a `--patterns` file back to the model's own variables."""

from __future__ import annotations

import re

import numpy as np

from modelc.api.compiled import Build
from modelc.passes.reformulate.pattern_lists import PatternLists
from modelc.passes.reformulate.patterns import names_a_pattern, unfold
from modelc.support.arrays import first_true
from modelc.support.errors import ModelError
from modelc.support.tolerances import WHOLE_SOLUTION
from modelc.verifying.formats import Listing
from modelc.verifying.points import OTHER_DATA, Printed, point_from_listing


def point_from_counts(build: Build, listing: Listing, place: str, tolerance: float) -> Printed:
    """As `point_from_listing`. Interchangeable blocks get their patterns in the order of the list."""
    model, size = build.linear, len(build.written.lower)
    listed = model.notes[PatternLists].count
    for name in listing.names or ():
        if names_a_pattern(model, name) and int(re.split(r"\D", name)[-1][:18]) > listed:
            raise ModelError(f"{model.name} has {listed:,} patterns, and no variable {name[:100]}", place, OTHER_DATA)
    point, unit, offset = point_from_listing(model, listing, place)
    # A fixed column may be in no row of the file.
    point = np.where(np.isnan(point) & (model.lower == model.upper), model.lower, point)
    for patterns in model.notes[PatternLists].kinds:
        if len(patterns.blocks) == 1:
            continue  # its own columns are in the file
        counts = point[patterns.counts] = np.nan_to_num(point[patterns.counts])
        is_off = np.abs(counts - np.maximum(np.round(counts), 0)) > max(WHOLE_SOLUTION, tolerance)
        if (k := first_true(is_off)) is not None:
            message = f"{model.describe(int(patterns.counts[k]))} is {counts[k]:.9g}, which is no number of blocks"
            raise ModelError(message, place, "did the solver stop before it had an integer solution?")
        if (total := np.round(counts).sum()) != len(patterns.blocks):
            message = f"the counts add up to {total:g}, but there are {len(patterns.blocks)} blocks to fill"
            raise ModelError(message, place, f"is the file whole? And {OTHER_DATA}")
    return Printed(unfold(model, point)[:size], unit[:size], offset[:size])
