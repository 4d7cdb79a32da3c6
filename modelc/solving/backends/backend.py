"""What a solver accepts, and where its code is. That code runs in the child process, and is imported only there."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from modelc.ir.capabilities import Capability
from modelc.ir.matrix import leak_ratio
from modelc.registry import BACKENDS
from modelc.solving.backends.job import Job
from modelc.support.tolerances import CBC_BIG_M

DEFAULT = "cbc"  # with no solver named
NONLINEAR = "scip"  # the same, for non-convex terms of continuous variables
FALLBACK = "highs"  # takes the jobs that the chosen back end does not accept
STAND_INS = ("highs", "scip", "cbc")  # in this order, for a back end that has crashed


@dataclass(frozen=True)
class Backend:
    run: str  # "module:function", called as `function(job, report) -> Outcome`
    capabilities: Capability = Capability.INTEGERS
    largest_big_m: float = math.inf  # against the least coefficient of its row
    least_indicator: float = 10.0  # the big-M, in the same measure, from which it does better with an indicator row
    package: str = ""  # one that it needs and that modelc does not install, but for the extra of the back end's name
    # How the names of the options begin that modelc sets itself, by purpose: time, gap, threads, log or objective.
    reserved: Mapping[str, str] = field(default_factory=dict)
    only_prints_faults: bool = False  # in its options

    def accepts(self, job: Job) -> bool:
        if job.needs not in self.capabilities:
            return False
        return self.largest_big_m == math.inf or leak_ratio(job.matrix) <= self.largest_big_m


def backend_for(job: Job, chosen: str) -> str:
    return chosen if BACKENDS[chosen].accepts(job) else FALLBACK


# CBC drops a whole node when its solution leaks, and calls an unbounded problem infeasible or optimal.
CBC = Backend(
    "modelc.solving.backends.cbc:run",
    largest_big_m=CBC_BIG_M,
    reserved={
        "time": "sec lpsec",
        "gap": "ratio allow",
        "threads": "thread",
        "log": "log",
        "objective": "cuto inc",
    },
    only_prints_faults=True,
)
HIGHS = Backend(
    "modelc.solving.backends.highs:run",
    Capability.INTEGERS | Capability.CERTIFICATES | Capability.RAYS,
    reserved={
        "time": "time_limit",
        "gap": "mip_rel_gap mip_abs_gap",
        "threads": "threads",
        "log": "output_flag",
        "objective": "objective_ solve_relaxation",
    },
)
# `benchmarks/indicators.py` measures where indicator rows pay.
SCIP = Backend(
    "modelc.solving.backends.scip:run",
    Capability.INTEGERS | Capability.INDICATORS | Capability.TERMS,
    reserved={"time": "limits/time", "gap": "limits/gap limits/absgap", "objective": "limits/primal limits/dual"},
)
GUROBI = Backend(
    "modelc.solving.backends.gurobi:run",
    Capability.INTEGERS | Capability.INDICATORS | Capability.RAYS,
    least_indicator=1e5,
    package="gurobipy",
    reserved={
        "time": "timelimit",
        "gap": "mipgap",
        "threads": "threads",
        "log": "outputflag",
        "objective": "cutoff bestobjstop bestbdstop",
    },
)
CPLEX = Backend(
    "modelc.solving.backends.cplex:run",
    Capability.INTEGERS | Capability.INDICATORS | Capability.RAYS,
    least_indicator=1e6,
    package="cplex",
    reserved={
        "time": "timelimit",
        "gap": "mip_tolerances_mipgap mip_tolerances_absmipgap",
        "threads": "threads",
        "objective": "mip_tolerances_upper mip_tolerances_lower mip_tolerances_obj mip_tolerances_relobj "
        "mip_limits_upperobj mip_limits_lowerobj simplex_limits_upperobj simplex_limits_lowerobj",
    },
)
