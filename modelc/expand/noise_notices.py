"""Gives a notice, once per statement, where rounding noise has become a coefficient or a side."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from modelc.expand import noise
from modelc.expand.context import Context
from modelc.expand.frame import Frame
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.support.arrays import Bools, Floats, Ints, group_any, group_max, group_sum
from modelc.support.tolerances import FAINT, LARGEST_RESIDUE, WIDE_BOUND
from modelc.syntax import tree

_DIGITS = 12  # that the notice suggests keeping
_LONGEST_QUOTE = 60


@dataclass
class _Suspect:
    """A statement that has used a stray."""

    notice: str
    columns: list[Ints] = field(default_factory=list)  # whose coefficients are faint
    has_faint_side: bool = False


class NoiseNotices:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._told: set[tree.Declaration | None] = set()
        self._suspects: dict[tree.Declaration | None, _Suspect] = {}

    def pass_over(self, subject: tree.Declaration) -> None:
        self._told.add(subject)

    def see_constants(self, values: Floats, nodes: Sequence[tree.Expr], frame: Frame) -> None:
        """The values of the operands `nodes`, which hold no variable."""
        marks = self._context.noise
        first = nodes[0]
        if frame.subject in self._told or (isinstance(first, tree.Literal) and len(nodes) == 1):
            return
        if len(rows := marks.residues.find(values)):
            self._tell(frame, self._about_number(values, int(rows[0]), nodes, frame))
        elif frame.subject not in self._suspects:
            if len(nodes) > 1 or not self._is_all_data(first):
                marks.see_values(values)
            if len(rows := marks.strays.find(values)):
                self._suspects[frame.subject] = _Suspect(self._about_number(values, int(rows[0]), nodes, frame))

    def _is_all_data(self, node: tree.Expr) -> bool:
        """Such a param is judged as a whole; the part of it that one term uses may lack the sizes in between."""
        if not isinstance(node, tree.Reference) or not (data := self._context.dataset.params.get(node.name)):
            return False
        return data.default is None and not self._context.entities[node.name].has("default")

    def see_sum(self, parts: Sequence[Forms], node: tree.Expr, frame: Frame) -> None:
        """Forms that are about to be added."""
        constants = [part.constant for part in parts if _any(part.constant)] if len(parts) > 1 else []
        if len(constants) > 1:
            total = sum(constants[1:], constants[0])
            self._tell_cancelled("constants", total, noise.cancelled(total, constants), None, node, frame)

    def see_groups(self, parts: Forms, owner: Ints, node: tree.Expr, frame: Frame) -> None:
        """Forms that are about to be summed into the rows that own them."""
        if _any(parts.constant) and parts.constant.min() < 0:
            sums = group_sum(owner, parts.constant, frame.size)
            rows = noise.cancelled_in_groups(sums, owner, parts.constant)
            self._tell_cancelled("constants", sums, rows, None, node, frame)

    def merged(self, forms: Forms, node: tree.Expr, frame: Frame) -> Forms:
        merged = forms.merged()
        if len(merged.row) < len(forms.row) and frame.subject not in self._told:
            self._see_like_terms(forms, merged, node, frame)
        return merged

    def merged_rows(self, forms: Forms, rows: Sequence[tree.Declaration]) -> Forms:
        """Each form is that of a statement of its own."""
        merged = forms.merged()
        if len(merged.row) < len(forms.row) and len((suspects := _fractional_rows_that_cancel(forms, merged)).row):
            for number in np.unique(suspects.row).tolist():
                own = suspects.only_terms(suspects.row == number).summed_into(np.zeros(len(forms), np.int64), 1)
                self.merged(own, tree.Expr(rows[number].span), Frame(1, subject=rows[number]))
        return merged

    def _see_like_terms(self, forms: Forms, merged: Forms, node: tree.Expr, frame: Frame) -> None:
        forms = _fractional_rows_that_cancel(forms, merged)
        if len(forms.row):
            key = forms.row * (int(forms.column.max()) + 1) + forms.column
            _, first, group = np.unique(key, return_index=True, return_inverse=True)
            sums = group_sum(group, forms.coefficient, 0)
            found = noise.cancelled_in_groups(sums, group, forms.coefficient)
            self._tell_cancelled("like terms", sums, found, forms.row[first], node, frame)

    def see_rows(self, forms: Forms, sides: Sequence[Floats], frame: Frame) -> None:
        """A stray counts only where it stands out in its row, since a whole row may be in other units."""
        if (suspect := self._suspects.get(frame.subject)) is None:
            return
        finite = [np.where(np.isfinite(side), np.abs(side), 0.0) for side in sides]
        sizes = _row_sizes(forms, finite)
        sizes[forms.counts + np.any(finite, axis=0) == 1] = 1.0  # a lone number has only its fellows to go by
        limits = FAINT * np.minimum(sizes, 1.0)
        suspect.columns.append(forms.column[np.abs(forms.coefficient) <= limits[forms.row]])
        suspect.has_faint_side |= any(((side > 0) & (side <= limits)).any() for side in finite)

    def finish(self, model: Model) -> None:
        suspects = [suspect for subject, suspect in self._suspects.items() if subject not in self._told]
        if suspects:
            is_scaled = _scaled_columns(model)
            for suspect in suspects:
                if suspect.has_faint_side or any(not is_scaled[columns].all() for columns in suspect.columns):
                    self._context.dataset.notify(suspect.notice)

    def _about_number(self, values: Floats, row: int, nodes: Sequence[tree.Expr], frame: Frame) -> str:
        span = nodes[0].span.to(nodes[-1].span)
        value = float(values[row])
        text = span.text if len(span.text) <= _LONGEST_QUOTE else "..."
        digits = min(_DIGITS, math.floor(-math.log10(abs(value))) - 1)
        return (
            f"{span.file_line}: {'a number' if text == '...' else text} is {value:.2g}"
            f"{frame.at(row, self._context.labels)}, which looks like rounding noise; "
            f"it is taken as written, so if 0 is meant, write round({text}, {digits})"
        )

    def _tell_cancelled(
        self, what: str, sums: Floats, found: Ints, rows: Ints | None, node: tree.Expr, frame: Frame
    ) -> None:
        if len(found):
            where = frame.at(int(found[0] if rows is None else rows[found[0]]), self._context.labels)
            self._tell(
                frame,
                f"{node.span.file_line}: {what} in {frame.title} cancel to {sums[found[0]]:.2g}{where}, "
                f"which looks like rounding noise; to be sure of 0, add the numbers first, in round(..., {_DIGITS})",
            )

    def _tell(self, frame: Frame, notice: str) -> None:
        if frame.subject not in self._told:
            self._told.add(frame.subject)
            self._context.dataset.notify(notice)


def _any(values: Floats) -> bool:
    return bool(values.item(0) if len(values) and values.strides == (0,) else values.any())


def _fractional_rows_that_cancel(forms: Forms, merged: Forms) -> Forms:
    """The terms of the rows where merging has left nothing, or next to nothing, of a term. Spares a second sort."""
    values = forms.coefficient
    width = int(forms.column.max()) + 1
    is_negative = values < 0
    # Whatever cancels has a term of each sign, so those of the rarer sign will do.
    terms = np.flatnonzero(is_negative if 2 * np.count_nonzero(is_negative) < len(values) else ~is_negative)
    if not len(terms) or (values == np.rint(values)).all():
        return Forms.zeros(0)
    if not len(merged.row):
        return forms
    rows = forms.row[terms]
    kept = merged.row * width + merged.column
    keys = rows * width + forms.column[terms]
    found = np.minimum(np.searchsorted(kept, keys), len(kept) - 1)
    is_lost = (kept[found] != keys) | (np.abs(merged.coefficient[found]) < LARGEST_RESIDUE * np.abs(values[terms]))
    return forms.only_terms(group_any(rows, is_lost, len(forms))[forms.row]) if is_lost.any() else Forms.zeros(0)


def _row_sizes(forms: Forms, sides: Sequence[Floats]) -> Floats:
    sizes: Floats = np.max([group_max(forms.row, np.abs(forms.coefficient), len(forms), 0.0), *sides], axis=0)
    return sizes


def _scaled_columns(model: Model) -> Bools:
    """Those that are faint wherever they appear, as a variable in other units is."""
    rows = Forms.stack([*model.row_parts, model.objective])
    sides = [np.append(np.nan_to_num(np.abs(side), posinf=0.0), 0.0) for side in (model.row_lower, model.row_upper)]
    is_faint = np.abs(rows.coefficient) <= FAINT * _row_sizes(rows, sides)[rows.row]
    uses, faint = (np.bincount(columns, minlength=len(model.lower)) for columns in (rows.column, rows.column[is_faint]))
    reach = np.maximum(np.abs(model.lower), np.abs(model.upper))
    is_scaled: Bools = (faint == uses) & (reach >= WIDE_BOUND) & ((uses > 1) | np.isfinite(reach))
    return is_scaled
