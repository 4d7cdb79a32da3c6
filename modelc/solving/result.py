"""The answer of a solve, always in terms of the model as written."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from modelc.ir.model import Model
from modelc.solving.check import Verdict
from modelc.solving.domain import Domains, NoSuchValue, as_key
from modelc.solving.gap import relative_gap
from modelc.support.arrays import Floats, first_true
from modelc.support.errors import ModelError, did_you_mean
from modelc.support.joins import KeyIndex
from modelc.support.labels import Key, Label
from modelc.support.tolerances import EXACT_GAP

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "no_solution"]


@dataclass(frozen=True)
class Cause:
    """A constraint or bound of a conflict, or a variable that runs away."""

    name: str  # with its subscripts: need[2]
    kind: str  # constraint, lower bound, upper bound; or rises, falls
    place: str  # file:line
    text: str = ""


@dataclass(frozen=True)
class GapTerm:
    """A term of the source whose relaxation keeps the gap open."""

    text: str
    place: str  # file:line
    share: float  # of the error of all terms


@dataclass(frozen=True)
class Result:
    """`variables` maps each variable's name to its nonzero values by subscripts; a scalar's stands under `()`."""

    status: Status
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    max_violation: float | None = None
    variables: dict[str, dict[Key, float]] = field(default_factory=dict, repr=False)
    conflict: tuple[Cause, ...] = ()
    conflict_is_minimal: bool = False
    conflict_relies_on: tuple[Cause, ...] = ()  # bounds without which its terms cannot be linearized
    runaway: tuple[Cause, ...] = ()
    interrupted: bool = False
    reason: str | None = field(default=None, kw_only=True)  # why nothing stronger was proved, unless time ran out
    # What found the "solution" and what gave the "proof": a strategy, with the back end or other worker in brackets.
    decided_by: dict[str, str] = field(default_factory=dict, compare=False, kw_only=True)
    solver: str | None = field(default=None, compare=False, kw_only=True)  # the back end that the model went to
    gap_terms: tuple[GapTerm, ...] = field(default=(), compare=False, kw_only=True)  # of a solve that has stalled
    _gap_wanted: float = field(default=0.0, repr=False, compare=False, kw_only=True)
    _domains: Domains | None = field(default=None, repr=False, compare=False, kw_only=True)

    @property
    def has_solution(self) -> bool:
        return self.status in ("optimal", "feasible")

    def value(self, name: str, *index: Label | Sequence[Label]) -> float:
        """The subscripts may come one by one, or as one tuple."""
        if name not in self.variables:
            if not self.has_solution:
                raise NoSuchValue(f"there is no value of '{name}': the status is {self.status}")
            raise NoSuchValue(f"there is no variable '{name}'", hint=did_you_mean(str(name), self.variables))
        key = as_key(index)
        if key in self.variables[name]:
            return self.variables[name][key]
        return self._domains.unlisted(name, key) if self._domains else 0.0

    def appendix(self) -> tuple[str, str, list[list[str]]]:
        """A heuristic's own table, for the text: its title, < or > for each column, and its headings and rows."""
        return "", "", []

    def to_json(self) -> dict[str, object]:
        """What `modelc solve --json` prints."""
        keys = ("status", "objective", "bound", "gap", "max_violation")
        result: dict[str, object] = {key: getattr(self, key) for key in keys}
        result |= {"variables": values_as_json(self.variables), "decided_by": dict(self.decided_by)}
        if self.solver:
            result["solver"] = self.solver
        if self.gap_terms:
            result["gap_terms"] = list(map(vars, self.gap_terms))
        if self.reason:
            result["reason"] = self.reason
        if self.conflict:
            result |= {"conflict": list(map(vars, self.conflict)), "conflict_is_minimal": self.conflict_is_minimal}
        if self.conflict_relies_on:
            result["conflict_relies_on"] = list(map(vars, self.conflict_relies_on))
        if self.runaway:
            result["runaway"] = list(map(vars, self.runaway))
        return result


def stops_short(result: Result) -> str:
    """`within 5%` for an optimum that is proved only to a wider gap than an exact model gets; otherwise nothing."""
    if result.status != "optimal" or result.gap is None or result.gap <= EXACT_GAP:
        return ""
    return f"within {100 * max(result._gap_wanted, result.gap):.3g}%"


def values_as_json(variables: Mapping[str, Mapping[Key, float]]) -> dict[str, object]:
    return {
        name: values[()] if () in values else [[*key, value] for key, value in values.items()]
        for name, values in variables.items()
    }


def named_values(model: Model, point: Floats) -> dict[str, dict[Key, float]]:
    """A scalar is listed even at 0. A defined variable that has no value at the point is left out."""
    result = {}
    for name, variable in model.variables.items():
        with np.errstate(all="ignore"):
            values = variable.values(point)
        keys = variable.family.keys
        shown = np.flatnonzero(np.isfinite(values) & ((values != 0) | (not keys)))
        numbers = [
            int(value) if value.is_integer() and abs(value) < 1e15 else value for value in values[shown].tolist()
        ]
        result[name] = dict(zip(model.labels.tuples([key[shown] for key in keys], len(shown)), numbers))
    return result


def solution(model: Model, best: Verdict, bound: float | None = None, gap_wanted: float = 0.0) -> Result:
    gap = None if bound is None else relative_gap(best.objective, bound)
    status: Status = "optimal" if gap is not None and gap <= gap_wanted else "feasible"
    values, domains = named_values(model, best.point), Domains(model, best.point)
    return Result(
        status, best.objective, bound, gap, best.max_violation, values, _gap_wanted=gap_wanted, _domains=domains
    )


def point_of(model: Model, variables: Mapping[str, Mapping[Key, float]]) -> Floats:
    """The inverse of `named_values`. What is not given is 0; defined variables are computed, so theirs are ignored."""
    point = np.zeros(len(model.lower))
    for name, values in variables.items():
        variable = model.variables.get(name)
        if variable is None:
            raise ModelError(f"{model.name} has no variable '{name}'", hint=did_you_mean(name, model.variables))
        keys, given = variable.family.keys, list(values)
        if (wrong := next((key for key in given if len(key) != len(keys)), None)) is not None:
            raise ModelError(f"'{name}' takes {len(keys)} subscripts, not {len(wrong)}")
        codes = [model.labels.codes(key[k] for key in given) for k in range(len(keys))]
        elements = KeyIndex(keys, variable.family.size).find(codes, len(given))
        if (k := first_true(elements < 0)) is not None:
            raise ModelError(f"{model.labels.element(name, [column[k] for column in codes])} does not exist")
        if variable.forms is None:
            point[variable.first + elements] = list(values.values())
    return point
