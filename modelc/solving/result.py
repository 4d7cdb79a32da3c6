"""The answer of a solve, always in terms of the model as written."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from modelc.ir.family import Axis, cells_of
from modelc.ir.model import Model
from modelc.solving.check import Verdict, measure
from modelc.solving.domain import Domains, NoSuchValue, as_key
from modelc.solving.gap import relative_gap
from modelc.solving.output.solved import Solved
from modelc.support.arrays import Floats, first_true
from modelc.support.errors import ModelError, did_you_mean
from modelc.support.joins import KeyIndex
from modelc.support.labels import Key, Label
from modelc.support.tolerances import EXACT_GAP

if TYPE_CHECKING:
    import pandas

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "no_solution"]

_STATUSES = {
    "feasible": "feasible, but not proved optimal",
    "no_solution": "no_solution: none was found, and none was ruled out",
}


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
    reason: str | None = field(default=None, kw_only=True)  # why nothing stronger was proved
    # What found the "solution" and what gave the "proof": a strategy, with the back end or other worker in brackets.
    decided_by: dict[str, str] = field(default_factory=dict, compare=False, kw_only=True)
    solver: str | None = field(default=None, compare=False, kw_only=True)  # the back end that the model went to
    gap_terms: tuple[GapTerm, ...] = field(default=(), compare=False, kw_only=True)  # of a solve that has stalled
    _gap_wanted: float = field(default=0.0, repr=False, compare=False, kw_only=True)
    _with_offsets: frozenset[str] = field(default=frozenset(), kw_only=True, repr=False, compare=False)
    _domains: Domains | None = field(default=None, repr=False, compare=False, kw_only=True)
    _solved: Solved | None = field(default=None, repr=False, compare=False, kw_only=True)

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

    @property
    def _solution(self) -> Solved:
        if self._solved is None:
            cause = "it does not come from a solve" if self.has_solution else f"the status is {self.status}"
            raise NoSuchValue(f"this result has no values to give: {cause}")
        return self._solved

    def frame(self, name: str) -> pandas.DataFrame:
        """A row for each element, with a column for each index and `value`; for a constraint, `dual` and `slack`."""
        try:
            import pandas
        except ImportError:
            raise ModelError("frame needs pandas", hint="install it with: pip install pandas") from None
        table = self._solution.table(name, ["dual", "slack"] if name in self._solution.constraints else ["value"])
        return pandas.DataFrame({**table.labels, **table.numbers})

    def array(self, name: str) -> Floats:
        """With an axis for each set of the variable's domain, as `modelc.dense` takes it."""
        return self._solution.array(name)

    def dual(self, name: str, *index: Label | Sequence[Label]) -> float:
        """By how much the objective changes for each unit that is added to the constraint's right side."""
        return self._solution.number(name, "dual", as_key(index))

    def slack(self, name: str, *index: Label | Sequence[Label]) -> float:
        return self._solution.number(name, "slack", as_key(index))

    def reduced_cost(self, name: str, *index: Label | Sequence[Label]) -> float:
        """By how much the objective changes for each unit that the variable is made to rise."""
        return self._solution.number(name, "reduced_cost", as_key(index))

    @property
    def duals_of(self) -> str:
        """`lp`, or what makes an LP of the model: `integers fixed`, `tangents`, or both."""
        return self._solution.duals.of

    def duals_json(self) -> dict[str, object]:
        """What `--duals` adds to `to_json`."""
        listed: dict[str, dict[str, dict[Key, float | None]]] = {"dual": {}, "slack": {}, "reduced_cost": {}}
        for table in self._solution.tables(with_duals=True):
            keys = self._solution.keys(table.name)
            for quantity in listed.keys() & table.numbers.keys():
                pairs = zip(keys, table.numbers[quantity].tolist())
                listed[quantity][table.name] = {k: n if math.isfinite(n) else None for k, n in pairs if n or not k}
        return {"duals_of": self.duals_of} | {f"{name}s": values_as_json(own) for name, own in listed.items()}

    def facts(self) -> list[tuple[str, str]]:
        """The head of the result, for a reader."""
        status = _STATUSES.get(self.status, f"{self.status} {stops_short(self)}".strip())
        facts = [("status", status + " (interrupted)" * self.interrupted)]
        facts += [(key, f"{value:.8g}") for key in ("objective", "bound") if (value := getattr(self, key)) is not None]
        if self.gap is not None:
            facts.append(("gap", f"{100 * self.gap:.3g}%"))
        if self.max_violation is not None:
            facts.append(("check", f"holds in the model as written; largest violation {self.max_violation:.2g}"))
        facts += [("solver", self.solver)] if self.solver else []
        facts += [(credit(self, key), source) for key, source in self.decided_by.items()]
        return facts + ([("reason", self.reason)] if self.reason else [])

    def _repr_html_(self) -> str:
        from modelc.solving.output.display import result_html

        return result_html(self)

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


