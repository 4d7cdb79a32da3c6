"""What a solver accepts, and where its code is. That code runs in the child process, and is imported only there."""

from __future__ import annotations

import math
from dataclasses import dataclass

from modelc.ir.matrix import leak_ratio
from modelc.registry import BACKENDS
from modelc.solving.backends.job import Job
from modelc.support.tolerances import CBC_BIG_M

DEFAULT, NONLINEAR = "cbc", "scip"  # with no solver named; the second is for non-convex terms of continuous variables
FALLBACK = "highs"  # takes the jobs that the chosen back end does not accept


@dataclass(frozen=True)
class Backend:
    run: str  # "module:function", called as `function(job, report) -> Outcome`
    takes_integers: bool = True
    largest_big_m: float = math.inf  # against the least coefficient of its row
    confirms: bool = False  # it can give a second opinion, and for an LP a certificate
    tells_unbounded: bool = False  # otherwise a ray is looked for before it runs
    takes_terms: bool = False  # it solves a matrix with nonlinear terms to global optimality

    def accepts(self, job: Job) -> bool:
        if (job.confirms and not self.confirms) or (job.matrix.integer.any() and not self.takes_integers):
            return False
        return self.largest_big_m == math.inf or leak_ratio(job.matrix) <= self.largest_big_m


def backend_for(job: Job, chosen: str) -> str:
    return chosen if BACKENDS[chosen].accepts(job) else FALLBACK


# CBC drops a whole node when its solution leaks, and calls an unbounded problem infeasible or optimal.
CBC = Backend("modelc.solving.backends.cbc:run", largest_big_m=CBC_BIG_M)
HIGHS = Backend("modelc.solving.backends.highs:run", confirms=True, tells_unbounded=True)
SCIP = Backend("modelc.solving.backends.scip:run", takes_terms=True)
