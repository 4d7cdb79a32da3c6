"""Puts the fields of named tuples and structured arrays in order, as if they were the columns of a file."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from modelc.data.dataset import Dataset, Doubt, Signature
from modelc.data.tables import headings
from modelc.data.tables.layout import Layout
from modelc.data.tables.sheet import SAMPLE_ROWS, Sheet
from modelc.support.arrays import Ints
from modelc.support.errors import Place

Encode = Callable[[list[Any], Callable[[int], Place]], Ints]


def field_order(
    dataset: Dataset, target: Signature, fields: list[str], rows: Sequence[Sequence[Any]], encode: Encode, place: Place
) -> list[int]:
    """The labels, then a param's value. There are just as many fields."""
    sheet = Sheet(fields, place, lambda k: [str(row[k]) for row in rows[:SAMPLE_ROWS]], lambda _: True)
    layout = Layout(sheet, target, target.naming(), [target.name])
    columns, values = list(range(len(fields))), []
    if not target.is_set:
        named = [k for k in columns if headings.matching(fields[k], [target.name])]
        value = named[0] if named else layout.value_column(columns)
        values.append(columns.pop(-1 if value is None else value))
    layout.arrange(columns, len(fields))
    order = layout.labels + values
    if order != sorted(order):
        dataset.notify(f"{place}: the fields are read in the order {sheet.titles(order)}")
    if layout.rivals:
        readings = [[encode([row[k] for row in rows], lambda _: place) for k in rival] for rival in layout.rivals]
        dataset.doubts.append(Doubt(target.name, readings, layout.doubt()))
    return order
