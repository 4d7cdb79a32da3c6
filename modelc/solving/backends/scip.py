"""SCIP, through PySCIPOpt. It reads each problem as an `.nl` file, with or without nonlinear terms."""

from __future__ import annotations

import os
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt

from modelc.emit import nl
from modelc.solving.backends.job import BadOption, Crash, Job, Outcome, Report, Status
from modelc.solving.backends.pace import Pace
from modelc.support.arrays import Floats
from modelc.support.tolerances import SCIP_CAREFUL, SOLVER_ABSOLUTE_GAP

_STATUSES: dict[str, Status] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "unbounded",
}
_LIMITS = {
    "nodelimit": "node limit",
    "totalnodelimit": "node limit",
    "stallnodelimit": "limit on nodes without improvement",
    "memlimit": "memory limit",
    "sollimit": "solution limit",
    "bestsollimit": "solution limit",
    "restartlimit": "restart limit",
}
_PER_DETERMINISTIC_SECOND = 3.0  # of work; SCIP's own measure leaves out much of what its LPs take
_PER_LP = 2.5e-4
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


class _Problem:
    def __init__(self, job: Job) -> None:
        self._unit = np.ones(len(job.matrix.cost)) if job.unit is None else job.unit
        written = nl.write(job.matrix, self._unit)
        self.scip = pyscipopt.Model()
        self.scip.hideOutput(not job.controls.log)
        with tempfile.TemporaryDirectory(prefix="modelc-") as folder:
            Path(folder, "job.nl").write_bytes(written.text)
            Path(folder, "job.col").write_text("".join(f"c{column}\n" for column in written.columns.tolist()))
            self.scip.readProblem(os.path.join(folder, "job.nl"))
        named = {variable.name: variable for variable in self.scip.getVars()}
        self.variables = {column: named[f"c{column}"] for column in written.columns.tolist()}
        for binary, value, columns, coefficients, upper in job.indicators or ():
            terms = zip(columns, coefficients)
            row = pyscipopt.quicksum(factor * self._unit[column] * self.variables[column] for column, factor in terms)
            self.scip.addConsIndicator(row <= upper, self.variables[binary], activeone=value)

    def values(self) -> Floats | None:
        if not self.scip.getNSols():
            return None
        best = self.scip.getBestSol()
        values = np.full(len(self._unit), np.nan)
        values[list(self.variables)] = [self.scip.getSolVal(best, variable) for variable in self.variables.values()]
        return np.asarray(values * self._unit)

    def work(self) -> float:
        if self.scip.getStage() < pyscipopt.SCIP_STAGE.SOLVING:
            return 0.0
        return float(_PER_DETERMINISTIC_SECOND * self.scip.getDeterministicTime() + _PER_LP * self.scip.getNLPs())

    def bound(self) -> float | None:
        bound = float(self.scip.getDualbound())
        return None if self.scip.isInfinity(abs(bound)) else bound


class _Reporter(pyscipopt.Eventhdlr):  # type: ignore[misc]
    def __init__(self, problem: _Problem, pace: Pace) -> None:
        self._problem = problem
        self._pace = pace

    def eventinit(self) -> None:
        kinds = pyscipopt.SCIP_EVENTTYPE
        for kind in (kinds.BESTSOLFOUND, kinds.FIRSTLPSOLVED, kinds.NODESOLVED):
            self.model.catchEvent(kind, self)

    def eventexec(self, event: Any) -> None:
        if event.getType() == pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND:
            self._pace.found(self._problem.values())
        elif not self._pace.goes_on(self._problem.work(), self._problem.bound):
            self.model.interruptSolve()


def _set_options(scip: Any, options: Mapping[str, str]) -> None:
    for name, text in options.items():
        try:
            kind = type(scip.getParam(name))
        except KeyError:
            raise BadOption("there is no such parameter") from None
        try:
            scip.setParam(name, _TRUTH[text.lower()] if kind is bool else kind(text))
        except Exception:  # as in `run`
            raise BadOption("it cannot have this value") from None


def run(job: Job, report: Report) -> Outcome:
    started = time.monotonic()
    problem = _Problem(job)
    scip = problem.scip
    pace = Pace(job, report)
    seconds = min(max(job.seconds - (time.monotonic() - started), 0.01), 1e9)
    scip.setParams({"limits/time": seconds, "limits/gap": job.gap, "limits/absgap": SOLVER_ABSOLUTE_GAP})
    scip.setParam("misc/catchctrlc", False)
    # Multiplied out, a square whose parts nearly cancel has made it prove a wrong optimum.
    scip.setParam("expr/pow/expandmaxexponent", 1)
    scip.setParam("nlpi/ipopt/optfile", str(Path(__file__).with_name("ipopt.opt")))
    if job.careful or job.integer_tolerance < scip.getParam("numerics/feastol"):
        scip.setParam("numerics/feastol", SCIP_CAREFUL)
    if not job.presolve:
        scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    _set_options(scip, job.controls.options)
    if job.cutoff is not None:
        scip.setObjlimit(job.cutoff)
    if job.start is not None and len(known := np.flatnonzero(job.matrix.integer & ~np.isnan(job.start))):
        start = scip.createPartialSol()
        for column in known.tolist():
            scip.setSolVal(start, problem.variables[column], round(job.start[column]))
        scip.addSol(start)
    scip.includeEventhdlr(_Reporter(problem, pace), "modelc", "reports solutions and bounds")
    try:
        scip.optimizeNogil()  # so that the thread can run which ends this process with its parent
    except MemoryError:
        raise Crash("scip", "out of memory") from None
    except Exception:  # PySCIPOpt has no class of its own for SCIP's numerical errors
        return Outcome("stopped", unconfirmed=True)
    status = _STATUSES.get(scip.getStatus(), "stopped")
    if status in ("infeasible", "unbounded"):
        return pace.ended(Outcome(status, problem.values() if job.matrix.terms else None))
    is_early = scip.getStatus() == "timelimit" and scip.getParam("limits/time") < seconds
    limit = "soft time limit" if is_early else _LIMITS.get(scip.getStatus(), "")
    return pace.ended(Outcome(status, problem.values(), problem.bound(), limit=limit))
