"""A table of rows: a set with the params over it, or a param on its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from modelc.data import store
from modelc.data.dataset import Dataset, Doubt, Naming, NearMisses, ParamData, SetData, Signature
from modelc.data.spelling import NumberStyle, looks_numeric
from modelc.data.store import plural
from modelc.data.tables import headings, totals
from modelc.data.tables.grid import ColumnGrid
from modelc.data.tables.layout import Layout
from modelc.data.tables.sheet import SAMPLE_ROWS, Sheet
from modelc.support.arrays import Array, Bools, Floats, Ints
from modelc.support.errors import ModelError, Place
from modelc.support.joins import distinct, first_duplicate


def read_rows(dataset: Dataset, target: Signature, grid: ColumnGrid) -> NearMisses:
    table = _Table(dataset, target, grid)
    table.store()
    near_misses = table.near_misses()
    del table.sheet, table.layout  # they point back at the table, and the cycle would keep the file in memory
    return near_misses


def fillable(dataset: Dataset, target: Signature) -> list[str]:
    """The params that a row of this table can subscript."""
    params = [signature for signature in dataset.signatures.values() if not signature.is_set]
    if not target.is_set:
        return [p.name for p in params if p is target or (p.arity, p.over) == (target.arity, target.over)]
    over_it = [p for p in params if p.over == (target.name,) or (len(p.over) != 1 and p.arity == target.dimen)]
    return [] if target.arity else [p.name for p in over_it]


class _Table:
    def __init__(self, dataset: Dataset, target: Signature, grid: ColumnGrid) -> None:
        self.dataset, self.target, self.file, self.row_prefix = dataset, target, grid.name, grid.row_prefix
        self.params = fillable(dataset, target)
        self.label_count = target.arity + target.dimen if target.is_set else target.arity
        self.head, self.body = grid.head, grid.body
        self.size = len(self.body.lines)
        self.top = f"{self.row_prefix}{self.head.line}" if self.head.line else self.file
        self.headings = self.head.headings or [""] * self.head.width
        self.fills: dict[str, int] = {}  # the column of each param
        others = self._assign_named()
        self.sheet = Sheet(self.headings, self.top, self._sample, self._is_key)
        self.layout = Layout(self.sheet, target, self._naming(), self.params)
        others = self._assign_unnamed(others)
        self.layout.arrange(others, min(self.fills.values(), default=self.head.width))
        self.label_columns = self.layout.labels
        self.ignored = [k for k in others if k not in self.label_columns]
        self._notify(others)

    def _assign_named(self) -> list[int]:
        """Finds the columns that are named after params, and returns the others."""
        others = []
        for k, heading in enumerate(self.headings):
            names = headings.matching(heading, self.params)
            if len(names) > 1:
                hint = "write it exactly as in the model"
                raise ModelError(f"column '{heading}' is ambiguous: it may be {' or '.join(names)}", self.top, hint)
            if names and names[0] in self.fills:
                message = f"duplicate column: {self.fills[names[0]] + 1} and {k + 1} both give '{names[0]}'"
                raise ModelError(message, self.top)
            if names:
                self.fills[store.receiver(self.dataset, names[0], self.top).name] = k
            elif heading or (self.size and any(self.body.columns[k].distinct()[0])) or not (self.size or k):
                others.append(k)
        return others

    def _assign_unnamed(self, others: list[int]) -> list[int]:
        """Finds a param's own column if it goes by another name, and returns those that may hold labels."""
        lacks_value = not self.target.is_set and self.target.name not in self.fills
        needed = self.label_count + lacks_value
        if len(others) > needed and others[1:2] == [1] and self._numbers_rows():
            self.dataset.notify(f"{self.file}: the first column has no name and only counts the rows; it is ignored")
            del others[0]
        if len(others) < needed or (len(others) > needed and self.head.headings is None):
            raise self._wrong_width(len(others), needed)
        if lacks_value:
            column = self.layout.value_column(others)
            if column is None:
                raise self._wrong_width(len(others), needed)
            if column != others[-1]:
                source = f"column {self._title(column)}"
                self.dataset.notify(f"{self.file}: the values of '{self.target.name}' are read from {source}")
            self.fills[self.target.name] = column
            others.remove(column)
        return others

    def _naming(self) -> Naming:
        """A set's labels also go by the names that the params in its table give them."""
        if self.head.headings is None:
            return Naming([()] * self.label_count)
        naming = self.target.naming()
        for name in self.fills if self.target.is_set else ():
            other = self.dataset.signatures[name].naming()
            if other.width == naming.width:
                naming = replace(
                    naming,
                    sets=[mine or theirs for mine, theirs in zip(naming.sets, other.sets)],
                    own=naming.own if any(naming.own) else other.own,
                    declared=[*naming.declared, *other.declared],
                    used=[*naming.used, *other.used],
                )
        return naming

    def _sample(self, column: int) -> list[str]:
        return list(map(self.body.columns[column].cell, range(min(self.size, SAMPLE_ROWS))))

    def _is_key(self, columns: Sequence[int]) -> bool:
        rows = list(zip(*map(self._sample, columns)))
        if len(set(rows)) < len(rows):
            return False
        return not first_duplicate([self.body.columns[k].distinct()[1] for k in columns], self.size)

    def _numbers_rows(self) -> bool:
        """Whether the first column is the index that pandas and R write."""
        if self.head.headings is None or self.headings[0] not in ("", "Unnamed: 0") or not self.size:
            return False
        ends = self.body.columns[0].cell(0), self.body.columns[0].cell(self.size - 1)
        return ends in (("0", str(self.size - 1)), ("1", str(self.size)))

    def _wrong_width(self, found: int, needed: int) -> ModelError:
        self.body.marks.require_values(range(self.head.width))  # the likelier cause
        name, columns = self.target.name, plural(self.label_count, "column")
        wanted = f"{columns} of labels" + ("" if self.target.is_set else " and one of values")
        besides = f" besides {', '.join(self.fills)}" if self.fills else ""
        if found < needed:
            hint = "separate the columns with commas, semicolons or tabs" if self.head.is_delimited else None
        elif self.head.headings is None:
            hint = "add a header row that names the columns"
        else:
            hint = f"write a row per value, and name the column of values '{name}'"
        return ModelError(
            f"'{name}' needs {wanted}, but the table has {plural(found, 'column')}{besides}", self.top, hint
        )

    def _title(self, column: int) -> str:
        return self.sheet.titles([column])

    def _notify(self, candidates: list[int]) -> None:
        notify = self.dataset.notify
        if self.head.has_title:
            notify(f"{self.file}: the text above row {self.head.line} is taken as a title and ignored")
        if not self.head.is_certain and not self.fills.keys() - {self.target.name}:
            notify(f"{self.file}: row {self.head.line} ({', '.join(self.headings)}) is taken as the header")
        if notice := self.layout.notice(candidates):
            notify(f"{self.file}: {notice}")
        if self.ignored:
            notify(f"{self.file}: no param is named like column {self.sheet.titles(self.ignored)}; ignored")

    def _record_doubt(self) -> None:
        """The sets that could rule out the other readings are not known until all data is read."""
        if not self._is_key(self.label_columns) and any(map(self._is_key, self.layout.rivals)):
            raise self.layout.doubt()
        codes = {k: self._labels(k)[0] for k in sorted({k for rival in self.layout.rivals for k in rival})}
        name = next(iter(self.fills), self.target.name) if self.target.computed else self.target.name
        readings = [[codes[k] for k in rival] for rival in self.layout.rivals]
        self.dataset.doubts.append(Doubt(name, readings, self.layout.doubt()))

    def _check_total_formulas(self) -> None:
        """Only the table of a set can make a member of a total. In any other, the set decides."""
        lists_members = self.target.is_set and not self.target.computed
        for total in self.body.marks.total_rows:
            values = {k for k in self.fills.values() if self.body.columns[k].cell(total.row)}
            is_data = not values.isdisjoint(total.typed) or (values and values.isdisjoint(total.sums))
            if lists_members and not is_data:
                message = "this formula sums up other rows, so its row may be a total and not data"
                hint = "delete the row or label it 'Total'; if it is data, replace the formula by its value"
                raise ModelError(message, total.place, hint)
            self.dataset.notify(f"{total.place}: this formula sums up other rows; its row is read as data")

    def _check_last_row(self, columns: list[Floats]) -> None:
        last = self.body.columns[self.label_columns[0]].cell(self.size - 1)
        place = self._placer()(self.size - 1)
        if totals.names_total(last):
            if any(totals.ends_in_sum(values, 1e-3) for values in columns):
                raise ModelError(f"'{last}' is the sum of the rows above, not a row of data", place, "remove the row")
        elif self.body.marks.total_rows or not totals.may_be_unnamed_total(last, columns):
            return
        self.dataset.notify(f"{place}: '{last}' is read as a label; remove the row if it is a sum")

    def _placer(self, rows: Ints | None = None) -> Callable[[int], Place]:
        # The result outlives the table and must not hold on to the file's bytes.
        prefix, lines = self.row_prefix, self.body.lines
        return lambda row: f"{prefix}{lines[row if rows is None else int(rows[row])]}"

    def _cell_error(self, column: int, flagged: Bools, cause: str, hint: str | None = None) -> ModelError:
        return ModelError(f"column {self._title(column)}: {cause}", self._placer()(int(np.argmax(flagged))), hint)

    def _labels(self, column: int) -> tuple[Ints, Bools]:
        """Each row's label, and whether the cell is empty."""
        labels, which = self.body.columns[column].labels(self.head.decimal_mark)
        codes = self.dataset.labels.codes(0 if label is None else label for label in labels)
        return codes[which], _empty([label is not None for label in labels], which)

    def _numbers(self, columns: list[int]) -> dict[int, tuple[Floats, Bools]]:
        plain = {k: self.body.columns[k].plain_numbers(self.head.decimal_mark) for k in columns}
        result = {k: (numbers, np.zeros(self.size, bool)) for k, numbers in plain.items() if numbers is not None}
        if len(result) == len(columns):
            return result
        cells = {k: self.body.columns[k].distinct() for k in columns}
        style = NumberStyle((text for texts, _ in cells.values() for text in texts), self.head.decimal_mark)
        for column, (texts, which) in cells.items():
            numbers: list[float] = []
            try:
                for text in texts:
                    numbers.append(style.read(text) if text else 0.0)
            except ValueError as error:
                raise self._cell_error(column, which == len(numbers), f"{text[:60]!r} {error}") from None
            result[column] = np.array(numbers, np.float64)[which], _empty(texts, which)
        return result

    def store(self) -> None:
        self.body.marks.require_values([*self.label_columns, *self.fills.values()])
        self._check_total_formulas()
        if self.layout.rivals and self.size:
            self._record_doubt()
        keys = []
        for column in self.label_columns:
            codes, empty = self._labels(column)
            if empty.any():
                raise self._cell_error(column, empty, "the label is missing: the cell is empty")
            keys.append(codes)
        if self.target.is_set and not (self.target.computed and self.fills):
            store.receiver(self.dataset, self.target.name, self.file)
            store.store_set(self.dataset, self.target.name, self._set_data(keys))
        else:
            store.check_distinct(self.dataset, next(iter(self.fills)), keys, self.size, self._placer())
        signatures = self.dataset.signatures
        numbers = self._numbers([column for name, column in self.fills.items() if not signatures[name].symbolic])
        if self.size > 1 and keys:
            self._check_last_row([values for values, _ in numbers.values()])
        for name, column in self.fills.items():
            values, empty = numbers[column] if column in numbers else self._labels(column)
            self.dataset.params[name] = self._param_data(signatures[name], keys, values, empty)
        for names in self.dataset.untyped_keys, self.dataset.untyped_values:
            names.update(self.dataset.sets, self.dataset.params)

    def _set_data(self, columns: list[Ints]) -> SetData:
        keys, members = columns[: self.target.arity], columns[self.target.arity :]
        if not keys:
            return SetData([], np.array([self.size]), members, self._placer(), self.file)
        first, which = distinct(keys, self.size)
        order = np.argsort(which, kind="stable")
        return SetData(_taken(keys, first), np.bincount(which), _taken(members, order), self._placer(order), self.file)

    def _param_data(self, signature: Signature, keys: list[Ints], values: Array, empty: Bools) -> ParamData:
        if not empty.any():
            return ParamData(list(keys), values, self._placer())
        if not signature.has_default:
            element = self.dataset.labels.element(signature.name, (int(key[np.argmax(empty)]) for key in keys))
            hint = f"fill it in, or give '{signature.name}' a default in the model"
            raise self._cell_error(self.fills[signature.name], empty, f"{element} is missing: the cell is empty", hint)
        rows = np.flatnonzero(~empty)
        return ParamData(_taken(keys, rows), values[rows], self._placer(rows))

    def near_misses(self) -> NearMisses:
        found = []
        for signature in self.dataset.signatures.values():
            if signature.is_set or signature.computed or signature.skipped or signature.name in self.fills:
                continue
            for column in (*self.ignored, *self.label_columns):
                if fault := self._near_miss(column, signature):
                    message = f"column {self._title(column)} {fault[0]}"
                    found.append((signature.name, ModelError(message, self.top, fault[1])))
        return found

    def _near_miss(self, column: int, param: Signature) -> tuple[str, str] | None:
        heading, name = self.headings[column], param.name
        if name not in self.params:
            if column in self.ignored and heading == name:
                return f"cannot fill '{name}', which is not indexed like this file's rows", "remove or rename it"
            return None
        cells = filter(None, map(self.body.columns[column].cell, range(min(self.size, 20))))
        numeric = any(map(looks_numeric, cells))
        if column in self.ignored:
            suspect = (numeric or param.symbolic) and headings.is_near_miss(heading, name)
        elif self.head.width == 1 and headings.mentions(heading, name) and heading:
            return f"holds the name '{name}' but is one column", "separate the columns with commas, semicolons or tabs"
        else:
            usual = headings.is_usual_heading(heading, self.target.name)
            suspect = bool(self.ignored) and numeric and not usual and headings.is_near_miss(heading, name)
        hint = f"did you mean '{name}'? If not, remove the column or name it differently"
        return (f"is not a param, and nothing else gives '{name}'", hint) if suspect else None


def _empty(cells: Sequence[object], which: Ints) -> Bools:
    return np.zeros(len(which), bool) if all(cells) else np.array([not cell for cell in cells])[which]


def _taken(columns: Iterable[Ints], rows: Ints) -> list[Ints]:
    return [column[rows] for column in columns]
