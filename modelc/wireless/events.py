"""Arrivals and departures: drawn from a Poisson process, or read from a trace."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from modelc.data.spelling import NumberStyle, as_label
from modelc.data.tables.grid import Grid, TextGrid
from modelc.data.tables.header import Expected
from modelc.data.tables.headings import is_near_miss, matching
from modelc.support.encodings import Notify, is_workbook, read_data
from modelc.support.errors import ModelError
from modelc.support.labels import Label, as_text, show
from modelc.support.spreadsheet import unprotected
from modelc.wireless.dates import hours_since_first, is_date, refuse_serial_dates
from modelc.wireless.site import Site, User

POISSON_DEFAULTS = {"rate": 20.0, "hours": 5.0, "stay": 1.0}
NO_SIGHT = "none"
_MAX_ARRIVALS = 100_000
_HEADINGS = {
    "time": ("time", "t", "hours", "timestamp"),
    "event": ("event", "action", "type", "kind"),
    "user": ("user", "user_id", "id", "name"),
    "x": ("x", "user_x"),
    "y": ("y", "user_y"),
    "los": ("los", "line_of_sight", "aps"),
}
_COLUMN_OF = {heading: column for column, headings in _HEADINGS.items() for heading in headings}
_ARRIVES = ("arrive", "arrival", "arrives", "join", "enter", "in")
_DEPARTS = ("depart", "departure", "departs", "leave", "exit", "out")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(?:([AaPp])[Mm])?")
_LAYOUT = "the header is  time,event,user,x,y,los"


@dataclass(frozen=True)
class Event:
    time: float  # hours
    user: Label
    arrival: User | None  # None for a departure


def poisson_events(site: Site, rate: float, hours: float, stay: float) -> list[Event]:
    """From an empty room. A longer run begins with the events of a shorter one."""
    for name, value in {"rate": rate, "hours": hours, "stay": stay}.items():
        if not 0 < value < math.inf:
            raise ModelError(f"'{name}' must be a number above 0, not {value:g}")
    if rate * hours > _MAX_ARRIVALS:
        raise ModelError(f"{rate * hours:.3g} arrivals are more than the limit of {_MAX_ARRIVALS:,}")
    clock, places = site.random("times"), site.random("users")
    events: list[Event] = []
    now = 0.0
    while (now := now + clock.exponential(1 / rate)) <= hours:
        user = len(events) // 2 + 1
        events += [Event(now, user, site.draw_user(places)), Event(now + clock.exponential(stay), user, None)]
    return sorted((event for event in events if event.time <= hours), key=lambda event: event.time)


def read_trace(path: Path, site: Site, notify: Notify) -> list[Event]:
    """The events in order of time. The whole file is checked, so that no run stops half way."""
    rows, decimal_mark = _read_rows(path, notify)
    reader = _RowReader(
        site, NumberStyle((row.get(k, "") for _, row in rows for k in ("time", "x", "y")), decimal_mark)
    )
    times = reader.times(rows)
    events: list[Event] = []
    present: set[Label] = set()
    for time, (place, row) in sorted(zip(times, rows), key=lambda pair: pair[0]):
        kind, user = row["event"].casefold(), as_label(unprotected(row["user"]))
        if kind not in _ARRIVES + _DEPARTS:
            raise ModelError(f"'{row['event']}' is not an event", place, "write arrive or depart")
        if user == "":
            raise ModelError("the user is missing: the cell is empty", place)
        if (kind in _ARRIVES) == (user in present):
            fault = "arrives, but is already here" if user in present else "departs, but is not here"
            raise ModelError(f"user {show(user)} {fault}", place, "check the times and the spelling of the name")
        present ^= {user}
        events.append(Event(time, user, reader.user(row, place) if kind in _ARRIVES else None))
    if rows and "x" not in rows[0][1]:
        notify(f"{path} gives no positions; they are drawn from the seed")
    if reader.tossed:
        notify(f"{path} gives no line of sight for {reader.tossed} of its arrivals; it is drawn from the seed")
    return events


_Rows = Sequence[tuple[str, dict[str, str]]]  # the place of each row, and its cells by column


def _grid(path: Path, notify: Notify) -> Grid:
    data = read_data(path, notify)
    if is_workbook(data):
        from modelc.data.tables.workbook import read_workbook

        if len(sheets := read_workbook(data, str(path))) != 1:
            raise ModelError(f"the workbook of a trace must have one sheet, not {len(sheets)}", str(path))
        return sheets[0]
    if not data.strip():
        raise ModelError("the file is empty", str(path), _LAYOUT)
    return TextGrid(str(path), data)


def _read_rows(path: Path, notify: Notify) -> tuple[_Rows, str]:
    grid = _grid(path, notify)
    head, body = grid.split(Expected("trace", list(_COLUMN_OF), 2, False))
    top, headings = f"{grid.row_prefix}{head.line}", head.headings or []
    names = [next(iter(matching(re.sub(r"\s*[(\[](m|h|hours)[)\]]", "", text), _COLUMN_OF)), "") for text in headings]
    columns: dict[str, int] = {}
    for column, spellings in _HEADINGS.items():
        if name := next((name for name in spellings if name in names), None):
            if names.count(name) > 1:
                raise ModelError(f"two columns are named '{name}'", top)
            columns[column] = names.index(name)
    needed = ["event", "user", *(["x", "y"] if columns.keys() & {"x", "y"} else [])]
    if missing := [column for column in needed if column not in columns]:
        raise ModelError(f"the trace has no column '{missing[0]}'", top, _LAYOUT)
    ignored = [text for k, text in enumerate(headings) if text and k not in columns.values()]
    for text in ignored:
        if meant := next((name for name in _HEADINGS if name not in columns and is_near_miss(text, name)), None):
            raise ModelError(f"column '{text}' is not known", top, f"did you mean '{meant}'? If not, remove it")
    if ignored:
        notify(f"{grid.name}: ignoring column {', '.join(ignored)}")
    return [
        (f"{grid.row_prefix}{line}", {column: body.columns[k].cell(row) for column, k in columns.items()})
        for row, line in enumerate(body.lines)
    ], head.decimal_mark


class _RowReader:
    def __init__(self, site: Site, style: NumberStyle) -> None:
        self._site, self._style, self._random = site, style, site.random("users")
        self._aps = {as_text(ap): ap for ap in site.aps}
        self.tossed = 0

    def times(self, rows: _Rows) -> list[float]:
        """Dates count from the earliest. Without times, events are numbered."""
        if not rows or "time" not in rows[0][1]:
            return [float(k) for k in range(1, len(rows) + 1)]
        cells = [(place, row["time"]) for place, row in rows]
        if is_date(cells[0][1]):
            return hours_since_first(cells)
        hours = [self._hours(row, place) for place, row in rows]
        refuse_serial_dates(hours, cells)
        return hours

    def _hours(self, row: dict[str, str], place: str) -> float:
        if clock := _CLOCK.fullmatch(row["time"]):
            hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "p") if clock[4] else int(clock[1])
            return hour + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
        return self._number(row, "time", place)

    def _number(self, row: dict[str, str], column: str, place: str) -> float:
        if not row[column]:
            raise ModelError(f"{column} is missing: the cell is empty", place)
        try:
            number = self._style.read(row[column])
        except ValueError as error:
            raise ModelError(f"{column} '{row[column]}' {error}", place) from None
        if not math.isfinite(number):
            raise ModelError(f"{column} must be finite", place)
        return number

    def user(self, row: dict[str, str], place: str) -> User:
        los = self._sight(unprotected(row.get("los", "")))
        self.tossed += los is None and self._site.room.obstacles is None
        if "x" in row:
            x, y = self._number(row, "x", place), self._number(row, "y", place)
        else:
            drawn = self._site.draw_user(self._random)
            x, y = drawn.x, drawn.y
        return self._site.user_at(x, y, los, self._random, place)

    def _sight(self, text: str) -> list[Label] | None:
        if text in self._aps:
            return [self._aps[text]]
        if text.casefold() in ("", "all", NO_SIGHT):
            return {"all": self._site.aps, NO_SIGHT: []}.get(text.casefold())
        parts = [part.strip() for part in re.split(r"\|" if "|" in text else "[;,]", text)]
        words = [word for part in parts for word in ([part] if part in self._aps else part.split())]
        return [self._aps.get(word, as_label(word)) for word in words]
