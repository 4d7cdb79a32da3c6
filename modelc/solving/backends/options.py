"""Checks the options that a user passes on to a solver."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.matrix import Matrix
from modelc.registry import BACKENDS
from modelc.solving.backends.job import BadOption, Controls, Job, Outcome
from modelc.support.errors import ModelError

_TRIAL_SECONDS = 60.0
_FAR = 1e12  # beyond any cutoff that a user would give
_SCALED = "the solver sees scaled and rewritten problems; to limit the objective, add a constraint"
_INSTEAD = {
    "time": "use --time-limit",
    "gap": "use --gap",
    "threads": "use --threads",
    "log": "use --log",
    "objective": _SCALED,
}


def _letters(name: str) -> str:
    """Solvers overlook case, and some overlook underscores, dots or a dash in front."""
    return "".join(filter(str.isalnum, name.lower()))


def as_texts(options: Mapping[str, object], solver: str) -> dict[str, str]:
    for name in map(str, options):
        folded = _letters(name).removeprefix("cpxparam").removeprefix("parameters")
        for purpose, reserved in BACKENDS[solver].reserved.items():
            if folded.startswith(tuple(map(_letters, reserved.split()))):
                raise ModelError(f"modelc sets the option '{name}' of {solver} itself", hint=_INSTEAD[purpose])
    return {str(name): str(int(value) if isinstance(value, bool) else value) for name, value in options.items()}


def try_out(controls: Controls, solver: str, run: Callable[[Job, Callable[[str], None]], Outcome]) -> None:
    """On a tiny problem, so that a fault shows at once, and even if the model then needs no solver."""
    row = Forms(np.zeros(1), np.zeros(2, np.int64), np.arange(2), np.array([2.0, 3.0]))
    bounds = (np.zeros(2), np.full(2, 5.0))
    cost = np.array([_FAR, _FAR])
    matrix = Matrix(row, np.array([3.5]), np.array([math.inf]), *bounds, np.ones(2, bool), cost, 0.0, maximize=False)
    for name, text in controls.options.items():
        alone = replace(controls, log=False, options={name: text})  # HiGHS keeps the threads of its first solve
        place = f"--option {name}={text}"
        said = list[str]()
        try:
            outcome = run(Job(matrix, _TRIAL_SECONDS, controls=alone), said.append)
            if BACKENDS[solver].only_prints_faults and any(said):
                raise BadOption(" ".join(" ".join(said[:2]).partition(", exiting")[0].split()))
        except BadOption as error:
            raise ModelError(f"{solver} does not take this option: {error}", place) from None
        if outcome.status in ("infeasible", "unbounded") or (outcome.bound or 0.0) > 2.001 * _FAR:
            raise ModelError(f"with this option, {solver} gives wrong answers", place, _SCALED)
