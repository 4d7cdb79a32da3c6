"""Stage 2 as Section 2.4.2 has it: one stream at a time, until the first link that cannot be widened."""

from __future__ import annotations

import random
from itertools import pairwise

from modelc.wireless.mimo.bottleneck import add_stream
from modelc.wireless.mimo.dof import Schedule
from modelc.wireless.mimo.network import Link, Network
from modelc.wireless.mimo.paths import NOISE, cheapest_path
from modelc.wireless.mimo.problem import Run, Solution, capacities, loads


def widen_as_published(run: Run, start: Solution) -> None:
    """Ends, since every step adds a stream and none is released."""
    draw = random.Random(0)
    solution: Solution | None = start
    while solution:
        run.seconds_left()
        session, links = _bottlenecks(run.network, solution)
        if not links:
            return
        widened = _widened(run, solution.schedule, draw.choice(links), session)
        solution = run.judge(widened) if widened else None


def _bottlenecks(network: Network, solution: Solution) -> tuple[int, list[Link]]:
    """Step 5: the first session whose rate cannot rise, and its full links.

    The LP may leave a session at the least rate although it has room. Such a session is no bottleneck.
    """
    load = loads(solution.routes)
    room = {link for link, count in capacities(solution.schedule).items() if count > load.get(link, 0.0) + NOISE}
    for session, ends in enumerate(network.ends):
        links = network.links_of(session)
        if cheapest_path({link: 1.0 for link in links if link in room}, *ends) is None:
            paths = [path for path, _ in solution.routes[session]]
            if not paths:  # the source is silent on a session without a route
                paths = [cheapest_path({link: NOISE if link in room else 1.0 for link in links}, *ends) or []]
            return session, sorted({link for path in paths for link in pairwise(path)} - room)
    return 0, []


def _widened(run: Run, schedule: Schedule, link: Link, session: int) -> Schedule | None:
    """One more stream on the link (steps 6 and 7), or else on both hops through one more node (step 8)."""
    i, j = link
    onward = run.network.onward[session]
    detours = [[(i, relay), (relay, j)] for relay in onward[i] if j in onward[relay]]
    for hops in [[link], *detours]:
        widened = list(schedule)
        if all(add_stream(run, widened, hop, moves=1) for hop in hops):
            return widened
    return None
