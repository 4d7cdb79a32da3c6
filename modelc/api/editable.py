"""A compiled model that is relaxed, narrowed and solved again, many times over."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from modelc.api.compiled import CompiledModel, build_of
from modelc.ir.evaluation import complete
from modelc.ir.family import Derived
from modelc.ir.matrix import lower
from modelc.ir.model import Model, Variable
from modelc.passes.presolve.bound_tightening import with_units
from modelc.solving.backends.warm_start import WarmSolver
from modelc.solving.domain import as_key
from modelc.solving.gap import Score
from modelc.solving.local.repair import Repairer
from modelc.solving.result import Result, solution, with_axes
from modelc.support.arrays import Bools, Floats, Ints
from modelc.support.errors import ModelError, did_you_mean
from modelc.support.labels import Key, Label, show
from modelc.support.tolerances import EXACT_GAP, ROUNDING, SAME, WHOLE_DATA

Index = Key | Label


@dataclass(frozen=True, eq=False)
class _Solved:
    """What the last solve found, and the edits under which it did."""

    point: Floats
    objective: float
    lower: Floats
    upper: Floats


class EditableModel:
    """The linear problem of a compiled model, held in HiGHS. `fix` and `bound` take a tuple, or one label.

    Edits can only narrow the declared bounds, because every big-M and approximation was derived from them.
    """

    def __init__(self, model: CompiledModel) -> None:
        if not isinstance(model, CompiledModel):
            raise ModelError("EditableModel takes a compiled model", hint="call modelc.compile first")
        model = CompiledModel(build_of(model).with_every_column())
        build = build_of(model).from_offsets()
        build.require_every_solution()
        self._model = model
        self._written = with_units(build.written)
        self._lowered = lower(build.linear)
        self._gap = build.settings.eps if self._lowered.model.is_approximate else EXACT_GAP
        self._solver = WarmSolver(self._lowered.matrix)
        self._integer = self._lowered.model.integer.copy()
        self._lower = np.full(len(self._integer), -np.inf)
        self._upper = np.full(len(self._integer), np.inf)
        self._elements: dict[str, dict[Key, int]] = {}
        self._targets: dict[str, list[tuple[int, float, float]]] = {}
        self._values: dict[str, Floats] = {}
        self._last: _Solved | None = None
        self._best_score = math.inf  # proved without edits; -inf if the model is infeasible

    def relax(self, *names: str) -> None:
        """Lets these variables take fractions. With no name: every integer, the compiler's own too."""
        self._integer[self._columns(names)] = False

    def unrelax(self, *names: str) -> None:
        columns = self._columns(names)
        self._integer[columns] = self._lowered.model.integer[columns]

    def fix(self, name: str, index: Index, value: float) -> None:
        if value is None:  # which `bound` would take for a release
            raise ModelError(f"{_spelt(name, index)} cannot be held to None", hint="give a finite number")
        self.bound(name, index, value, value)

    def bound(self, name: str, index: Index, lower: float | None = None, upper: float | None = None) -> None:
        """Replaces any earlier edit of this element. A side that is not given is as declared."""
        column, factor, shift = self._target(name, index)
        declared = sorted(float(ends[column]) * factor + shift for ends in (self._written.lower, self._written.upper))
        for end, barred in ((lower, math.inf), (upper, -math.inf)):
            if end is None:
                continue
            if not isinstance(end, Real) or math.isnan(end) or end == barred:
                raise ModelError(f"{_spelt(name, index)} cannot be held to {end!r}", hint="give a finite number")
            slack = SAME * abs(end - shift) + ROUNDING * abs(shift)
            if not declared[0] - slack <= end <= declared[1] + slack:
                raise ModelError(
                    f"{end:g} is outside the bounds of {_spelt(name, index)}, {declared[0] + 0:g} to {declared[1]:g}",
                    self._variable(name).family.span,
                    "an edit can only narrow them, as the rewrites rely on them; widen them here and compile again",
                )
        low = -math.inf if lower is None else lower
        high = math.inf if upper is None else upper
        if low > high:
            raise ModelError(f"the lower bound of {_spelt(name, index)}, {low:g}, is above the upper one, {high:g}")
        self._lower[column], self._upper[column] = sorted(((low - shift) / factor, (high - shift) / factor))

    def release(self, name: str | None = None, *index: Label) -> None:
        """Undoes `fix` and `bound`: for one element, one variable, or all."""
        if name is None:
            columns: slice | list[int] = slice(None)
        else:
            columns = [self._target(name, key)[0] for key in ([index] if index else self._keys(name))]
        self._lower[columns] = -np.inf
        self._upper[columns] = np.inf

    def bounds(self, name: str, *index: Label) -> tuple[float, float]:
        """The bounds in force: the declared ones, narrowed by the compiler's deductions and by edits."""
        (column, factor, shift) = self._target(name, index)
        model = self._lowered.model
        ends = max(model.lower[column], self._lower[column]), min(model.upper[column], self._upper[column])
        low, high = (float(end) * factor + shift for end in (ends if factor > 0 else ends[::-1]))
        return low, high

    def solve(self, *, time_limit: float | None = None, node_limit: int | None = None) -> str:
        """Solves the edited linear problem: `optimal`, `infeasible`, `unbounded`, or `stopped` at a limit.

        An LP starts from the basis of the one before.
        """
        for what, limit in (("time", time_limit), ("node", node_limit)):
            if limit is not None and not limit > 0:
                raise ModelError(f"the {what} limit must be above 0, not {limit}")
        model = self._lowered.model
        used = self._lowered.columns
        lower, upper = _narrowed(model, self._lower, self._upper, self._integer)
        self._last = None
        self._values = {}
        if _cross(lower, upper):
            return self._note("infeasible", None)
        upper = np.maximum(lower, upper)
        try:
            nodes = None if node_limit is None else math.ceil(min(node_limit, 2**31 - 1))
            self._solver.solve(lower[used], upper[used], self._integer[used], time_limit or math.inf, nodes)
        finally:  # after Ctrl-C, the best point so far can still be read
            outcome = self._solver.outcome
            matrix = self._lowered.matrix
            size = len(self._written.lower)
            if outcome.values is not None:
                point = np.clip(0.0, lower, upper)
                point[used] = outcome.values
                objective = float((matrix.cost * outcome.values).sum()) + matrix.offset
                point = complete(self._written, point[:size])
                self._last = _Solved(point, objective, self._lower[:size].copy(), self._upper[:size].copy())
        return self._note(outcome.status, outcome.bound)

    @property
    def linear_objective(self) -> float | None:
        """Of the last solve, as relaxed and approximated; None if it found no point. `result` has the model's own."""
        return self._last.objective if self._last else None

    def value(self, name: str, *index: Label) -> float:
        """At the last solve's point, which has not been checked."""
        return float(self._all_values(name)[self._element(name, index)])

    def values(self, name: str) -> dict[Key, float]:
        """Every element, zeros too."""
        return dict(zip(self._keys(name), self._all_values(name).tolist()))

    def result(self) -> Result:
        """The last solve's point, with its integers rounded, checked against the model as written and the edits.

        The bound is the best from the solves without edits. It holds for the whole model.
        """
        written = self._written
        last = self._last
        best = None
        if last:
            lower, upper = _narrowed(written, last.lower, last.upper, written.integer)
            if not _cross(lower, upper):
                repairer = Repairer(replace(written, lower=lower, upper=upper))
                best = (found := repairer.repair(last.point)) and repairer.sharpened(found)
        bound = written.sense * self._best_score + 0.0 if math.isfinite(self._best_score) else None
        proof = {"proof": "highs"} if self._best_score < math.inf else {}
        if best is None:
            return Result(
                "infeasible" if self._best_score == -math.inf else "no_solution", bound=bound, decided_by=proof
            )
        score = Score(best).best_bound([self._best_score])
        result = solution(
            build_of(self._model).written,
            best,
            written.sense * score + 0.0 if math.isfinite(score) else None,
            self._gap,
        )
        result = with_axes(result, build_of(self._model).axes)
        return replace(result, decided_by={"solution": "highs"} | (proof if math.isfinite(score) else {}))

    def _note(self, status: str, bound: float | None) -> str:
        is_edited = np.isfinite(self._lower).any() or np.isfinite(self._upper).any()
        if not is_edited and not self._lowered.model.is_approximate:
            score = -math.inf if status == "infeasible" else math.inf if bound is None else self._written.sense * bound
            self._best_score = min(self._best_score, score)
        return status

    def _variable(self, name: str) -> Variable:
        known = self._written.variables
        if name not in known:
            raise ModelError(f"{self._written.name} has no variable '{name}'", hint=did_you_mean(str(name), known))
        return known[name]

    def _keys(self, name: str) -> dict[Key, int]:
        if name not in self._elements:
            self._variable(name)
            self._elements[name] = {key: element for element, key in enumerate(self._model.members(name))}
        return self._elements[name]

    def _element(self, name: str, index: Index) -> int:
        key = _key(index)
        if (element := self._keys(name).get(key)) is None:
            count = len(self._variable(name).family.keys)
            hint = None if len(key) == count else f"the number of its subscripts is {count}"
            raise ModelError(f"{_spelt(name, index)} does not exist", hint=hint)
        return element

    def _target(self, name: str, index: Index) -> tuple[int, float, float]:
        """The element is `factor * column + shift`."""
        element = self._element(name, index)
        variable = self._variable(name)
        if variable.forms is None:
            origin = self._written.origin
            return variable.first + element, 1.0, 0.0 if origin is None else float(origin[variable.first + element])
        if name not in self._targets:
            (columns, factors) = variable.forms.lone_term()
            shifts = variable.forms.constant
            is_declared = np.append(self._written.is_variable, False)  # the spare place is for -1
            columns = np.where(is_declared[columns] & (factors != 0), columns, -1)
            self._targets[name] = list(zip(columns.tolist(), factors.tolist(), shifts.tolist()))
        if (target := self._targets[name][element])[0] < 0:
            raise ModelError(
                f"{_spelt(name, index)} is defined by an expression, and has no bounds to edit",
                variable.family.span,
                "edit the variables in it, or declare a variable and a constraint that equates the two",
            )
        return target

    def _columns(self, names: tuple[str, ...]) -> Ints:
        """With the binary digits that a pass has given them."""
        chosen = np.full(len(self._integer), not names)
        for name in names:
            chosen[[self._target(name, key)[0] for key in self._keys(name)]] = True
        for family, columns in self._lowered.model.column_families:
            if names and isinstance(family, Derived) and not family.from_rows:
                chosen[columns] = chosen[family.origin]
        return np.flatnonzero(chosen)

    def _all_values(self, name: str) -> Floats:
        if name not in self._values:
            variable = self._variable(name)
            if self._last is None:
                raise ModelError("there are no values to read", hint="call solve, and see that it finds a point")
            with np.errstate(all="ignore"):
                point = self._last.point
                self._values[name] = (
                    variable.values(self._written.to_written(point) if variable.forms is None else point) + 0.0
                )
        return self._values[name]


def _narrowed(model: Model, lower: Floats, upper: Floats, integer: Bools) -> tuple[Floats, Floats]:
    lower = np.maximum(model.lower, lower)
    upper = np.minimum(model.upper, upper)
    return np.where(integer, np.ceil(lower - WHOLE_DATA), lower), np.where(integer, np.floor(upper + WHOLE_DATA), upper)


def _cross(lower: Floats, upper: Floats) -> bool:
    return bool((lower - upper > SAME * np.abs(lower)).any())


def _key(index: Index) -> Key:
    return as_key(index if isinstance(index, tuple | list) else (index,))


def _spelt(name: str, index: Index) -> str:
    labels = [show(label) if isinstance(label, str | Real) else repr(label) for label in _key(index)]
    return f"{name}[{','.join(labels)}]" if labels else name
