"""Numbers in the file that will hurt a solver, each with the source line that made it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from modelc.api.compiled import Build
from modelc.report.algebra import printable
from modelc.report.costs import lineages
from modelc.report.summary import WIDE_RANGE, coefficient_range
from modelc.support.arrays import Bools, Floats, Ints, group_argmax, group_max, group_min
from modelc.support.errors import Span

_DROPPED = 1e-9  # HiGHS ignores coefficients up to this size
_INTEGER_TOLERANCE = 1e-6
_LEAKING = 1e5
_WIDE_ROW = 1e7
_HUGE = 1e10  # the spacing of doubles here is about a solver's feasibility tolerance
_MAX_OF_A_KIND = 10


class Hazard(NamedTuple):
    span: Span
    problem: str
    remedy: str


class _Survey:
    def __init__(self, build: Build) -> None:
        lowered = build.lowered
        self._model = lowered.model
        self._matrix = lowered.matrix
        self._rows = np.flatnonzero(lowered.rows)
        self._columns = np.flatnonzero(lowered.columns)
        self._written, self._roots = lineages(self._model)
        self._sizes = np.abs(self._matrix.rows.coefficient)
        self._narrow = "narrow the bounds behind it" + ("" if build.written.is_linear else ", or try --tighten")

    def _name(self, number: int, is_row: bool) -> str:
        return printable(self._model.describe(int((self._rows if is_row else self._columns)[number]), is_row))

    def _term(self, term: int) -> str:
        forms = self._matrix.rows
        column = self._name(forms.column[term], False)
        row = self._name(forms.row[term], True)
        return f"{self._sizes[term]:.3g} on {column} in {row}"

    def _worst(self, faulty: Bools, badness: Floats, owners: Ints, is_row: bool) -> Iterator[tuple[int, Span, str]]:
        """The worst case of each statement or term, with its place and the number of cases like it."""
        cases = np.flatnonzero(faulty)
        roots = self._roots[is_row][(self._rows if is_row else self._columns)[owners[cases]]]
        worst = group_argmax(roots, badness[cases], len(self._written))
        counts = np.bincount(roots)
        for root in sorted(np.flatnonzero(counts), key=lambda root: -badness[cases[worst[root]]])[:_MAX_OF_A_KIND]:
            more = f" ({counts[root] - 1:,} more like it)" if counts[root] > 1 else ""
            yield int(cases[worst[root]]), self._written[root].span, more

    def whole_matrix(self) -> Iterator[Hazard]:
        sizes = coefficient_range(self._matrix)
        if sizes and sizes[1] > WIDE_RANGE * sizes[0]:
            ratio = f"the coefficients span a factor of {sizes[1] / sizes[0]:.1e}"
            for word, term in (("smallest", self._sizes.argmin()), ("largest", self._sizes.argmax())):
                span = self._model.span_of(int(self._rows[self._matrix.rows.row[term]]), True)
                remedy = self._narrow if word == "largest" else "choose units that bring it nearer to 1"
                yield Hazard(span, f"{ratio}; the {word} is {self._term(int(term))}", remedy)

    def coefficients(self) -> Iterator[Hazard]:
        forms = self._matrix.rows
        sizes = self._sizes
        for term, span, more in self._worst(sizes <= _DROPPED, -sizes, forms.row, True):
            yield Hazard(
                span,
                f"solvers may drop the coefficient {self._term(term)}{more}",
                "choose units that bring it nearer to 1",
            )
        least, most = (pick(forms.row, sizes, len(forms)) for pick in (group_min, group_max))
        leaks = self._matrix.integer[forms.column] & (sizes >= _LEAKING * np.maximum(least[forms.row], 1))
        for term, span, more in self._worst(leaks, sizes, forms.row, True):
            shift = sizes[term] * _INTEGER_TOLERANCE
            leak = f"a solver's integer tolerance of {_INTEGER_TOLERANCE:g} moves the row by {shift:.2g}"
            yield Hazard(span, f"with the coefficient {self._term(term)}, {leak}{more}", self._narrow)
        for term, span, more in self._worst((sizes >= _HUGE) & ~leaks, sizes, forms.row, True):
            yield Hazard(span, f"the coefficient {self._term(term)} is very large{more}", "choose smaller numbers")
        for row, span, more in self._worst(most > _WIDE_ROW * least, most / least, np.arange(len(forms)), True):
            problem = f"{self._name(row, True)} mixes coefficients from {least[row]:.3g} to {most[row]:.3g}{more}"
            yield Hazard(span, problem, "the small terms drown in the tolerance of the large; rescale their variables")

    def limits(self) -> Iterator[Hazard]:
        matrix = self._matrix
        for is_row, ends in ((True, (matrix.row_lower, matrix.row_upper)), (False, (matrix.lower, matrix.upper))):
            sizes = np.maximum(*np.nan_to_num(np.abs(ends), posinf=0.0))
            for k, span, more in self._worst(sizes >= _HUGE, sizes, np.arange(len(sizes)), is_row):
                problem = f"{self._name(k, is_row)} has a bound of size {sizes[k]:.3g}{more}"
                yield Hazard(span, problem, "if it stands for no limit, leave it out; otherwise change the units")

    def objective(self) -> Iterator[Hazard]:
        sizes = np.abs(self._matrix.cost[self._matrix.cost != 0])
        family = self._model.objective_family
        if family and len(sizes) and (sizes.max() > WIDE_RANGE * sizes.min() or not 1e-6 < sizes.max() < _HUGE):
            problem = f"the objective's coefficients run from {sizes.min():.3g} to {sizes.max():.3g}"
            yield Hazard(family.span, problem, "a solver tells costs apart only to about 1e-7; bring them nearer to 1")


def hazards(build: Build) -> list[Hazard]:
    survey = _Survey(build)
    with np.errstate(all="ignore"):
        return [*survey.whole_matrix(), *survey.coefficients(), *survey.limits(), *survey.objective()]
