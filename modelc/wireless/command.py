"""`modelc online`."""

from __future__ import annotations

import argparse
from pathlib import Path

from modelc.cli import arguments as shared
from modelc.cli.progress import Progress
from modelc.cli.terminal import notify, say, say_json, table
from modelc.registry import BACKENDS
from modelc.solving.backends.process import Solver
from modelc.support.errors import ModelError, SolverError
from modelc.support.files import replacing, write_text
from modelc.wireless.events import POISSON_DEFAULTS, Event, poisson_events, read_trace
from modelc.wireless.online import Controller
from modelc.wireless.replay import RATIOS, Row, mean_ratio, replay, rows_as_csv

_CAUSES = {
    "empty": "with no users",
    "no_sight": "of users who see no AP",
    "unproved": "unproved",
    "both_zero": "with both rates 0",
    "infinite": "with only the other rate 0",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    for name, meaning in {"rate": "arrivals an hour", "hours": "length of the run", "stay": "mean stay, hours"}.items():
        add(f"--{name}", type=float, help=f"{meaning} (default: {POISSON_DEFAULTS[name]:g})")
    add("--trace", type=Path, metavar="FILE", help="replay this CSV file or workbook instead: time,event,user,x,y,los")
    add("--seed", type=int, help="of the room and the events (default: 1)")
    add("-d", "--data", action="append", default=[], metavar="FILE", help="the APs and obstacles; may repeat")
    add("-D", dest="defines", action="append", default=[], metavar="NAME=VALUE", help="set a param, such as M or T")
    add("--solver", choices=BACKENDS, metavar="NAME", default="highs", help="%(choices)s (default: %(default)s)")
    add("--time-limit", type=shared.seconds, default=20.0, metavar="S", help="for each solve (default: 20)")
    add("--gap", type=float, metavar="G", help="relative gap to prove in each solve (default: 1e-6)")
    shared.add_solver_controls(parser)
    add("-o", "--output", type=Path, default=Path("out/online.csv"), metavar="FILE", help="default: %(default)s")
    add("--json", action="store_true", help="print the summary as one JSON object")


def run(arguments: argparse.Namespace) -> int:
    with shared.solver_of(arguments) as solver:
        return _simulate(arguments, solver)


def _simulate(arguments: argparse.Namespace, solver: Solver) -> int:
    inputs = argparse.Namespace(model=arguments.trace or "", data=arguments.data)
    shared.refuse_overwriting_input(arguments.output, inputs)
    controller = Controller(
        data=arguments.data,
        defines=shared.defines_of(arguments),
        seed=arguments.seed,
        solver=solver,
        time_limit=arguments.time_limit,
        gap=arguments.gap,
        notify=notify,
    )
    events = _events(arguments, controller)
    rows: list[Row] = []
    try:
        with controller, replacing(arguments.output) as stream:  # opened first, so that a bad path costs no run
            progress = Progress(len(events), "events")
            for row in replay(controller, events):
                rows.append(row)
                progress.step(f"{row.users} served")
            stream.write(rows_as_csv(rows).encode())
    except (KeyboardInterrupt, SystemExit, SolverError):
        if rows:
            partial = arguments.output.with_suffix(".partial.csv")
            write_text(partial, rows_as_csv(rows))
            notify(f"the first {len(rows)} of {len(events)} events are in {partial}")
        if arguments.json:
            _report(rows, arguments)
        raise
    _report(rows, arguments)
    return 0


def _events(arguments: argparse.Namespace, controller: Controller) -> list[Event]:
    given = {name: value for name in POISSON_DEFAULTS if (value := getattr(arguments, name)) is not None}
    if arguments.trace is None:
        return poisson_events(controller.site, **POISSON_DEFAULTS | given)
    if given:
        raise ModelError(f"--{next(iter(given))} has no effect with --trace, which gives the events")
    return read_trace(arguments.trace, controller.site, notify)


def _report(rows: list[Row], arguments: argparse.Namespace) -> None:
    means = {name: mean_ratio(rows, name) for name in RATIOS}
    if arguments.json:
        values = {name: mean.value for name, mean in means.items()}
        say_json({"events": len(rows), **values, "counts": {name: mean.counts for name, mean in means.items()}})
        return
    lines = [("events", str(len(rows)), f"at most {max((row.users for row in rows), default=0)} served at once")]
    for name, mean in means.items():
        left_out = ", ".join(f"{mean.counts[key]} {cause}" for key, cause in _CAUSES.items() if mean.counts[key])
        remark = f"mean of {mean.counts['averaged']} events" + (f"; left out: {left_out}" if left_out else "")
        lines.append((name.replace("_over_", " / "), "none" if mean.value is None else f"{mean.value:.3f}", remark))
    say(*table(lines, "<><"), f"wrote {arguments.output}")
