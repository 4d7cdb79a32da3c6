"""MathProg data: `.dat` files and `data;` sections."""

from __future__ import annotations

import math
import sys
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from modelc.data import store
from modelc.data.dat_tokens import Statement, statements, token_span, unquote
from modelc.data.dataset import Dataset, ParamData, SetData, Signature
from modelc.data.spelling import NUMBER, as_number
from modelc.data.store import plural
from modelc.support.arrays import Floats, offsets
from modelc.support.errors import Place, Span, did_you_mean
from modelc.support.labels import Label
from modelc.syntax.parser import parse_script

# Records are flat lists of token indices, row after row. A slice has None for each `*`.
Slice = list[int | None]


@dataclass
class _SetBlocks:
    """The statements that give one set, or the elements of an indexed set."""

    statements: dict[tuple[int, ...], Span] = field(default_factory=dict)
    counts: list[int] = field(default_factory=list)
    codes: list[int] = field(default_factory=list)
    marks: list[int] = field(default_factory=list)  # a token of each member


def read_dat(dataset: Dataset, section: Span) -> None:
    reader = _Reader(dataset)

    def read_script(place: Span) -> int:
        let, end = parse_script(place, dataset.notify)
        dataset.lets.extend(filter(None, [let]))
        return end

    for number, statement in enumerate(statements(section, read_script)):
        if statement.accept("set"):
            reader.set_statement(statement)
        elif statement.accept("param") or statement.accept("var"):
            reader.param_statement(statement)
        elif number or statement.tokens != ["data", ";"]:
            raise statement.unexpected("'set', 'param', 'var' or 'end'")
    for name, blocks in reader.sets.items():
        store.store_set(dataset, name, _set_data(dataset.signatures[name], blocks))


def _set_data(signature: Signature, blocks: _SetBlocks) -> SetData:
    spans, counts = list(blocks.statements.values()), np.array(blocks.counts, np.int64)
    starts = offsets(counts).tolist()
    keys = [np.array(column, np.int64) for column in zip(*blocks.statements)]
    members = [np.array(blocks.codes[k :: signature.dimen], np.int64) for k in range(signature.dimen)]
    marks = np.array(blocks.marks, np.int64)

    def place(member: int) -> Place:
        return token_span(spans[bisect_right(starts, member) - 1], int(marks[member]))

    return SetData(keys, counts, members, place, token_span(spans[0], 1))


