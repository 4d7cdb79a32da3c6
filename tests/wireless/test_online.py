import csv
import itertools
import math
from pathlib import Path

import pytest

import modelc
from modelc.support.spreadsheet import protected, unprotected
from modelc.wireless.events import poisson_events, read_trace
from modelc.wireless.online import Controller
from modelc.wireless.site import Site

pytestmark = pytest.mark.slow

ROOM = {"APS": ["west", "east"], "ap_x": [["west", 0], ["east", 40]], "ap_y": [["west", 0], ["east", 0]]}
APS = "ap,ap_x,ap_y\nwest,0,0\neast,40,0\n"
PENCIL = {"beamwidth": 0.01}  # no interference, so that an AP's users only share its slots


def site(*data, seed=1, **defines):
    return Site(data, defines, seed, print)


def rows_of(path):
    with open(path, newline="", encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


def link_rate(ap, user):
    distance = math.dist((dict(ROOM["ap_x"])[ap], 0), (user.x, user.y))
    received = 10 * (40000 / 0.01**2) ** 2 * (299792458 / 60e9 / (4 * math.pi)) ** 2 * distance**-2.3
    return 2.16 * math.log2(1 + received / (10**-13.4 * 2160))


def best_rate(assignment, users, slots):
    """Each slot of an AP goes to its slowest user."""
    rates = dict.fromkeys(assignment, 0.0)
    for ap in set(assignment.values()):
        for _ in range(slots):
            slowest = min((name for name in rates if assignment[name] == ap), key=rates.get)
            rates[slowest] += link_rate(ap, users[slowest]) / slots
    return min(rates.values())


def test_controller_agrees_with_brute_force_and_moves_nobody(highs):
    users = {}
    with Controller(data=ROOM, defines={"T": 5, **PENCIL}, seed=3, solver=highs) as controller:
        events = poisson_events(controller.site, 8, 2, 0.7)[:12]
        assert any(event.arrival is None for event in events)
        for event in events:
            before = controller.assignment
            if user := event.arrival:
                users[event.user] = user
                decision = controller.arrive(event.user, user.x, user.y, user.los)
                expected = max(best_rate(before | {event.user: ap}, users, 5) for ap in user.los)
                assert controller.assignment == before | {event.user: decision.ap}
            else:
                del users[event.user], before[event.user]
                decision = controller.depart(event.user)
                assert controller.assignment == before
                expected = best_rate(before, users, 5) if users else None
            assert decision.proved and decision.rate == pytest.approx(expected)
            if not users:
                continue
            now = controller.assignment
            scheduled = min(len(slots) * link_rate(now[k], users[k]) / 5 for k, slots in decision.schedule.items())
            assert scheduled == pytest.approx(expected)
            others, choices = controller.baselines(), itertools.product(*(user.los for user in users.values()))
            nearest = {k: max(user.los, key=lambda ap: link_rate(ap, user)) for k, user in users.items()}
            assert others.offline == pytest.approx(max(best_rate(dict(zip(users, c)), users, 5) for c in choices))
            assert others.strongest == pytest.approx(best_rate(nearest, users, 5))


def test_at_rate_zero_a_newcomer_gets_the_least_loaded_ap(highs):
    controller = Controller(data=ROOM, defines={"T": 1}, solver=highs)
    controller.arrive("a", 1, 5, ["west"])
    assert controller.arrive("b", 2, 9, ["west"]).rate == 0
    decision = controller.arrive("c", 3, 1, ["west", "east"])
    assert (decision.ap, decision.rate, decision.proved) == ("east", 0, True)
    assert controller.depart("b").rate > 0


def test_a_refused_call_changes_nothing(highs):
    controller = Controller(data=ROOM, solver=highs)
    controller.arrive("a", 1, 5, ["west"])
    for arguments in [("a", 2, 2), ("b", 0, 0), ("b", math.nan, 1), ("b", 1, 1, ["north"])]:
        with pytest.raises(modelc.ModelError):
            controller.arrive(*arguments)
    with pytest.raises(modelc.ModelError, match="not here"):
        controller.depart("b")
    assert controller.assignment == {"a": "west"}


def test_poisson_events_have_the_asked_rate_and_stay():
    events = poisson_events(site(), 50, 40, 0.25)
    came = {event.user: event.time for event in events if event.arrival}
    stays = [event.time - came[event.user] for event in events if not event.arrival]
    assert len(came) == pytest.approx(2000, rel=0.08) and sum(stays) / len(stays) == pytest.approx(0.25, rel=0.08)
    assert poisson_events(site(), 50, 2, 0.25) == [event for event in events if event.time <= 2]


def test_obstacles_decide_the_line_of_sight(tmp_path):
    corners = {f"obstacle_{name}": [[1, value]] for name, value in {"x0": 30, "y0": -5, "x1": 31, "y1": 5}.items()}
    (trace := tmp_path / "t.csv").write_text("event,user,x,y\narrive,a,20,0\n")
    assert read_trace(trace, site(ROOM, corners), print)[0].arrival.los == ("west",)
    assert site(ROOM).room.obstacles is None and len(site(ROOM, {"OBSTACLES": []}).room.obstacles) == 0


def test_a_run_replays_from_its_own_output_and_with_either_solver(cli):
    first = cli("online", "--rate", 6, "--hours", 1, "-D", "T=4", "-D", "M=2", "--json")
    again = cli("online", "--trace", "out/online.csv", "-D", "T=4", "-D", "M=2", "--solver", "cbc", "-o", "b", "--json")
    assert first.status == again.status == 0 and first.json["events"] == len(rows_of("b")) > 3
    assert [row["ap"] for row in rows_of("b")] == [row["ap"] for row in rows_of("out/online.csv")]
    assert first.json["online_over_offline"] == pytest.approx(again.json["online_over_offline"])
    assert 0 < first.json["online_over_offline"] <= 1


def test_events_without_a_finite_ratio_are_counted_apart(cli):
    Path("aps.csv").write_text(APS)
    lines = ["arrive,=1+1,1,5,west", "arrive,blind,9,9,none", "arrive,007,5,30,all", "arrive,c,2,9,west"]
    lines += [f"depart,{name}" for name in ("c", "007", "=1+1")]
    Path("t.csv").write_text("\n".join(["event,user,x,y,los", *lines]))
    run = cli("online", "--trace", "t.csv", "-d", "aps.csv", "-D", "T=1", "--json")
    counts = {"averaged": 2, "empty": 1, "no_sight": 1, "unproved": 0, "both_zero": 1, "infinite": 2}
    assert run.json["counts"]["online_over_strongest"] == counts and run.json["online_over_strongest"] == 1
    assert [row["user"] for row in rows_of("out/online.csv")][:3] == ["'=1+1", "blind", "'007"]


def test_unproved_events_are_marked_and_not_averaged(cli):
    run = cli("online", "--rate", 6, "--hours", 1, "--time-limit", 1e-6, "--json")
    assert run.json["online_over_offline"] is None and rows_of("out/online.csv")[0]["status"] == "unproved"


def test_ctrl_c_keeps_the_events_so_far_and_the_earlier_output(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Controller, "depart", interrupt)
    Path("t.csv").write_text("event,user\narrive,a\ndepart,a\n")
    Path("o.csv").write_text("earlier")
    assert cli("online", "--trace", "t.csv", "-o", "o.csv").status == 130
    assert Path("o.csv").read_text() == "earlier" and len(rows_of("o.partial.csv")) == 1


@pytest.mark.parametrize(
    "content",
    [
        b"time,event,user,x,y,los\n0,arrive,a,1.5,2,west east\n0.5,depart,a,,,\n",
        "Log\r\n\r\nTime (h);Action;User ID;X;Y;LOS\r\n0,5;Leave;a\r\n0;Join;a;1,5;2;west, east\r\n".encode("utf-16"),
        b"user\tevent\ttime\tx\ty\tlos\tnote\na\tarrival\t0:00\t1.5\t2\teast|west\thi\na\tdeparture\t0:30\n",
        b"time,event,user,x,y,los\n2024-05-17 23:45,in,a,1.5,2,all\n2024-05-18T00:15,out,a\n",
    ],
)
def test_traces_as_people_save_them(tmp_path, content):
    (trace := tmp_path / "t.csv").write_bytes(content)
    came, left = read_trace(trace, site(ROOM), print)
    assert (came.time, came.user, came.arrival.x, came.arrival.los) == (0, "a", 1.5, ("west", "east"))
    assert (left.time, left.user, left.arrival) == (0.5, "a", None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time,user\n1,a", "no column 'event'"),
        ("tiem,event,user\n1,arrive,a", "did you mean 'time'"),
        ("event,user\narrive,a\narrive,a", "t.csv:3: error: user a arrives, but is already here"),
        ("event,user\ndepart,a", "t.csv:2: error: user a departs"),
        ("event,user\nhover,a", "not an event"),
        ("event,user,x,y\narrive,a,1,far", "y 'far' is not a number"),
        ("event,user,x,y,los\narrive,a,1,1,9", "there is no AP 9"),
    ],
)
def test_a_bad_trace_is_refused_before_any_solve(cli, text, message):
    Path("t.csv").write_text(text)
    run = cli("online", "--trace", "t.csv")
    assert run.status == 2 and message in run.err and not Path("out").exists()


@pytest.mark.parametrize(
    "flags", ["--rate 0", "--hours inf", "-D N=5", "-D T=0", "--trace t.csv --rate 3", "--trace t.csv -o t.csv"]
)
def test_bad_flags(cli, flags):
    Path("t.csv").write_text("event,user\n")
    assert cli("online", *flags.split()).status == 2 and not Path("out/online.csv").exists()


@pytest.mark.parametrize("text", ["=A1", "+1", "-x", "@a", " =A1", "007", "1e3", "1-2", "'=A1"])
def test_text_that_a_spreadsheet_would_convert_is_protected(text):
    assert protected(text) == f"'{text}" and unprotected(protected(text)) == text
