"""Adds this package to modelc, as any outside package would. Each entry is imported when it is first used."""

from modelc import registry

registry.GENERATORS.add("multihop", "modelc.wireless.multihop:MULTIHOP")
registry.GENERATORS.add("wlan", "modelc.wireless.wlan:WLAN")
registry.GENERATORS.add("pairs", "modelc.wireless.radio.pairs:PAIRS")
registry.GENERATORS.add("cells", "modelc.wireless.radio.cells:CELLS")
registry.GENERATORS.add("tasks", "modelc.wireless.traffic:TASKS")
registry.GENERATORS.add("demands", "modelc.wireless.traffic:DEMANDS")
for _method in (
    "sequential-fixing",
    "two-stage-published",
    "two-stage",
    "shortest-path-fixing",
    "shortest-path",
    "improved",
):
    registry.HEURISTICS.add(_method, "modelc.wireless.mimo.methods:solve_by")
registry.SIMULATIONS.add("online", "modelc.wireless.replay:ONLINE")
registry.REPORT_SECTIONS.add("network", "modelc.wireless.sections:NETWORK")
registry.COMMANDS.add("online", ("simulate online assignment of users to access points", "modelc.wireless.command"))
