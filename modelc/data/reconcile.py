"""Matches labels that were written without a type to the members of their sets: `7` to '7' or '007', and back."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from modelc.data import store
from modelc.data.dataset import Dataset, Signature
from modelc.data.spelling import NUMBER
from modelc.support.arrays import Ints
from modelc.support.labels import INTERNED, Labels, as_text, show

_LONGEST = 15  # characters; longer numerals may differ and still be the same float


def reconcile(dataset: Dataset, names: Iterable[str] | None = None) -> None:
    """In the order of declaration, so that a set is settled before anything that lies in it."""
    numerals = _numerals(dataset.labels) if dataset.untyped_keys else {}
    for name in (names or dataset.signatures) if numerals else ():
        if name in dataset.untyped_keys:
            _Matcher(dataset, numerals, name).settle(dataset.signatures[name])


def twins(labels: Labels, codes: Ints) -> Ints:
    """With each text that spells a number as that number."""
    numerals, (distinct, which) = _numerals(labels), np.unique(codes, return_inverse=True)
    return np.array([numerals.get(code, code) for code in distinct.tolist()], np.int64)[which]


def _numerals(labels: Labels) -> dict[int, int]:
    return {
        INTERNED + k: labels.code(float(text))
        for k, text in enumerate(list(labels.interned))
        if isinstance(text, str) and len(text) <= _LONGEST and NUMBER.fullmatch(text) and np.isfinite(float(text))
    }


class _Matcher:
    def __init__(self, dataset: Dataset, numerals: dict[int, int], name: str) -> None:
        """`numerals` maps the code of each text that spells a number to the code of that number."""
        self.dataset, self.numerals, self.name = dataset, numerals, name

    def settle(self, signature: Signature) -> None:
        dataset, name = self.dataset, self.name
        if data := dataset.sets.get(name):
            if name in dataset.untyped_values:
                data.members = self._columns(data.members, signature.within)
            data.keys = self._columns(data.keys, signature.over)
            store.check_distinct(dataset, name, data.keys, len(data.counts), lambda _: data.origin)
            store.store_set(dataset, name, data)
        elif param := dataset.params.get(name):
            if signature.symbolic and name in dataset.untyped_values:
                param.values = self._columns([param.values], signature.within)[0]
            param.keys = self._columns(param.keys, signature.over)
            store.store_param(dataset, name, param)

    def _columns(self, columns: list[Ints], set_names: Sequence[str]) -> list[Ints]:
        domain: list[tuple[str, Ints | None]] = []
        for name in set_names:
            given = self.dataset.sets.get(name)
            domain += [(name, given.members[k] if given else None) for k in range(self.dataset.signatures[name].dimen)]
        if len(domain) != len(columns):
            return columns
        return [
            column if members is None else self._matched(column, members, name)
            for column, (name, members) in zip(columns, domain)
        ]

    def _matched(self, column: Ints, members: Ints, set_name: str) -> Ints:
        strays = np.flatnonzero(~np.isin(column, members))
        if not len(strays):
            return column
        spellings: dict[int, list[int]] = {}
        for member in np.unique(members).tolist():
            spellings.setdefault(self.numerals.get(member, member), []).append(member)
        written, which = np.unique(column[strays], return_inverse=True)
        meant, example = written.copy(), None
        for k, code in enumerate(written.tolist()):
            twins = spellings.get(self.numerals.get(code, code), [])
            # Two different texts, such as 01 and 001, were both written on purpose.
            if len(twins) == 1 and not (code in self.numerals and twins[0] in self.numerals):
                meant[k] = twins[0]
                old, new = map(self.dataset.labels.label, (code, twins[0]))
                if as_text(old) != as_text(new):
                    example = example or f"{as_text(old)} is taken as {show(new)}"
        if example:
            self.dataset.notify(f"labels in the data for '{self.name}' are matched to {set_name} by value: {example}")
        column = column.copy()
        column[strays] = meant[which]
        return column
