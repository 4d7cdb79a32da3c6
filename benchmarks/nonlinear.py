"""modelc beside plain SCIP, on the nonlinear models of `tests/reference/`, in one run. Prints Markdown.

SCIP gets each model twice: as it is written, and as the `.nl` file of `--literal`, which has modelc's units but only
the identities that a term without a value needs. Every objective and bound is checked against the model's known
interval; a miss by modelc ends in status 1.
"""

from __future__ import annotations

import argparse
import math
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pyscipopt

import modelc
from modelc.api.compiled import Build
from modelc.api.loading import Request, instantiate
from modelc.ir.forms import Forms
from modelc.ir.model import Model
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.ir.operators.elementary import EXP, Logarithm, Power
from modelc.ir.operators.exponential_sums import LOGISTIC, SOFTPLUS
from modelc.passes import order, pipeline
from modelc.passes.settings import Settings

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
SUITES = {"wireless": 30.0, "nonlinear": 10.0}  # with the seconds for each solve
TOLERANCE, GRACE = 1e-5, 3.0
SIDES = [order.POLARITY, order.ENVELOPE]


class Answer(NamedTuple):
    is_proved: bool
    objective: float | None = None
    bound: float | None = None


CRASHED = Answer(False, math.nan)


def known(path: Path) -> tuple[float, float]:
    """An interval that holds the optimum, from the model's first line."""
    words = path.read_text().split()
    return (float(words[3]), float(words[5])) if words[1] == "known:" else (float(words[2]), float(words[2]))


def written(path: Path) -> Model:
    return Build(instantiate(Request(path))).written


def by_modelc(solver: str | None, path: Path, seconds: float, gap: float) -> Answer:
    result = modelc.solve(path, solver=solver, time_limit=seconds, gap=gap)
    return Answer(result.status == "optimal", result.objective, result.bound)


def _solved(scip: Any, seconds: float, gap: float) -> Answer:
    scip.setParams({"limits/time": seconds, "limits/gap": gap})
    try:
        scip.optimize()
    except Exception:  # SCIP's numerical errors have no class of their own
        return Answer(False)
    objective, bound = scip.getObjVal() if scip.getNSols() else None, scip.getDualbound()
    if scip.getStatus() == "infeasible":
        return Answer(True, None, math.copysign(math.inf, bound))
    return Answer(
        scip.getStatus() in ("optimal", "gaplimit"), objective, None if scip.isInfinity(abs(bound)) else bound
    )


def by_scip_as_written(path: Path, seconds: float, gap: float) -> Answer | None:
    """None for a model with conditions, for which SCIP has no expression."""
    *_, (_, model) = pipeline.stages(written(path), SIDES, Settings())
    scip = pyscipopt.Model()
    scip.hideOutput()
    bounds = zip(model.integer.tolist(), model.lower.tolist(), model.upper.tolist(), model.is_term.tolist())
    columns = [
        None if is_term else scip.addVar(vtype="CI"[whole], lb=low, ub=high) for whole, low, high, is_term in bounds
    ]

    def expressions(forms: Forms) -> list[Any]:
        totals: list[Any] = forms.constant.tolist()
        for row, column, coefficient in zip(forms.row.tolist(), forms.column.tolist(), forms.coefficient.tolist()):
            totals[row] = totals[row] + coefficient * columns[column]
        return totals

    for block in model.definitions:
        for column, a, *others in zip(block.column.tolist(), *map(expressions, block.arguments)):
            if block.operator in (PRODUCT, RATIO):
                columns[column] = a * others[0] if block.operator == PRODUCT else a / others[0]
            elif isinstance(block.operator, Logarithm):
                columns[column] = pyscipopt.log(a) * (1 / math.log(block.operator.base))
            elif isinstance(block.operator, Power):
                columns[column] = a**block.operator.exponent
            elif block.operator == EXP:
                columns[column] = pyscipopt.exp(a)
            elif block.operator == SOFTPLUS:
                columns[column] = pyscipopt.log(1 + pyscipopt.exp(a))
            elif block.operator == LOGISTIC:
                columns[column] = 1 / (1 + pyscipopt.exp(-a))
            else:
                return None
    for total, low, high in zip(expressions(model.rows), model.row_lower.tolist(), model.row_upper.tolist()):
        for row in [total >= low] * (low > -math.inf) + [total <= high] * (high < math.inf):
            scip.addCons(row)
    value, (objective,) = scip.addVar(lb=None), expressions(model.objective)
    scip.addCons(value <= objective if model.maximize else value >= objective)
    scip.setObjective(value, "maximize" if model.maximize else "minimize")
    return _solved(scip, seconds, gap)