class _Reader:
    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset
        self.sets: dict[str, _SetBlocks] = {}
        self._param_statements: dict[str, Span] = {}
        self._codes: dict[str, int] = {}

    def set_statement(self, statement: Statement) -> None:
        signature = self._receiver(statement, is_set=True)
        if signature.skipped:
            return
        subscripts: list[int] = []
        if statement.accept("["):
            subscripts = statement.items(commas=True)
            statement.expect("]")
        if len(subscripts) != signature.arity:
            message = f"set '{signature.name}' takes {plural(signature.arity, 'subscript')}, not {len(subscripts)}"
            raise statement.error(message, 1)
        self._add_set(statement, signature, subscripts, _records(statement, signature))

    def param_statement(self, statement: Statement) -> None:
        default = _default(statement)
        if default is not None or statement.peek() == ":":
            statement.expect(":")
            self._tabbing(statement, default)
        else:
            signature = self._receiver(statement, is_set=False)
            if not signature.skipped:
                default = _default(statement)
                self._add_param(statement, signature, _records(statement, signature), default)

    def _tabbing(self, statement: Statement, default: int | None) -> None:
        statement.accept(",")
        index_set = None
        if statement.peek(1) == ":":
            index_set = self._receiver(statement, is_set=True)
            if index_set.arity:
                raise statement.error(f"'{index_set.name}' is an indexed set and cannot head a table", 2)
            statement.expect(":")
        params: list[Signature] = []
        arity = index_set.dimen if index_set and not index_set.skipped else 0
        while not params or not statement.accept(":="):
            at = statement.position
            params.append(self._receiver(statement, is_set=False))
            if not params[-1].skipped:
                arity = arity or max(1, params[-1].arity)
                if params[-1].arity != arity:
                    found = plural(params[-1].arity, "subscript")
                    raise statement.error(f"'{params[-1].name}' takes {found}, but this table's rows have {arity}", at)
            statement.accept(",")
        if not arity:  # all of it is for statements after `solve`
            return
        statement.accept(",")
        width = arity + len(params)
        cells = _whole_rows(statement, statement.items(commas=True), width)
        statement.expect(";")
        rows = [cells[start : start + width] for start in range(0, len(cells), width)]
        if index_set and not index_set.skipped:
            self._add_set(statement, index_set, [], [index for row in rows for index in row[:arity]])
        for column, signature in enumerate(params, arity):
            if signature.skipped:
                continue
            given = (row for row in rows if unquote(statement.tokens[row[column]]) != ".")
            self._add_param(statement, signature, [k for row in given for k in (*row[:arity], row[column])], default)

    def _receiver(self, statement: Statement, is_set: bool) -> Signature:
        kind = "set" if is_set else "param"
        index = statement.item(f"the name of a {kind}")
        name = unquote(statement.tokens[index])
        if not is_set and name in self.dataset.variables:
            return self.dataset.variables[name]
        if statement.tokens[0] == "var" and not is_set and name not in self.dataset.signatures:
            hint = did_you_mean(name, self.dataset.variables)
            raise statement.error(f"the model has no variable '{name}' that takes a start value", index, hint)
        if refused := store.refusal(self.dataset, name):
            raise statement.error(refused[0], index, refused[1])
        signature = self.dataset.signatures[name]
        if signature.is_set != is_set:
            raise statement.error(f"'{name}' is a {store.kind_of(signature)}, not a {kind}", index)
        return signature

    def _add_set(self, statement: Statement, signature: Signature, subscripts: list[int], records: list[int]) -> None:
        blocks = self.sets.setdefault(signature.name, _SetBlocks())
        key = tuple(self._label_codes(statement, subscripts))
        if earlier := blocks.statements.get(key):
            element = self.dataset.labels.element(signature.name, key)
            raise statement.error(f"duplicate data: {element} is already given at {earlier.file_line}", 1)
        blocks.statements[key] = statement.span
        blocks.counts.append(len(records) // signature.dimen)
        blocks.codes += self._label_codes(statement, records)
        # The last token written, since the others may belong to a slice or a table's heading.
        blocks.marks += map(max, zip(*(records[k :: signature.dimen] for k in range(signature.dimen))))

    def _add_param(self, statement: Statement, signature: Signature, records: list[int], default: int | None) -> None:
        name, width, span = signature.name, signature.arity + 1, statement.span
        if earlier := self._param_statements.get(name):
            raise statement.error(f"duplicate data: '{name}' is already given at {earlier.file_line}", 1)
        self._param_statements[name] = span
        keys = [np.array(self._label_codes(statement, records[k::width]), np.int64) for k in range(signature.arity)]
        cells = records[signature.arity :: width]
        marks = np.array(cells, np.int64)
        data = ParamData(
            keys,
            np.array(self._label_codes(statement, cells), np.int64)
            if signature.symbolic
            else _numbers(statement, cells, name),
            lambda row: token_span(span, int(marks[row])),
        )
        if default is not None:
            store.check_default(signature, token_span(span, default))
            symbolic = signature.symbolic
            data.default = _label(statement, default) if symbolic else float(_numbers(statement, [default], name)[0])
        if name in self.dataset.variables:
            store.check_distinct(self.dataset, name, keys, len(cells), data.place)
            self.dataset.starts[name] = data
        else:
            store.store_param(self.dataset, name, data)

    def _label_codes(self, statement: Statement, indices: list[int]) -> list[int]:
        tokens, known = statement.tokens, self._codes
        for index in indices:
            if tokens[index] not in known:
                known[tokens[index]] = self.dataset.labels.code(_label(statement, index))
        return [known[tokens[index]] for index in indices]


def _default(statement: Statement) -> int | None:
    if unquote(statement.peek()) != "default":
        return None
    statement.position += 1
    return statement.item("the default value")


def _records(statement: Statement, signature: Signature) -> list[int]:
    """The rest of a statement: the members of a set, or the subscripts and values of a param."""
    size, values = (signature.dimen, 0) if signature.is_set else (signature.arity, 1)
    opening, closing = "()" if signature.is_set else "[]"
    current: Slice = [None] * size
    records: list[int] = []
    transposed = False
    while True:
        statement.accept(",")
        if statement.accept(";"):
            return records
        if statement.at_item():
            width = current.count(None) + values
            if not width:
                raise statement.unexpected("'(' or ';' after a complete tuple")
            records += _fill(current, _whole_rows(statement, statement.items(commas=True), width), width)
        elif statement.peek() == "(" and unquote(statement.peek(1)) == "tr" and statement.peek(2) == ")":
            transposed = True
            statement.position += 3
            statement.accept(":")
            records += _table(statement, signature, current, transposed)
        elif statement.accept(":"):
            records += _table(statement, signature, current, transposed)
        elif statement.accept(opening):
            current, transposed = _slice(statement, signature.name, size, closing), False
            if signature.is_set and None not in current:
                records += [index for index in current if index is not None]
        elif not statement.accept(":="):
            raise statement.unexpected(f"data for '{signature.name}' or ';'")


def _slice(statement: Statement, name: str, size: int, closing: str) -> Slice:
    start = statement.position - 1
    parts: Slice = []
    while not parts or statement.accept(","):
        parts.append(None if statement.accept("*") else statement.item("a label or '*'"))
    if not statement.accept(closing):
        raise statement.unexpected(f"',' or '{closing}'")
    if len(parts) != size:
        raise statement.error(f"'{name}' takes {plural(size, 'label')} here, not {len(parts)}", start)
    return parts


def _table(statement: Statement, signature: Signature, current: Slice, transposed: bool) -> list[int]:
    if current.count(None) != 2:
        message = f"a table gives 2 labels, but '{signature.name}' takes {current.count(None)} here"
        hint = statement.run_on_hint() or "fix the others with a slice, such as [*,*,a] or (*,*,a)"
        raise statement.error(message, statement.position - 1, hint)
    heading = statement.items(commas=False)
    statement.expect(":=")
    cells = statement.items(commas=False)
    if len(cells) % (len(heading) + 1) and statement.peek() == ",":
        raise statement.error("a table's row takes no commas", hint="write decimals with a point")
    _whole_rows(statement, cells, len(heading) + 1)
    found: list[int] = []
    for start in range(0, len(cells), len(heading) + 1):
        for position, column in enumerate(heading, start + 1):
            pair = (column, cells[start]) if transposed else (cells[start], column)
            entry = unquote(statement.tokens[cells[position]])
            if not signature.is_set:
                found += (*pair, cells[position]) if entry != "." else ()
            elif entry == "+":
                found += pair
            elif entry != "-":
                raise statement.error(f"expected '+' or '-', not '{entry}'", cells[position])
    return _fill(current, found, 2 if signature.is_set else 3)


def _whole_rows(statement: Statement, cells: list[int], width: int) -> list[int]:
    if lacking := -len(cells) % width:
        message = f"{plural(lacking, 'item')} missing: each record here has {width}, and the last starts with this one"
        hint = statement.run_on_hint() or "a label or value may be missing in an earlier record"
        raise statement.error(message, cells[lacking - width], hint)
    return cells


def _fill(current: Slice, cells: list[int], width: int) -> list[int]:
    """Records of `width` cells, completed with the fixed labels of a slice."""
    stars = current.count(None)
    if stars == len(current):
        return cells
    rows, template = len(cells) // width, current + [None] * (width - stars)
    free = (cells[k::width] for k in range(width))
    columns: list[Sequence[int]] = [next(free) if index is None else [index] * rows for index in template]
    return [index for row in zip(*columns) for index in row]


def _label(statement: Statement, index: int) -> Label:
    token = statement.tokens[index]
    if not NUMBER.fullmatch(token):
        return unquote(token)
    if math.isinf(number := float(token)):
        raise statement.error(f"the number {token} is too large", index, "if it is a label, put it in quotes")
    return number if abs(number) >= sys.float_info.min else 0


def _numbers(statement: Statement, indices: list[int], name: str) -> Floats:
    numbers = [as_number(statement.tokens[index]) for index in indices]
    if None in numbers:
        index = indices[numbers.index(None)]
        message = f"'{name}' takes numbers, but {_label(statement, index)!r} is not a number"
        hint = "remove the quotes" if NUMBER.fullmatch(unquote(statement.tokens[index])) else statement.run_on_hint()
        raise statement.error(message, index, hint)
    return np.array(numbers, np.float64)