def credit(result: Result, key: str) -> str:
    """The label of an entry of `decided_by`. Beside an open gap, "proved by" would read as if the optimum were."""
    if key == "solution":
        return "found by"
    return "bound by" if result.status in ("feasible", "no_solution") else "proved by"


def stops_short(result: Result) -> str:
    """`within 5%` for an optimum that is proved only to a wider gap than an exact model gets; otherwise nothing."""
    if result.status != "optimal" or result.gap is None or result.gap <= EXACT_GAP:
        return ""
    return f"within {100 * max(result._gap_wanted, result.gap):.3g}%"


def values_as_json(variables: Mapping[str, Mapping[Key, float | None]]) -> dict[str, object]:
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
        listed = np.flatnonzero(np.isfinite(values) & ((values != 0) | (not keys)))
        numbers = [
            int(value) if value.is_integer() and abs(value) < 1e15 else value for value in values[listed].tolist()
        ]
        result[name] = dict(zip(model.labels.tuples([key[listed] for key in keys], len(listed)), numbers))
    return result


def solution(model: Model, best: Verdict, bound: float | None = None, gap_wanted: float = 0.0) -> Result:
    """`model` is as written. The verdict's may be measured from an origin."""
    point = best.written_point[: len(model.lower)]
    violation = (best if best.model.origin is None else measure(model, point)).max_violation
    gap = None if bound is None else relative_gap(best.objective, bound)
    status: Status = "optimal" if gap is not None and gap <= gap_wanted else "feasible"
    result = Result(status, best.objective, bound, gap, violation, named_values(model, point))
    if (origin := best.model.origin) is not None:
        names = (name for name, variable in model.variables.items() if variable.forms is None)
        result = replace(result, _with_offsets=frozenset(n for n in names if origin[model.variables[n].columns].any()))
    return replace(result, _gap_wanted=gap_wanted, _domains=Domains(model, point), _solved=Solved(model, point))


def shown(result: Result, name: str, value: float) -> str:
    """A variable's value for a reader. Beside an offset, eight digits would hide all that matters."""
    return f"{value + 0.0:.{15 if name in result._with_offsets else 8}g}"


def with_axes(result: Result, axes: Mapping[str, Sequence[Axis]]) -> Result:
    """The sets behind the subscripts are known only to the expansion."""
    return replace(result, _solved=replace(result._solved, axes=axes)) if result._solved else result


def point_of(model: Model, variables: Mapping[str, Mapping[Key, float]]) -> Floats:
    """The inverse of `named_values`. What is not given is 0; defined variables are computed, so theirs are ignored."""
    point = np.zeros(len(model.lower))
    for name, values in variables.items():
        variable = model.variables.get(name)
        if variable is None:
            raise ModelError(f"{model.name} has no variable '{name}'", hint=did_you_mean(name, model.variables))
        keys = variable.family.keys
        given = list(values)
        if (wrong := next((key for key in given if len(key) != len(keys)), None)) is not None:
            raise ModelError(f"'{name}' takes {len(keys)} subscripts, not {len(wrong)}")
        codes = [model.labels.codes(key[k] for key in given) for k in range(len(keys))]
        elements = KeyIndex(keys, variable.family.size).find(codes, len(given))
        is_unused = np.all([cells >= 0 for cells in cells_of(variable.axes, codes)], axis=0) & bool(variable.axes)
        if (k := first_true((elements < 0) & ~is_unused)) is not None:
            raise ModelError(f"{model.labels.element(name, [column[k] for column in codes])} does not exist")
        if variable.forms is None:
            point[variable.first + elements[elements >= 0]] = np.array(list(values.values()), float)[elements >= 0]
    return point
