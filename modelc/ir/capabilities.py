"""What a solver or a file format can do besides linear rows over continuous columns."""

from __future__ import annotations

from enum import Flag, auto


class Capability(Flag):
    NONE = 0
    INTEGERS = auto()
    INDICATORS = auto()  # a row that holds only while a binary has some value, with no big-M
    TERMS = auto()  # products, ratios and curves as they are; a solver must then find the global optimum
    CERTIFICATES = auto()  # a second opinion, and for an LP the multipliers that prove it
    RAYS = auto()  # it tells an unbounded problem from an infeasible or a solved one
