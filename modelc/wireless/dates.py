"""The dates of a trace, as programs and spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from modelc.support.errors import ModelError

_CLOCK = r"(?:[ ,T]+(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?)?"
_DATE = re.compile(rf"(\w{{1,9}})([-/. ]) ?(\w{{1,9}})(?:\2|,) ?(\d{{1,4}})\.?{_CLOCK}", re.IGNORECASE)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ORDERS = {"ymd": (0, 1, 2), "mdy": (2, 0, 1), "dmy": (2, 1, 0)}  # where the year, the month and the day stand
_AS_ISO = "write dates as 2024-05-17 09:30; in Excel, give the column the format yyyy-mm-dd hh:mm:ss"
_SERIAL_DAYS = (32_874, 73_051)  # Excel's numbers for the years 1990 to 2099


def is_date(text: str) -> bool:
    return bool(re.match(r"\d{4}-\d\d-\d\d", text) or _DATE.match(text)) and not re.fullmatch(r"[\d ]+([.,]\d+)?", text)


def refuse_serial_dates(hours: Sequence[float], cells: Sequence[tuple[str, str]]) -> None:
    """Read as hours, they would shrink each day to one."""
    if hours and _SERIAL_DAYS[0] <= min(hours) and max(hours) < _SERIAL_DAYS[1]:
        place, text = cells[0]
        day = datetime(1899, 12, 30) + timedelta(days=hours[0])
        message = f"time '{text}' looks like Excel's serial number for {day:%Y-%m-%d}, which counts days and not hours"
        raise ModelError(message, place, f"{_AS_ISO}; if these are hours, count them from the start of the trace")


def hours_since_first(cells: Sequence[tuple[str, str]]) -> list[float]:
    """Each cell is a place and a text. The whole column decides whether the day or the month comes first."""
    readings = {order: [_moment(text, order) for _, text in cells] for order in _ORDERS}
    fitting = {order: _hours(moments) for order, moments in readings.items() if None not in moments}
    if not fitting:
        furthest = max(moments.index(None) for moments in readings.values())
        place, text = cells[furthest]
        is_alone = any(moments[furthest] for moments in readings.values())
        fault = "has its day and month in another order than those above" if is_alone else "is not a date"
        raise ModelError(f"time '{text}' {fault}", place, _AS_ISO)
    (order, hours), *others = fitting.items()
    for other, different in others:
        if different != hours:  # on a single day, the order does not matter
            row = next(k for k, both in enumerate(zip(readings[order], readings[other])) if both[0] != both[1])
            either = " or ".join(f"{readings[own][row]:%d %B %Y}".lstrip("0") for own in (order, other))
            raise ModelError(f"time '{cells[row][1]}' is ambiguous: it may be {either}", cells[row][0], _AS_ISO)
    return hours


def _hours(moments: Sequence[datetime | None]) -> list[float]:
    known = [moment.replace(tzinfo=moment.tzinfo or UTC) for moment in moments if moment]
    first = min(known)
    return [(moment - first).total_seconds() / 3600 for moment in known]


def _moment(text: str, order: str) -> datetime | None:
    try:
        if not (match := _DATE.fullmatch(text)):
            return datetime.fromisoformat(text) if re.match(r"\d{4}-", text) else None
        parts = match[1], match[3], match[4]
        # A year of four digits in front leaves one order. No country writes the month first with dots.
        order = "ymd" if len(parts[0]) == 4 and parts[0].isdecimal() else order.replace("ymd", "dmy")
        year, month, day = (parts[k] for k in _ORDERS["dmy" if order == "mdy" and match[2] == "." else order])
        number = int(month) if month.isdecimal() else _MONTHS.index(month[:3].lower()) + 1
        hour = int(match[5] or 0)
        if len(year) not in (2, 4) or (match[8] and not 1 <= hour <= 12):
            return None
        hour = hour % 12 + 12 * (match[8].lower() == "p") if match[8] else hour
        start = datetime(int(year) + 2000 * (len(year) == 2), number, int(day), hour, int(match[6] or 0))
        seconds = float((match[7] or "0").replace(",", "."))
        return start + timedelta(seconds=seconds) if seconds < 61 else None
    except ValueError:
        return None
