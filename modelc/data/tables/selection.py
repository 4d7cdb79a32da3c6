"""Picks the columns of labels from a table that has more columns than it needs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from modelc.data.dataset import Naming, Signature
from modelc.data.tables import headings
from modelc.data.tables.directions import Pair
from modelc.data.tables.sheet import Sheet


class Choice(NamedTuple):
    columns: list[int]
    rivals: list[list[int]]  # other choices that the headings allow as well


@dataclass(frozen=True)
class Selection:
    sheet: Sheet
    target: Signature
    naming: Naming
    first_value: int  # the first column that fills a param

    def complete(self, chosen: list[int], others: list[int]) -> Choice:
        """Adds as many of the others as are lacking."""
        needed = self.naming.width - len(chosen)
        if needed in (0, len(others)):
            return Choice(chosen + others[:needed], [])
        pairs = self.sheet.pairs(others) if needed > 1 else []
        paired = {k for pair in pairs for k in pair.columns}
        for is_out in self.sheet.is_note, self.sheet.is_row_number, lambda k: k > self.first_value:
            kept = [k for k in others if k in paired or not is_out(k)]
            others = kept if len(kept) >= needed else others
        kept = [k for k in others if k in paired or not self.is_row_id(k)]
        if sum(k in paired or self.sheet.may_be_labels(k) for k in kept) >= needed:
            others = kept
        if pairs:
            return self._with_pair(chosen, others, pairs)
        taken, spare = others[:needed], others[needed:]
        rivals = [
            [*chosen, *(k for k in taken if k != out), extra]
            for extra in spare
            for out in taken
            if self._could_replace(extra, out)
        ]
        return Choice(chosen + taken, rivals)

    def is_row_id(self, column: int) -> bool:
        """In a table of single labels, an id is the label."""
        return self.naming.width > 1 and self.sheet.is_row_id(column, (self.target.name, *self.target.over[:1]))

    def _with_pair(self, chosen: list[int], others: list[int], pairs: list[Pair]) -> Choice:
        best, needed = pairs[0], self.naming.width - len(chosen)
        columns, rivals = self.complete(chosen + best.columns, [k for k in others if k not in best.columns])
        rest = [k for k in columns if k not in best.columns]
        for pair in pairs[1:]:
            # from_id, to_id and from_name, to_name are the same ends.
            if pair.is_clear and pair.word != best.word and not {*pair.columns} & {*columns}:
                rivals.append(rest + pair.columns)
        # The columns before a pair may be the labels themselves, as in job, machine, start, end.
        before = [k for k in others if k < min(best.columns)][:needed]
        if len(before) < needed:
            return Choice(columns, rivals)
        if best.is_clear and self.naming.has_twins:
            return Choice(columns, [*rivals, chosen + before])
        return Choice(chosen + before, [columns, *rivals])

    def _is_usual(self, column: int) -> bool:
        return headings.is_usual_heading(self.sheet.headings[column], self.target.name)

    def _is_tagged(self, column: int) -> bool:
        """Whether its heading is like `name` or `plant_id`."""
        words = headings.split_words(self.sheet.headings[column])
        return bool(words) and words[-1] in headings.TAGS

    def _could_replace(self, extra: int, out: int) -> bool:
        sheet = self.sheet
        is_text = not sheet.is_numeric(out)
        if not sheet.may_be_labels(extra) or (is_text and sheet.is_numeric(extra)):
            return False
        if self.naming.width > 1:
            return not self._is_tagged(out) or self._is_tagged(extra)
        is_named = self._is_usual(out) or self._is_tagged(out)
        if not self.target.is_set or self.target.computed or self.target.within:
            return not is_named or sheet.counts_up(out)
        # The members of a new set may go by any of their names: other data that uses another one is refused.
        return not (is_named or is_text or (sheet.counts_up(out) and not sheet.is_numeric(extra)))
