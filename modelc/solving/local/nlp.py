"""A local solve on the true functions, by SciPy's SLSQP, with the integers and the conditions fixed."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import optimize, sparse
from threadpoolctl import ThreadpoolController

from modelc.ir.definitions import Definitions
from modelc.ir.family import Derived, Role
from modelc.ir.forms import Forms
from modelc.ir.model import Model, replaced
from modelc.ir.operators.steps import Step
from modelc.ir.origin import coarseness
from modelc.ir.units import unit_of
from modelc.passes.presolve.bound_tightening import tighten_bounds
from modelc.passes.presolve.dual_bounds import tighten_dual_bounds
from modelc.passes.settings import Settings
from modelc.support.arrays import Floats, group_reduce
from modelc.support.tolerances import LOCAL_ACCURACY, OFF_EVERY_EDGE, OFF_THE_EDGE, OFF_THE_POLE, REPAIR_MARGIN, RUN_OFF
from modelc.support.work import Budget, spend

# SLSQP is dense. Larger problems are left to the LP steps of `repair`.
_MAX_VARIABLES = 400
_MAX_ENTRIES = 4_000_000
_ITERATIONS = 150
_PER_BATCH = 6e-5  # of work, to evaluate a batch of terms
_PER_OPERATION = 3e-9
_RUNS = 6
_SCALE = 64.0  # times a variable's unit or value: a wider range is mostly a generous bound
_PAST_ROUNDING = 32.0  # a pole must stay this many roundings of an offset away, or the check finds no value
_THREADS = ThreadpoolController()


class _Late(Exception):
    pass


class LocalProblem:
    """The model has had `envelope`, and `point` gives its integers. The variables are the columns in `free`."""

    def __init__(self, model: Model, point: Floats, shuns_edges: bool = False) -> None:
        """With `shuns_edges`, it stays a little inside the domain of every term."""
        self.model = model = _with_fixed_integers(model, point, shuns_edges)
        self._fixed = np.clip(np.nan_to_num(point), model.lower, model.upper)
        moves = ~model.is_term & (model.lower < model.upper)
        self._batches = list[Definitions]()
        for batch in model.definitions:
            moves[batch.column] = batch.holds_any(moves)
            self._batches.append(batch)
        rows = model.rows.take(live := model.live_rows())
        low = model.row_lower[live]
        high = model.row_upper[live]
        equal = low == high
        above = (low > -np.inf) & (low < high)
        below = (high < np.inf) & (low < high)
        forms = Forms.stack(
            [rows.take(equal) - low[equal], rows.take(above) - low[above], -rows.take(below) + high[below]]
        )
        is_equation = np.arange(len(forms)) < equal.sum()
        binds = forms.any_term(moves[forms.column])
        self._equations = int((is_equation & binds).sum())
        self._forms = Forms.stack([forms.take(binds), model.objective * -model.sense])
        used = np.zeros(len(moves), bool)
        for own in (self._forms, *(argument for batch in self._batches for argument in batch.arguments)):
            used[own.column] = True
        self.free = np.flatnonzero(moves & used & ~model.is_term)
        self.operations = len(self.free) ** 2 * (len(self._forms) + len(self.free))  # of one step
        evaluation = _PER_BATCH * (len(self._batches) + 2)
        self._work = {"values": evaluation, "slopes": 3 * evaluation + _PER_OPERATION * self.operations}
        self.is_usable = (
            not model.infeasible
            and 0 < len(self.free) <= _MAX_VARIABLES
            and len(self.free) * (len(moves) + len(forms)) <= _MAX_ENTRIES
        )
        if self.is_usable:
            self._sparse = [[self._matrix(argument) for argument in batch.arguments] for batch in self._batches]
            self._rows = self._matrix(self._forms)
            assert model.units
            self.unit = unit_of(model, Forms.of(self.free))
            near = np.clip(0.0, model.lower, model.upper)[self.free]
            self.bounds = (model.lower[self.free], model.upper[self.free])
            far = 2 * RUN_OFF * self.unit + np.abs(near)
            self.lower = np.maximum(self.bounds[0], near - far)
            self.upper = np.minimum(self.bounds[1], near + far)

    def _matrix(self, forms: Forms) -> sparse.csr_array:
        return sparse.csr_array((forms.coefficient, forms.column, forms.starts), (len(forms), len(self._fixed)))

    def _point(self, x: Floats) -> Floats:
        point = self._fixed.copy()
        point[self.free] = x
        for batch, matrices in zip(self._batches, self._sparse):
            arguments = [matrix @ point + a.constant for matrix, a in zip(matrices, batch.arguments)]
            point[batch.column] = batch.value(arguments, arguments[0] + np.inf)
        return point

    def _values(self, x: Floats) -> Floats:
        values: Floats = self._rows @ self._point(x) + self._forms.constant
        return values

    def _jacobian(self, x: Floats) -> Floats:
        point = self._point(x)
        slopes = np.zeros((len(self._fixed), len(x)))
        slopes[self.free, np.arange(len(x))] = 1.0
        for batch, matrices in zip(self._batches, self._sparse):
            arguments = [matrix @ point + a.constant for matrix, a in zip(matrices, batch.arguments)]
            own = batch.operator.derivative(arguments, point[batch.column][batch.owner])
            first, *others = (np.where(np.isfinite(s), s, 0.0)[:, None] * (m @ slopes) for s, m in zip(own, matrices))
            slopes[batch.column] = group_reduce(np.add, batch.owner, sum(others, first))
        jacobian: Floats = self._rows @ slopes
        return jacobian

    def solve(self, start: Floats, budget: Budget) -> tuple[Floats, float] | None:
        """A point over all the columns, and its score; that is minus infinity if a row is left broken."""
        with np.errstate(all="ignore"), warnings.catch_warnings(), _THREADS.limit(limits=1):
            warnings.simplefilter("ignore")
            x = np.clip(start, self.lower, self.upper)
            found = None
            # The last run has the units of the result, and so its last digits. Those before it may travel far.
            for number in range(_RUNS):
                size = np.maximum(np.abs(x), self.unit)
                reach = size * _SCALE if not number else np.abs(x) + self.unit / _SCALE
                if (result := self._run(x, np.minimum(self.upper - self.lower, reach), budget)) is None:
                    break
                x = result[0]
                found = result if found is None or result[1] >= found[1] else found
                if number and (np.abs(x) < _SCALE * size).all():
                    break
            return None if found is None else (self._point(found[0]), found[1])

    def _run(
        self, start: Floats, scale: Floats, budget: Budget, may_shorten: bool = True
    ) -> tuple[Floats, float] | None:
        lower, upper = self._inside(scale)
        start = np.clip(start, lower, upper)
        values = self._values(start)
        jacobian = np.abs(self._jacobian(start) * scale)
        if not np.isfinite(values).all():
            return None
        size = jacobian.max(axis=1)
        size[-1] = np.clip(abs(values[-1]), size[-1] / _SCALE**2, size[-1])
        size = np.where(size > 0, size, 1.0)
        cache: dict[str, tuple[bytes, Floats]] = {}
        last: list[Floats] = [np.zeros(len(start))]

        def at(z: Floats, kind: str) -> Floats:
            if cache.get(kind, (b"",))[0] != (key := z.tobytes()):
                spend(self._work[kind])
                if budget.is_spent:
                    raise _Late
                x = np.clip(start + scale * z, lower, upper)
                if kind == "values":
                    # Outside a term's domain, the line search must turn back.
                    own = self._values(x) / size
                    cache[kind] = key, np.where(np.isfinite(own), own, np.append(np.full(len(own) - 1, -1e6), 1e9))
                else:
                    cache[kind] = (key, self._jacobian(x) * scale / size[:, None])
                    last[0] = z.copy()
            return cache[kind][1]

        parts = ("eq", slice(self._equations)), ("ineq", slice(self._equations, -1))
        rows = [
            {
                "type": kind,
                "fun": lambda z, own=own: at(z, "values")[own],
                "jac": lambda z, own=own: at(z, "slopes")[own],
            }
            for kind, own in parts
            if len(values[own])
        ]
        with suppress(_Late, np.linalg.LinAlgError):
            last[0] = optimize.minimize(
                lambda z: at(z, "values")[-1],
                last[0],
                jac=lambda z: at(z, "slopes")[-1].copy(),
                bounds=optimize.Bounds((lower - start) / scale, (upper - start) / scale),
                constraints=rows,
                method="SLSQP",
                options={"maxiter": _ITERATIONS, "ftol": LOCAL_ACCURACY},
            ).x
        x = np.clip(start + scale * last[0], lower, upper)
        x = np.where(
            x - self.lower < LOCAL_ACCURACY * scale, lower, np.where(self.upper - x < LOCAL_ACCURACY * scale, upper, x)
        )

        def score(values: Floats) -> float:
            excess = np.append(np.abs(values[: self._equations]), -values[self._equations : -1]) / size[:-1]
            return -float(values[-1]) if excess.max(initial=0.0) < REPAIR_MARGIN else -np.inf

        if not np.isfinite(reached := self._values(x)).all():
            return None
        if score(reached) < score(values) - REPAIR_MARGIN * abs(values[-1]) and may_shorten:
            return self._run(start, scale / _SCALE**2, budget, False)  # the first step has left a narrow valley
        return x, score(reached)

    def _inside(self, scale: Floats) -> tuple[Floats, Floats]:
        """Bounds just off those at which a term has no value or no slope."""
        at_edge = np.zeros(len(self._fixed), bool)
        model = self.model
        for batch in reversed(self._batches):
            is_edge = at_edge[batch.column][batch.owner]
            if batch.operator.is_partial:
                ranges = batch.ranges(model.lower, model.upper)
                is_edge = is_edge | ~batch.operator.is_defined(ranges) | (ranges[-1][0] == 0)
            for argument in batch.arguments:
                at_edge[argument.column[is_edge[argument.row]]] = True
        step = OFF_THE_EDGE * scale * at_edge[self.free]
        return self.lower + step, self.upper


def _with_fixed_integers(model: Model, point: Floats, shuns_edges: bool) -> Model:
    """Conditions and implications become plain rows, and variables that no longer help are fixed."""
    model = model.copy()
    whole = np.clip(np.round(np.nan_to_num(point)), model.lower, model.upper)
    model.lower, model.upper = (np.where(model.integer, whole, bound) for bound in (model.lower, model.upper))
    model.retire_rows(model.guarded[model.guards.range(model.lower, model.upper)[1] < 0.5])
    model.drop_guards(model.guarded)
    off_the_pole = max(OFF_EVERY_EDGE if shuns_edges else OFF_THE_POLE, _PAST_ROUNDING * coarseness(model))
    edges = np.flatnonzero(model.row_families.in_role(Role.POLE, *[Role.DOMAIN] * shuns_edges))
    if len(edges):
        room = off_the_pole * unit_of(model, model.rows.take(edges))
        model.row_lower = replaced(model.row_lower, edges, model.row_lower[edges] + room)
    for batch in model.definitions:
        if not isinstance(step := batch.operator, Step):
            continue
        a = batch.arguments[0]
        low, high = step.tread(whole[batch.column])
        margin = np.where(
            a.is_whole(model.whole), 1.0, np.minimum(REPAIR_MARGIN * unit_of(model, a), step.widest_margin)
        )
        sides = np.where(batch.up, low, -np.inf), np.where(batch.down, high - margin, np.inf)
        model.add_rows(Derived("local", "condition", "", batch.column), a, *sides)
    model.definitions = [batch for batch in model.definitions if not batch.operator.is_step]
    with np.errstate(all="ignore"):
        model = tighten_bounds(replace(model, infeasible=False), Settings())
        return model if model.infeasible else tighten_dual_bounds(model, Settings())
