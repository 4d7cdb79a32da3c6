"""Base stations and users in a square, and the gains between them, with fading on each subcarrier."""

from __future__ import annotations

from collections.abc import Iterator

from modelc.expand.instance.generator import Generator, Instance
from modelc.support.arrays import Floats
from modelc.support.errors import ModelError
from modelc.support.labels import Label
from modelc.wireless import layout
from modelc.wireless.radio import path_loss

_STATION_XY = ("station_x", "station_y")
_USER_XY = ("user_x", "user_y")
_GAINS = ("gain", "station_gain", "subcarrier_gain")


def _run(instance: Instance) -> None:
    users = layout.settle_set(instance, "USERS", (*_USER_XY, *_GAINS), "users", 1)
    stations = layout.settle_set(instance, "STATIONS", _STATION_XY, "stations", 1, _columns(instance, "station_gain"))
    subcarriers = layout.settle_set(
        instance, "SUBCARRIERS", (), "subcarriers", 1, _columns(instance, "subcarrier_gain")
    )
    if not stations:
        raise ModelError("STATIONS is empty, but a cell needs a base station", instance.place("STATIONS"))
    if not path_loss.needs_positions(instance, (*_USER_XY, *_STATION_XY), _GAINS):
        return
    user_points, station_points = _settle_positions(instance, users, stations)
    if not any(map(instance.is_open, _GAINS)):
        return
    path_loss.check_size(instance, len(users) * len(stations))
    gains = path_loss.PathLoss(instance).gains(user_points, station_points)
    path_loss.supply_gains(instance, "station_gain", gains, users, stations)
    nearest = gains.max(axis=1)
    path_loss.supply_gains(instance, "gain", nearest, users)
    if instance.is_open("subcarrier_gain"):
        path_loss.check_size(instance, len(users) * len(subcarriers))
        # Under Rayleigh fading, the power gain is exponential.
        fading = layout.stream(instance, "fading").exponential(size=(len(users), len(subcarriers)))
        path_loss.supply_gains(instance, "subcarrier_gain", nearest[:, None] * fading, users, subcarriers)


def _columns(instance: Instance, gain: str) -> Iterator[Label]:
    return (key[1] for key in instance.given_keys(gain))


def _settle_positions(instance: Instance, users: list[Label], stations: list[Label]) -> tuple[Floats, Floats]:
    area = layout.length_argument(instance, "area")
    drawn_users = layout.stream(instance, "users").uniform(0, area, (len(users), 2))
    drawn_stations = layout.stream(instance, "stations").uniform(0, area, (len(stations), 2))
    drawn_stations[0] = area / 2
    if layout.is_given(instance, "user_x") and all(map(instance.is_open, _STATION_XY)):
        centre = layout.show_point(drawn_stations[0])
        instance.notify(f"the data gives user_x but not station_x and station_y, so the first station is at {centre}")
    settled = []
    for labels, names, drawn in ((users, _USER_XY, drawn_users), (stations, _STATION_XY, drawn_stations)):
        coordinates = layout.Coordinates(instance, labels, names)
        settled.append(coordinates.merged(drawn))
        coordinates.supply(settled[-1])
    return settled[0], settled[1]


CELLS = Generator(
    defaults={"stations": 1, "users": 4, "subcarriers": 8, "area": 400, **path_loss.DEFAULTS},
    shapes={
        **dict.fromkeys(("STATIONS", "USERS", "SUBCARRIERS"), ("set", 1)),
        **dict.fromkeys((*_STATION_XY, *_USER_XY, "gain"), ("param", 1)),
        **dict.fromkeys(("station_gain", "subcarrier_gain"), ("param", 2)),
    },
    run=_run,
)
