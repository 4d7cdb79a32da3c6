"""MathProg's calendar times: seconds since 1970-01-01 00:00 UTC."""

from __future__ import annotations

import re
import time
from datetime import UTC, datetime, timedelta

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NAME = "|".join(f"{month[:3]}(?:{month[3:]})?" for month in _MONTHS.split())
_FIELDS = {
    **dict.fromkeys("dHmMSy", r"\d{1,2}"),
    **dict.fromkeys("bh", _MONTH_NAME),
    "Y": r"\d{1,4}",
    "z": r"Z|[+-]\d\d:?\d\d",
}
_SHORTHANDS = {"D": "%m/%d/%y", "F": "%Y-%m-%d", "R": "%H:%M", "T": "%H:%M:%S", "h": "%b"}


def now() -> int:
    return int(time.time())


def parse(text: str, layout: str) -> int:
    pattern = ""
    letters = []
    for letter, character in re.findall(r"%(.)|(.)", layout):
        if letter in _FIELDS:
            pattern += f" *({_FIELDS[letter]})"
            letters.append("b" if letter == "h" else letter)
        elif letter not in ("", "%"):
            raise ValueError(f"str2time does not know %{letter}")
        elif character != " ":
            pattern += re.escape(character or "%")
    match = re.match(pattern, text, re.IGNORECASE)
    if match is None:
        raise ValueError(f"'{text}' does not have the layout '{layout}'")
    found = dict(zip(letters, match.groups()))
    year = int(found.get("Y", 1970)) if "y" not in found else 1969 + (int(found["y"]) - 69) % 100
    month = int(found.get("m", 1))
    if "b" in found:
        month = 1 + [name[:3] for name in _MONTHS.split()].index(found["b"][:3].lower())
    moment = datetime(year, month, int(found.get("d", 1)), int(found.get("H", 0)), int(found.get("M", 0)), tzinfo=UTC)
    zone = found.get("z", "Z").upper()
    offset = 0 if zone == "Z" else int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[-2:]))
    return int((moment - _EPOCH).total_seconds()) + int(found.get("S", 0)) - offset


def spell(seconds: float, layout: str) -> str:
    moment = _EPOCH + timedelta(seconds=round(seconds))
    # These are spelt out here because not every platform's strftime has them.
    own = {
        "C": f"{moment.year // 100:02}",
        "e": f"{moment.day:2}",
        "g": f"{moment.isocalendar().year % 100:02}",
        "k": f"{moment.hour:2}",
        "l": f"{(moment.hour - 1) % 12 + 1:2}",
        "P": "am" if moment.hour < 12 else "pm",
        "Y": f"{moment.year:04}",
    }

    def field(match: re.Match[str]) -> str:
        letter = match[1]
        if letter not in own and letter not in _SHORTHANDS and letter not in "aAbBdGHIjmMpSuUVwWy%":
            raise ValueError(f"time2str does not know %{letter}")
        return own.get(letter) or moment.strftime(_SHORTHANDS.get(letter, match[0]))

    return re.sub(r"%(.)", field, layout)
