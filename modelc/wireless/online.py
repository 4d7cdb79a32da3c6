"""The online controller of Qin (2016), Section 4.7: a newcomer gets an AP for good, and only the schedule changes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import modelc
from modelc.api.loading import ignore
from modelc.data.load import DataSource, as_sources
from modelc.solving.backends.process import Solver
from modelc.solving.result import Result
from modelc.support.encodings import Notify, print_notice
from modelc.support.errors import ModelError
from modelc.support.labels import Label, show
from modelc.wireless.site import Site, User

__all__ = ["Baselines", "Controller", "Decision"]

_GAP = 1e-6
_TIE = 1e-9


@dataclass(frozen=True)
class Decision:
    ap: Label | None  # of the user who came or left; None for one who sees no AP
    rate: float | None  # the least rate of a served user; None if there is none
    proved: bool  # false if a solve stopped before it proved its optimum
    schedule: dict[Label, list[int]] = field(default_factory=dict)  # the slots of each served user


@dataclass(frozen=True)
class Baselines:
    offline: float | None
    strongest: float | None
    proved: bool


class Controller:
    """Assigns users to APs as they come. `data`, `defines` and `seed` give the room, as for `modelc.compile`.

    `time_limit` and `gap` hold for each solve. A call that raises leaves the users as they were. `with` closes it.
    """

    def __init__(
        self,
        *,
        data: DataSource | Sequence[DataSource] = (),
        defines: Mapping[str, object] | None = None,
        seed: int | None = None,
        solver: str | Solver = "highs",
        time_limit: float | None = None,
        gap: float | None = None,
        notify: Notify = print_notice,
    ) -> None:
        self.site = Site(as_sources(data), defines or {}, seed, notify)
        self._owns_solver = not isinstance(solver, Solver)
        self._solver = solver if isinstance(solver, Solver) else Solver(solver)
        self._time_limit, self._gap = time_limit, _GAP if gap is None else gap
        self._coins = self.site.random("sight")
        self._users: dict[Label, User] = {}
        self._assigned: dict[Label, Label] = {}
        self._result: Result | None = None
        self._decision = Decision(None, None, True)

    def __enter__(self) -> Controller:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._owns_solver:
            self._solver.close()

    @property
    def assignment(self) -> dict[Label, Label]:
        """The AP of each served user."""
        return dict(self._assigned)

    def arrive(self, user: Label, x: float, y: float, los: Iterable[Label] | None = None) -> Decision:
        """`los` lists the APs that the user sees. Of equally good APs, it gets the least loaded, then the nearest."""
        if user in self._users:
            raise ModelError(f"user {show(user)} is already here")
        newcomer = self.site.user_at(x, y, los, self._coins)
        if not newcomer.los:
            self._users[user] = newcomer
            return replace(self._decision, ap=None)
        users = self._served() | {user: newcomer}
        best = self._solve("opt_arrival", users, self._assigned)
        proved, load = best.status == "optimal", Counter(self._assigned.values())
        # Trying the preferred APs in turn makes the choice independent of which optimum the solver came upon.
        for ap in sorted(newcomer.los, key=lambda ap: (load[ap], self.site.distance(ap, newcomer))):
            if not _rate(best) or best.value("y", ap, len(users)):
                break
            other = self._solve("opt_departure", users, self._assigned | {user: ap})
            proved &= other.status == "optimal"
            if _rate(other) >= _rate(best) * (1 - _TIE):
                best = other
                break
        self._users[user], self._assigned[user] = newcomer, ap
        return self._adopt(ap, best, proved)

    def depart(self, user: Label) -> Decision:
        if user not in self._users:
            raise ModelError(f"user {show(user)} is not here")
        if user not in self._assigned:
            del self._users[user]
            return replace(self._decision, ap=None)
        staying = {name: other for name, other in self._served().items() if name != user}
        result = self._solve("opt_departure", staying, self._assigned) if staying else None
        del self._users[user]
        return self._adopt(self._assigned.pop(user), result, result is None or result.status == "optimal")

    def baselines(self) -> Baselines:
        """The least rate of the present users if all were assigned afresh: optimally, and by strongest signal."""
        if self._result is None:
            return Baselines(None, None, True)
        strongest = self._solve("opt_s", self._served())
        known = max(self._result, strongest, key=_rate)  # both are one-shot assignments, so offline is no worse
        offline = self._solve("opt_o", self._served(), start=known)
        proved = strongest.status == offline.status == "optimal"
        return Baselines(max(_rate(offline), _rate(known)), _rate(strongest), proved)

    def _served(self) -> dict[Label, User]:
        return {name: self._users[name] for name in self._assigned}

    def _adopt(self, ap: Label, result: Result | None, proved: bool) -> Decision:
        names = list(self._assigned)
        schedule: dict[Label, list[int]] = {name: [] for name in names}
        for _, number, slot in result.variables["x"] if result and _rate(result) else ():
            schedule[names[int(number) - 1]].append(int(slot))
        self._result, self._decision = result, Decision(ap, _rate(result) if result else None, proved, schedule)
        return self._decision

    def _solve(
        self,
        model: str,
        users: Mapping[Label, User],
        assigned: Mapping[Label, Label] | None = None,
        start: Result | None = None,
    ) -> Result:
        """The models know users by their order of arrival, so that names have no bearing on the result."""
        numbered = list(enumerate(users.values(), 1))
        data = self.site.data | {
            "USERS": [k for k, _ in numbered],
            "user_x": [[k, user.x] for k, user in numbered],
            "user_y": [[k, user.y] for k, user in numbered],
            "LOS": [[ap, k] for k, user in numbered for ap in user.los],
        }
        if assigned is not None:
            data["ASSIGNED"] = [[assigned[name], k] for k, name in enumerate(users, 1) if name in assigned]
        result = modelc.solve(
            model,
            data=data,
            solver=self._solver,
            time_limit=self._time_limit,
            gap=self._gap,
            start=start,
            notify=ignore,
        )
        if result.interrupted:
            raise KeyboardInterrupt
        return result


def _rate(result: Result) -> float:
    """The empty schedule is always feasible, so a solve that found nothing in time has reached 0."""
    return max(0.0, result.objective or 0.0)
