"""patterns: a block of small integers, such as one slot, is replaced by a choice among all its feasible patterns.

Every term of the block is worked out for each pattern, so the result is exact and has no big-M. Interchangeable blocks
share one list, with an integer for each pattern that counts the blocks which take it:

    sum of count_p = the number of blocks,        the total of y over the blocks = sum of y(p) * count_p

A block with no twin has a weight for each pattern instead, and keeps its own columns. The optimum stays the same. The
order of interchangeable blocks is lost, and a variable that a block only limits is put at that limit.
"""

from __future__ import annotations

import re

import numpy as np

from modelc.ir.family import Derived
from modelc.ir.forms import Forms
from modelc.ir.model import Model, replaced
from modelc.ir.operators.curve import Curve
from modelc.passes.analysis.activity import Activity
from modelc.passes.analysis.blocks import Split, splits
from modelc.passes.analysis.listing import TooManyPatterns, UndefinedTerm, list_patterns
from modelc.passes.presolve.bound_tightening import tighten_bounds
from modelc.passes.reformulate.pattern_lists import PatternLists, Patterns
from modelc.passes.settings import Settings
from modelc.support.arrays import Bools, Floats, Ints
from modelc.support.errors import ModelError

COUNT = "count"
WEIGHT = "weight"
_NAME = re.compile(rf"(\w+)\.({COUNT}|{WEIGHT}|patterns)\d+")
_PATTERNS_PER_KIND = 100  # a kind of block takes a few milliseconds in Python, as long as this many patterns
_LONGEST_STEM = 40
_INSTEAD = "compile without --patterns, or with --tighten"


def count_patterns(model: Model, settings: Settings) -> Model:
    integers = model.is_variable & model.integer
    if integers.any() and (model.lower >= model.upper)[integers].all():
        return model  # the bounds leave one pattern, and it is in the file as it stands
    too_large: Split | None = None
    for split in _in_order_of_merit(model):
        if too_large is None or _widest(split) < _widest(too_large):
            try:
                listed = _rewritten(split, _tables(split, settings.max_patterns))
                return listed if listed.is_linear else tighten_bounds(listed, settings)  # of the new totals
            except TooManyPatterns:
                too_large = split
    assert too_large
    first = int(np.argmax(too_large.is_integer))
    most = settings.max_patterns
    message = (
        f"--patterns lists at most {most:,} patterns in {most // _PATTERNS_PER_KIND} kinds of block, and this model"
        f" has too many: a block has up to {_widest(too_large):,} integers, and there are {too_large.size:,} blocks"
    )
    raise ModelError(message, model.span_of(first), _INSTEAD)


def _widest(split: Split) -> int:
    return int(np.bincount(split.home[split.is_integer]).max())


def _has_twins_only(split: Split) -> bool:
    return len(split.classes) == 1 and split.size > 1


def _in_order_of_merit(model: Model) -> list[Split]:
    """The fewer terms a split leaves to be linearized, the better. Then the fewer columns it is likely to need."""
    terms = int(model.is_term.sum())
    found = splits(model)
    if not found:
        message = f"--patterns needs binary or small integer variables, and {model.name} has none"
        raise ModelError(message, hint=_INSTEAD)

    def merit(split: Split) -> tuple[int, bool, int, int]:
        own_rows = int((split.row_home >= 0).sum())
        return len(split.outer_terms), not _has_twins_only(split), -split.size if terms else 0, -own_rows

    found.sort(key=merit)
    useful = [split for split in found if _has_twins_only(split) or 2 * len(split.outer_terms) < terms]
    if terms and not useful:
        term = int(found[0].outer_terms[0])
        span = model.span_of(term)
        raise ModelError(f"--patterns cannot list {span.text}: binaries alone do not settle its value", span, _INSTEAD)
    return useful or found[:1]


def _tables(split: Split, most: int) -> list[Floats]:
    """For each kind of block, a row of values for each pattern."""
    if len(split.classes) > most // _PATTERNS_PER_KIND:
        raise TooManyPatterns
    tables = []
    for blocks in split.classes:
        try:
            table = list_patterns(split.model, split.block(int(split.home[blocks[0, 0]])), most)
        except UndefinedTerm as error:
            span = split.model.span_of(error.column)
            name = split.model.describe(error.column)
            hint = "add a row that rules those patterns out, or keep the argument within the function's domain"
            raise ModelError(f"{span.text} has no value in some pattern, at {name}", span, hint) from None
        tables.append(table.of(blocks[0]).T)
        most -= table.count
    return tables


def _rewritten(split: Split, tables: list[Floats]) -> Model:
    model = split.model.copy()
    is_used = np.zeros(len(split.home), bool)
    is_used[split.outer_forms.column] = True
    is_variable = model.is_variable
    model.retire_rows(split.row_home >= 0)
    model.definitions = split.outer_definitions
    if model.definitions:
        _keep_ranges(model, Activity(split.model))
    stem = _stem(model, split.classes[0])
    summed = [np.zeros(0, np.int64)]
    totals = []
    for blocks, values in zip(split.classes, tables):
        own = _choose_among(model, blocks, values, stem)
        model.note(PatternLists((*model.notes[PatternLists].kinds, own)))
        model.infeasible |= not len(values)
        if len(blocks) == 1:
            _tie(model, own, (is_used | is_variable)[blocks[0]], blocks[0])
        else:
            # On the totals of the integers, a solver branches better than on one pattern's count.
            wanted = (is_used | (is_variable & model.integer[: len(is_used)]))[blocks[0]]
            sums = _add_totals(model, own, wanted)
            summed.append(blocks[:, wanted].ravel())
            totals += [Forms.of(sums), Forms.zeros(len(summed[-1]) - len(sums))]
    if totals:
        is_outer = np.append(split.row_home < 0, np.ones(model.row_families.size - len(split.row_home), bool))
        own_rows = model.rows.only_terms(~is_outer[model.rows.row])  # `explain` still shows these
        model.rewrite_rows(model.rows.only_terms(is_outer[model.rows.row]))
        model.substitute(np.concatenate(summed), Forms.stack(totals))
        model.rewrite_rows((model.rows + own_rows).merged())
    return model


