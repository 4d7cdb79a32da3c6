"""Online assignment, as a simulation that a study can name."""

from __future__ import annotations

from modelc.study.simulation import Simulation
from modelc.wireless.events import POISSON_DEFAULTS
from modelc.wireless.replay import RATIOS, simulate

ONLINE = Simulation(
    models=("opt_o", "opt_s", "opt_arrival", "opt_departure"),
    params=tuple(POISSON_DEFAULTS),
    measures=(*RATIOS, "events", "events_strongest_zero"),
    solver="highs",
    run=simulate,
)
