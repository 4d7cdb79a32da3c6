"""Pieces of a formula with their estimated widths, and the breaking of a formula into lines that fit."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

SCRIPT = 0.82  # the width of a subscript, against the same text at full size
INDENT = 2.0  # of a continued line
LAST_RESORT = 1000.0  # the cost of a break before a closing delimiter
_PER_LINE = 20.0
_PER_LEVEL = 12.0
_PER_SPARE_LINE = 14.0
_DELIMITER_WIDTHS = (0.0, 0.22, 0.38)
_NARROW = "fijlrtI.,:;!'|()[]- "
_WIDE = "mwMW@%&"


@dataclass(frozen=True)
class Box:
    """Widths are in em."""

    tex: str
    width: float
    glue: float = 0.0  # the part of the width that TeX leaves out in a subscript
    height: int = 0  # 1 with a large operator, 2 with a fraction
    nesting: int = 0  # of TeX's groups, which are limited
    cost: float | None = None  # of breaking the line before it, where that is allowed
    lead: str = ""  # the space before it, unless it starts a line


Math = list[Box]


def text_width(text: str) -> float:
    """On the generous side for Computer Modern."""
    return sum(0.36 if c in _NARROW else 0.95 if c in _WIDE else 0.76 if c.isupper() else 0.53 for c in text)


def width(boxes: Math) -> float:
    return sum(box.width for box in boxes)


def script_width(boxes: Math) -> float:
    return SCRIPT * sum(box.width - box.glue for box in boxes)


def tex(boxes: Math) -> str:
    pieces: list[str] = []
    for box in boxes:
        if pieces and (box.lead or (box.tex[0] not in ",)" and pieces[-1] != "(")):
            pieces.append(f"{box.lead} ")
        pieces.append(box.tex)
    return "".join(pieces)


def sealed(text: str, size: float, *parts: Math, height: int = 0) -> Math:
    """One unbreakable box, which holds the parts."""
    return [Box(text, size, 0.0, height, 1 + max((box.nesting for part in parts for box in part), default=0))]


def breakable(boxes: Math, cost: float, lead: str = "", space: float = 0.0) -> Math:
    """The same, with a place for a break before it."""
    return [replace(boxes[0], cost=cost, lead=lead, width=boxes[0].width + space), *boxes[1:]]


def operator(text: str, cost: float | None, size: float = 0.8) -> Math:
    return [Box(text, size + 0.55, 0.55, cost=cost)]


def words(text: str, cost: float | None = None) -> Math:
    return [Box(rf"\text{{{text}}}", text_width(text), cost=cost)]


def listed(items: Iterable[Math], cost: float = 4.0, lead: str = "") -> Math:
    boxes: Math = []
    for item in items:
        boxes += [Box(",", 0.45, 0.17), *breakable(item, cost, lead, 0.28 * bool(lead))] if boxes else item
    return boxes


def deeper(boxes: Math) -> Math:
    """The inside of something is a worse place for a break than its outside."""
    return [box if box.cost is None else replace(box, cost=box.cost + _PER_LEVEL) for box in boxes]


def enclosed(left: str, boxes: Math, right: str) -> Math:
    """Delimiters of fixed sizes, because a line cannot break between \\left and \\right."""
    if len(boxes) == 1 and boxes[0].tex.startswith(r"\begin"):
        return sealed(rf"\left{left} {boxes[0].tex} \right{right}", boxes[0].width + 1.9, boxes, height=2)
    height = max((box.height for box in boxes), default=0)
    size = ("", r"\Big", r"\bigg")[height]
    extra = _DELIMITER_WIDTHS[height]
    ends = [
        Box(f"{size}{side * bool(size)}{mark}", extra + (0.39 if mark in ("(", ")") else 0.5), height=height)
        for side, mark in (("l", left), ("r", right))
    ]
    return [ends[0], *deeper(boxes), replace(ends[1], cost=LAST_RESORT)]


def broken(boxes: Math, room: float, indent: float = INDENT) -> list[Math]:
    """The cheapest lines: few, evenly filled, and broken at the outermost operators."""
    starts = [k for k, box in enumerate(boxes) if k == 0 or box.cost is not None] + [len(boxes)]
    reach = [0.0]
    for box in boxes:
        reach.append(reach[-1] + box.width)
    best: list[tuple[float, int]] = [(0.0, 0)]
    for last in range(1, len(starts)):
        best.append((math.inf, last - 1))
        for first in range(last - 1, -1, -1):
            spare = room - indent * (first > 0) - (reach[starts[last]] - reach[starts[first]])
            if spare < 0 and first < last - 1:
                break
            ragged = 0.0 if starts[last] == len(boxes) else _PER_SPARE_LINE * (spare / room) ** 2
            cost = best[first][0] + _PER_LINE + ragged + (first > 0) * (boxes[starts[first]].cost or 0.0)
            best[last] = min(best[last], (cost, first))
    lines = []
    last = len(starts) - 1
    while last:
        lines.append(boxes[starts[best[last][1]] : starts[last]])
        last = best[last][1]
    return lines[::-1]
