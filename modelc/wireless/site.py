"""The room and the physics of an online run: a WLAN instance without its users."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from modelc.api.loading import Request, instantiate
from modelc.data.load import DataSource, as_json
from modelc.support.arrays import Bools
from modelc.support.encodings import Notify
from modelc.support.errors import ModelError, Place, Span
from modelc.support.labels import Label, show
from modelc.wireless.wlan import Room

DEFAULT_SLOTS = 20
_USER_DATA = ("USERS", "user_x", "user_y", "LOS")
_FARTHEST = 1e12


@dataclass(frozen=True)
class User:
    x: float
    y: float
    los: tuple[Label, ...]  # the APs in line of sight


class Site:
    def __init__(
        self, data: Sequence[DataSource], defines: Mapping[str, object], seed: int | None, notify: Notify
    ) -> None:
        if "N" in defines:
            raise ModelError("N has no effect here: users come and go with the events", hint="set the arrival rate")
        instance = instantiate(Request("opt_o", data, {**defines, "N": 0}, seed, notify=notify))
        context = instance.context
        if context.members("USERS"):
            hint = "give only the room as data, and the users as events"
            raise ModelError("the data lists users, but an online run starts with an empty room", hint=hint)
        given = {name: value for name, value in as_json(context.dataset).items() if name not in _USER_DATA}
        self.data: dict[str, object] = {"T": DEFAULT_SLOTS, **given}
        self.seed: int = context.seed
        self.aps: list[Label] = [ap for (ap,) in context.members("APS")]

        def points(members: str, *names: str) -> np.ndarray:
            keys = [context.labels.codes(label for (label,) in context.members(members))]
            return np.array([context.values(name, keys, len(keys[0])) for name in names], float).T

        obstacles = points("OBSTACLES", "obstacle_x0", "obstacle_y0", "obstacle_x1", "obstacle_y1")
        origin = context.dataset.sets["OBSTACLES"].origin
        generated = isinstance(origin, Span) and origin.source in instance.program.sources
        area = float(context.values("area", [], 1)[0])
        self.room = Room(area, points("APS", "ap_x", "ap_y"), None if generated and not len(obstacles) else obstacles)

    def random(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, *f"online {purpose}".encode()])

    def draw_user(self, random: np.random.Generator) -> User:
        position, sight = self.room.draw_user(random)
        return User(float(position[0]), float(position[1]), self._seen(sight))

    def user_at(
        self, x: float, y: float, los: Iterable[Label] | None, random: np.random.Generator, place: Place = None
    ) -> User:
        """Without `los`, the obstacles decide, or a coin for each AP if the room has none."""
        if not (abs(x) <= _FARTHEST and abs(y) <= _FARTHEST):
            raise ModelError(f"({x}, {y}) is not a usable position", place)
        for ap, point in zip(self.aps, self.room.aps.tolist()):
            if point == [x, y]:
                message = f"this user is at the same position as AP {show(ap)}"
                raise ModelError(message, place, "move one: path loss is undefined at distance 0")
        if los is None:
            return User(x, y, self._seen(self.room.line_of_sight(np.array([x, y], float), random)))
        listed = [los] if isinstance(los, str) else list(los)
        for ap in listed:
            if ap not in self.aps:
                hint = f"the APs are {', '.join(map(show, self.aps))}"
                raise ModelError(f"there is no AP {show(ap)}", place, hint)
        return User(x, y, tuple(ap for ap in self.aps if ap in listed))

    def distance(self, ap: Label, user: User) -> float:
        return math.dist(self.room.aps[self.aps.index(ap)], (user.x, user.y))

    def _seen(self, sight: Bools) -> tuple[Label, ...]:
        return tuple(ap for ap, seen in zip(self.aps, sight) if seen)
