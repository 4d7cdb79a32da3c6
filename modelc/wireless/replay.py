"""Plays events to a controller, and compares it after each with offline and strongest-signal assignment."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, fields
from statistics import fmean

from modelc.api.loading import ignore
from modelc.study.simulation import Measures, Simulation, Trial
from modelc.support.labels import Label, as_text
from modelc.support.spreadsheet import csv_text
from modelc.wireless.events import NO_SIGHT, POISSON_DEFAULTS, Event, poisson_events
from modelc.wireless.online import Controller

RATIOS = ("online_over_offline", "online_over_strongest")


@dataclass(frozen=True)
class Row:
    """The first six fields are those of a trace, so the output of a run can be replayed."""

    time: float
    event: str
    user: Label
    x: float | None
    y: float | None
    los: Label | None
    ap: Label | None
    users: int
    online: float | None
    offline: float | None
    strongest: float | None
    online_over_offline: float | None
    online_over_strongest: float | None
    status: str  # optimal, unproved, empty or no_sight


def replay(controller: Controller, events: Iterable[Event]) -> Iterator[Row]:
    others = controller.baselines()
    for event in events:
        if user := event.arrival:
            decision = controller.arrive(event.user, user.x, user.y, user.los)
            los = user.los[0] if len(user.los) == 1 else "|".join(map(as_text, user.los)) or NO_SIGHT
        else:
            decision = controller.depart(event.user)
        if decision.ap is None:
            status = "no_sight"
        else:
            others = controller.baselines()
            status = (
                "empty" if decision.rate is None else "optimal" if decision.proved and others.proved else "unproved"
            )
        yield Row(
            event.time,
            "arrive" if user else "depart",
            event.user,
            user.x if user else None,
            user.y if user else None,
            los if user else None,
            decision.ap,
            len(controller.assignment),
            decision.rate,
            others.offline,
            others.strongest,
            _ratio(decision.rate, others.offline),
            _ratio(decision.rate, others.strongest),
            status,
        )


def _ratio(rate: float | None, other: float | None) -> float | None:
    if rate is None or other is None or rate == other == 0:
        return None
    return rate / other if other else math.inf


def rows_as_csv(rows: Iterable[Row]) -> str:
    return csv_text([[field.name for field in fields(Row)], *map(astuple, rows)])


@dataclass(frozen=True)
class Mean:
    value: float | None
    counts: dict[str, int]  # the events that are averaged, and those that are not by cause


def mean_ratio(rows: Sequence[Row], name: str) -> Mean:
    """Over the proved events whose ratio is finite."""
    counts = Counter(dict.fromkeys(("averaged", "empty", "no_sight", "unproved", "both_zero", "infinite"), 0))
    values = []
    for row in rows:
        ratio = getattr(row, name)
        if row.status != "optimal":
            counts[row.status] += 1
        elif ratio is None or ratio == math.inf:
            counts["infinite" if ratio else "both_zero"] += 1
        else:
            values.append(ratio)
    return Mean(fmean(values) if values else None, {**counts, "averaged": len(values)})


def simulate(trial: Trial) -> Measures:
    """One Poisson run, as a study's job."""
    traffic = {name: float(value) for name, value in trial.params.items()}
    controller = Controller(
        data=trial.data,
        defines=trial.defines,
        seed=trial.seed,
        solver=trial.solver,
        time_limit=trial.time_limit,
        gap=trial.gap,
        notify=ignore,
    )
    rows = list(replay(controller, poisson_events(controller.site, **traffic)))
    means = {name: mean_ratio(rows, name) for name in RATIOS}
    measures = {name: mean.value for name, mean in means.items()} | {"events": len(rows)}
    counts = means["online_over_strongest"].counts
    measures["events_strongest_zero"] = counts["infinite"] + counts["both_zero"]
    trial.proved = all(row.status != "unproved" for row in rows)
    return measures


ONLINE = Simulation(
    models=("opt_o", "opt_s", "opt_arrival", "opt_departure"),
    params=POISSON_DEFAULTS,
    measures=(*RATIOS, "events", "events_strongest_zero"),
    solver="highs",
    run=simulate,
)
