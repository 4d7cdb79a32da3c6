"""What a network has to carry: a computing task for each user, or a demand for each session."""

from __future__ import annotations

from collections.abc import Mapping

from modelc.expand.instance.generator import Generator, Instance
from modelc.support.errors import ModelError
from modelc.support.labels import show
from modelc.wireless import layout

_LARGEST = 1e100


def _around_means(members: str, means: Mapping[str, float]) -> Generator:
    """Each param is uniform within a third of its mean, which is the argument of the same name."""

    def run(instance: Instance) -> None:
        keys = instance.members(members)
        for name in filter(instance.is_open, means):
            if not 0 < (mean := instance.argument(name)) <= _LARGEST:
                raise ModelError(f"'{name}' must be a positive mean, not {show(mean)}", instance.place())
            values = mean * layout.stream(instance, name).uniform(2 / 3, 4 / 3, len(keys))
            instance.supply(name, [[*key, value] for key, value in zip(keys, values.tolist())])

    return Generator(defaults=means, shapes={members: ("set", 1), **dict.fromkeys(means, ("param", 1))}, run=run)


TASKS = _around_means("USERS", {"bits": 2.5e6, "cycles": 1e9, "local_cpu": 0.75e9})
DEMANDS = _around_means("SESSIONS", {"demand": 1.5e6})
