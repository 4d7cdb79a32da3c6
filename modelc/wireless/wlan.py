"""Access points and users in a square room, and who has line of sight to whom."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from modelc.expand.instance.generator import Generator, Instance
from modelc.support.arrays import Bools, Floats
from modelc.support.errors import ModelError, Place
from modelc.support.labels import Label, show
from modelc.wireless import layout

_AP_XY = ("ap_x", "ap_y")
_USER_XY = ("user_x", "user_y")
_CORNERS = ("obstacle_x0", "obstacle_y0", "obstacle_x1", "obstacle_y1")
_MAX_DRAWS = 2000
_MAX_LINE_TESTS = 20_000_000  # APs x users x obstacles


@dataclass(frozen=True, eq=False)
class Room:
    area: float  # the side of the square in which users appear
    aps: Floats  # a row (x, y) per AP
    obstacles: Floats | None = None  # a row (x0, y0, x1, y1) each; without any, line of sight is a fair coin

    def draw_user(self, random: np.random.Generator, asked_at: Place = None) -> tuple[Floats, Bools]:
        """The position of a user who sees some AP, and which APs it sees."""
        for _ in range(_MAX_DRAWS):
            position = random.uniform(0, self.area, 2)
            sight = self.line_of_sight(position, random)
            if sight.any():
                return position, sight
        raise ModelError(
            f"none of {_MAX_DRAWS} random positions has line of sight to an AP",
            asked_at,
            "use fewer or smaller obstacles, or more APs",
        )

    def line_of_sight(self, position: Floats, random: np.random.Generator) -> Bools:
        """Which APs a user at `position` sees. Coins are tossed again until one comes up."""
        if self.obstacles is not None:
            return ~_blocked(position, self.aps, self.obstacles)
        while True:
            sight = random.random(len(self.aps)) < 0.5
            if sight.any() or not len(self.aps):
                return sight


def _blocked(start: Floats, ends: Floats, rectangles: Floats) -> Bools:
    """Whether each segment meets a rectangle, edges included: neither axis nor its own normal separates them."""
    low = np.minimum(rectangles[:, :2], rectangles[:, 2:]) - start
    high = np.maximum(rectangles[:, :2], rectangles[:, 2:]) - start
    step = (ends - start)[:, None, :]
    overlap = ((np.minimum(step, 0) <= high) & (np.maximum(step, 0) >= low)).all(axis=2)
    normal = step[:, :, ::-1] * (1, -1)
    straddles = np.abs((normal * (low + high)).sum(axis=2)) <= (np.abs(normal) * (high - low)).sum(axis=2)
    return np.asarray((overlap & straddles).any(axis=1))


def _run(instance: Instance) -> None:
    given_sight = instance.members("LOS") if layout.is_given(instance, "LOS") else []
    aps = layout.settle_set(instance, "APS", _AP_XY, "aps", 1, (pair[0] for pair in given_sight))
    users = layout.settle_set(instance, "USERS", _USER_XY, "users", 0, (pair[1] for pair in given_sight))
    if not aps:
        raise ModelError("APS is empty, but a WLAN needs an access point", instance.place("APS"))
    area = layout.length_argument(instance, "area")
    coordinates = layout.Coordinates(instance, aps, _AP_XY)
    ap_points = coordinates.merged(layout.stream(instance, "aps").uniform(0, area, (len(aps), 2)))
    coordinates.supply(ap_points)
    room = Room(area, ap_points, _settle_obstacles(instance, area, ap_points, len(users)))
    user_points, sight = _settle_users(instance, room, users)
    _check_positions(instance, aps, users, np.concatenate([ap_points, user_points]))
    if layout.is_given(instance, "LOS"):
        served = {pair[1] for pair in given_sight}
    else:
        pairs = [[aps[ap], users[user]] for ap, user in np.argwhere(sight.T).tolist()]
        layout.supply_if_open(instance, "LOS", pairs)
        served = {pair[1] for pair in pairs}
    left_out = [show(user) for user in users if user not in served]
    if len(left_out) == 1:
        instance.notify(f"user {left_out[0]} has no line of sight to any AP and is left out")
    elif left_out:
        names = ", ".join(left_out[:10]) + (", ..." if len(left_out) > 10 else "")
        instance.notify(f"{len(left_out)} users have no line of sight to any AP and are left out: {names}")


def _settle_obstacles(instance: Instance, area: float, aps: Floats, users: int) -> Floats | None:
    given = any(layout.is_given(instance, name) for name in ("OBSTACLES", *_CORNERS))
    labels = layout.settle_set(instance, "OBSTACLES", _CORNERS, "obstacles", 0)
    if len(aps) * max(1, users) * max(1, len(labels)) > _MAX_LINE_TESTS:
        message = f"{len(aps)} APs, {users} users and {len(labels)} obstacles are too many to trace every line of sight"
        raise ModelError(message, instance.place(), f"keep their product under {_MAX_LINE_TESTS:,}")
    corners = layout.Coordinates(instance, labels, _CORNERS)
    rectangles = corners.merged()
    if labels and not corners.complete:
        random = layout.stream(instance, "obstacles")
        rectangles = corners.merged(np.array([_draw_obstacle(instance, random, area, aps) for _ in labels]))
    corners.supply(rectangles)
    return rectangles if labels or given else None


def _draw_obstacle(instance: Instance, random: np.random.Generator, area: float, aps: Floats) -> Floats:
    size = layout.length_argument(instance, "obstacle_size")
    if size > area:
        raise ModelError(f"'obstacle_size' is {size:g}, more than the side of the room, {area:g}", instance.place())
    for _ in range(_MAX_DRAWS):
        sides = random.uniform(size / 2, size, 2)
        low = random.uniform(0, area - sides)
        if not ((aps >= low) & (aps <= low + sides)).all(axis=1).any():
            return np.concatenate([low, low + sides])
    raise ModelError(f"an obstacle of size {size:g} does not fit between the APs", instance.place(), "shrink it")


def _settle_users(instance: Instance, room: Room, users: list[Label]) -> tuple[Floats, Bools]:
    coordinates = layout.Coordinates(instance, users, _USER_XY)
    points, sight = coordinates.merged(), np.zeros((len(users), len(room.aps)), bool)
    random = layout.stream(instance, "users")
    if not coordinates.complete:
        for user in range(len(users)):
            points[user], sight[user] = room.draw_user(random, instance.place())
    if any(layout.is_given(instance, name) for name in _USER_XY):
        points = coordinates.merged(points)
        for user, point in enumerate(points):
            sight[user] = room.line_of_sight(point, random)
    coordinates.supply(points)
    return points, sight


def _check_positions(instance: Instance, aps: list[Label], users: list[Label], points: Floats) -> None:
    """Users may share a position with each other, but nothing may share one with an AP."""
    ap_at: dict[tuple[float, ...], Label] = {}
    for k, (label, point) in enumerate(zip(aps + users, map(tuple, points.tolist()))):
        kind, name = ("AP", "ap_x") if k < len(aps) else ("user", "user_x")
        if point in ap_at:
            raise ModelError(
                f"AP {show(ap_at[point])} and {kind} {show(label)} are at the same position, "
                + layout.show_point(points[k]),
                instance.place(name, (label,)),
                "move or remove one: path loss and beam directions are undefined at distance 0",
            )
        if k < len(aps):
            ap_at[point] = label


WLAN = Generator(
    defaults={"aps": 4, "users": 10, "area": 50, "obstacles": 0, "obstacle_size": 5},
    shapes={
        **dict.fromkeys(("APS", "USERS", "OBSTACLES"), ("set", 1)),
        **dict.fromkeys((*_AP_XY, *_USER_XY, *_CORNERS), ("param", 1)),
        "LOS": ("set", 2),
    },
    run=_run,
)