def _keep_ranges(model: Model, before: Activity) -> None:
    """The blocks' own rows may be what keeps the argument of an outer curve within its domain."""
    for batch in model.definitions:
        if isinstance(batch.operator, Curve):
            argument = batch.arguments[0]
            known = before.of(argument)
            plain = argument.range(model.lower, model.upper)
            needed = batch.operator.covers(*known) & ~batch.operator.covers(*plain)
            family = Derived("patterns", "range", "the range of the curve's argument", batch.column[needed])
            model.add_rows(family, argument.take(needed), known[0][needed], known[1][needed])


def _choose_among(model: Model, blocks: Ints, values: Floats, stem: str) -> Patterns:
    first = blocks[0, :1]
    size = len(values)
    listed = model.notes[PatternLists].count
    number = len(model.notes[PatternLists].kinds) + 1
    if len(blocks) > 1:
        suffix = COUNT
        why = f"how many of the {len(blocks)} interchangeable blocks take one pattern"
        is_integer = True
    else:
        # A point of 0s and 1s is no mixture of other such points, so whole binaries make the weights whole.
        is_integer = bool((model.integer & ~model.binary)[blocks[0]].any())
        suffix = WEIGHT
        why = "1 if the block takes one pattern"
    family = Derived("patterns", suffix, why, first.repeat(size), ordinal=listed + 1 + np.arange(size), stem=stem)
    counts = model.add_columns(family, 0.0, len(blocks), is_integer)
    why = "each block takes one pattern"
    family = Derived("patterns", "patterns", why, first, ordinal=np.array([number]), stem=stem)
    model.add_rows(family, Forms.of(counts).summed_into(np.zeros(size, np.int64), 1), len(blocks), len(blocks))
    return Patterns(blocks, values, counts)


def _tie(model: Model, patterns: Patterns, wanted: Bools, columns: Ints) -> None:
    total = Forms.from_table(patterns.values.T[wanted], patterns.counts)
    family = Derived("patterns", "listed", "its value in each pattern, times how often that is taken", columns[wanted])
    model.add_rows(family, Forms.of(columns[wanted]) - total, 0.0, 0.0)


def _add_totals(model: Model, patterns: Patterns, wanted: Bools) -> Ints:
    size = len(patterns.blocks)
    first = patterns.blocks[0].copy()
    values = patterns.values[:, wanted] if len(patterns.values) else np.zeros((1, int(wanted.sum())))
    family = Derived("patterns", "total", f"the sum of this column and its twins in the {size} blocks", first[wanted])
    sums = model.add_columns(family, size * values.min(axis=0), size * values.max(axis=0))
    model.whole = replaced(model.whole, sums, model.whole[first[wanted]])
    model.require_integer(sums[model.integer[first[wanted]]])
    first[wanted] = sums
    _tie(model, patterns, wanted, first)
    return sums


def unfold(model: Model, point: Floats) -> Floats:
    """Gives the blocks the patterns that a point counts, in the order of the list."""
    point = point.copy()
    for patterns in model.notes[PatternLists].kinds:
        counts = np.maximum(np.round(point[patterns.counts]), 0)
        if counts.sum() == len(patterns.blocks) > 1:
            point[patterns.blocks] = patterns.values.repeat(counts.astype(np.int64), axis=0)
    return point


def names_a_pattern(model: Model, name: str) -> bool:
    """Whether this is a name that the pass gives, such as `x.count7`."""
    found = _NAME.fullmatch(name)
    return bool(found and any(found[1].lstrip("_") == own[:_LONGEST_STEM].lstrip("_") for own in model.variables))


def pattern_remarks(model: Model) -> list[str]:
    """For the summary of a file."""
    kinds = model.notes[PatternLists].kinds
    remarks = []
    for suffix, has_twins, meaning in (
        (COUNT, True, "is how many blocks take"),
        (WEIGHT, False, "is 1 if a block takes"),
    ):
        own = [patterns for patterns in kinds if (len(patterns.blocks) > 1) == has_twins]
        if listed := sum(len(patterns.values) for patterns in own):
            blocks = sum(len(patterns.blocks) for patterns in own)
            name = f"{_stem(model, kinds[0].blocks)}.{suffix}K"
            remarks.append(f"patterns: {listed:,} for {blocks:,} block{'s' * (blocks > 1)}; {name} {meaning} pattern K")
    if remarks:
        remarks.append("patterns: modelc explain shows one, and modelc verify gives the model's own variables")
    return remarks


def _stem(model: Model, blocks: Ints) -> str:
    return model.source_of(int(blocks[0, 0]))[0].name[:_LONGEST_STEM]