def by_scip_scaled(path: Path, seconds: float, gap: float) -> Answer | None:
    scip = pyscipopt.Model()
    scip.hideOutput()
    with tempfile.TemporaryDirectory() as folder:
        try:
            Build(instantiate(Request(path, literal=True))).write(Path(folder, "model.nl"), objsense=False)
        except modelc.ModelError:
            return None
        scip.readProblem(f"{folder}/model.nl")
    return _solved(scip, seconds, gap)


def apart(run: Callable[[Path, float, float], Answer | None], path: Path, seconds: float, gap: float) -> Answer | None:
    """In a process of its own, since SCIP can crash or overrun its limit. modelc does the same for itself."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=lambda: sender.send(run(path, seconds, gap)))
    child.start()
    child.join(seconds + GRACE)
    child.kill()
    return receiver.recv() if receiver.poll() else CRASHED


RUNNERS: dict[str, Callable[[Path, float, float], Answer | None]] = {
    "modelc": partial(by_modelc, None),
    "modelc, highs": partial(by_modelc, "highs"),
    "SCIP, as written": partial(apart, by_scip_as_written),
    "SCIP, scaled": partial(apart, by_scip_scaled),
}


def is_wrong(answer: Answer, path: Path) -> bool:
    sense, (low, high) = written(path).sense, known(path)
    best, limit = (low, high) if sense > 0 else (high, low)
    slack = TOLERANCE * abs(best)
    return (answer.objective is not None and sense * (answer.objective - limit) > 10 * slack) or (
        answer.bound is not None and sense * (best - answer.bound) > slack
    )


def cell(answer: Answer | None, path: Path, seconds: float) -> str:
    if answer is None:
        return "cannot take it"
    if answer is CRASHED:
        return "crash or hang"
    if is_wrong(answer, path):
        return "wrong"
    if answer.is_proved:
        return f"{seconds:.1f} s"
    if answer.objective is None or answer.bound is None:
        return "no point" if answer.objective is None else "no bound"
    return f"gap {abs(answer.bound - answer.objective) / max(abs(answer.bound), abs(answer.objective)):.0%}"


def is_near(answer: Answer | None, path: Path, gap: float) -> bool:
    """Whether its point is within the gap of the best one known."""
    sense = written(path).sense
    best = known(path)[sense < 0]
    if answer is None or answer.objective is None or is_wrong(answer, path):
        return False
    return sense * (best - answer.objective) <= gap * abs(best)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--runners", nargs="+", choices=RUNNERS, default=list(RUNNERS))
    parser.add_argument("--time-limit", type=float, help="for each solve (default: 30 s, and 10 s for `nonlinear`)")
    parser.add_argument("--gap", type=float, default=0.01)
    arguments, wrong = parser.parse_args(), 0
    for suite in arguments.suites:
        names, seconds = arguments.runners, arguments.time_limit or SUITES[suite]
        proved, near, times = (dict.fromkeys(names, 0.0) for _ in range(3))
        print(f"\n| Model | {' | '.join(names)} |\n{'|---' * (1 + len(names))}|")
        for path in sorted((REFERENCE / suite).glob("*.wlm")):
            cells = []
            for name in names:
                started = time.perf_counter()
                answer = RUNNERS[name](path, seconds, arguments.gap)
                cells.append(cell(answer, path, spent := time.perf_counter() - started))
                is_proved = cells[-1].endswith(" s")
                proved[name] += is_proved
                near[name] += is_near(answer, path, arguments.gap)
                times[name] += spent if is_proved else seconds
                wrong += cells[-1] == "wrong" and name.startswith("modelc")
            print(f"| {path.stem} | {' | '.join(cells)} |", flush=True)
        print(f"| **Proved** | {' | '.join(f'{proved[name]:.0f}' for name in names)} |")
        print(f"| **Near the best known point** | {' | '.join(f'{near[name]:.0f}' for name in names)} |")
        print(f"| **Time ratio** | {' | '.join(f'{times[name] / times[names[0]]:.1f}' for name in names)} |")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
