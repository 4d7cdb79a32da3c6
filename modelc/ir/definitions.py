"""Nonlinear definitions `y = operation(affine arguments)`, a block at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from modelc.ir.forms import Forms
from modelc.ir.operators.curves import Curve
from modelc.support.arrays import Bools, Floats, Ints, group_max, group_min, offsets

# `test` is 1 where its argument is at least 0, otherwise 0.
Operation = Literal["product", "ratio", "min", "max", "abs", "test"] | Curve
Range = tuple[Floats, Floats]


def operation_name(operation: Operation) -> str:
    return operation if isinstance(operation, str) else operation.name


@dataclass(frozen=True, eq=False, repr=False)
class Definitions:
    """Only the sides that the model leans on are enforced: `up` stands for y <= f(...), `down` for y >= f(...).

    `owner` gives the definition of each argument form. For `min` and `max` there are several forms a definition.
    """

    operation: Operation
    column: Ints
    arguments: tuple[Forms, ...]
    owner: Ints
    up: Bools
    down: Bools

    @staticmethod
    def new(
        operation: Operation, column: Ints, *arguments: Forms, up: Bools | bool = True, down: Bools | bool = True
    ) -> Definitions:
        everywhere = np.ones(len(column), bool)
        merged = tuple(argument.merged() for argument in arguments)
        return Definitions(operation, column, merged, np.arange(len(column)), everywhere & up, everywhere & down)

    @staticmethod
    def stack(blocks: Sequence[Definitions]) -> Definitions:
        starts = offsets(np.array([len(block) for block in blocks]))
        return Definitions(
            blocks[0].operation,
            np.concatenate([block.column for block in blocks]),
            tuple(Forms.stack(parts) for parts in zip(*(block.arguments for block in blocks))),
            np.concatenate([block.owner + start for block, start in zip(blocks, starts)]),
            np.concatenate([block.up for block in blocks]),
            np.concatenate([block.down for block in blocks]),
        )

    def __len__(self) -> int:
        return len(self.column)

    def where(self, keep: Bools) -> Definitions:
        kept = keep[self.owner]
        return replace(
            self,
            column=self.column[keep],
            arguments=tuple(argument.take(kept) for argument in self.arguments),
            owner=(np.cumsum(keep) - 1)[self.owner[kept]],
            up=self.up[keep],
            down=self.down[keep],
        )

    def value(self, arguments: Sequence[Floats], at_most: Floats) -> Floats:
        """NaN or infinite outside the operation's domain.

        The first argument may truly be as much as `at_most`. If that reaches 0, a condition holds and a root exists.
        """
        a, b = arguments[0], arguments[-1]
        match self.operation:
            case "product":
                return a * b
            case "ratio":
                return a / b
            case "min":
                return group_min(self.owner, a, len(self))
            case "max":
                return group_max(self.owner, a, len(self))
            case "abs":
                return np.abs(a)
            case "test":
                return (at_most >= 0).astype(np.float64)
        values = self.operation.value(a)
        return np.where(np.isnan(values) & (at_most >= 0), self.operation.value(np.maximum(a, 0.0)), values)

    def range(self, ranges: Sequence[Range]) -> Range:
        """The range of each value, given those of the arguments."""
        if self.operation in ("min", "max"):
            pick = group_min if self.operation == "min" else group_max
            return pick(self.owner, ranges[0][0], len(self)), pick(self.owner, ranges[0][1], len(self))
        return image(self.operation, ranges)

    def directions(self, ranges: Sequence[Range]) -> list[Floats]:
        """For each argument form: 1 if the value rises with it, -1 if it falls, 0 if it may do either."""
        match self.operation:
            case "product":
                return [sign(ranges[1]), sign(ranges[0])]
            case "ratio":
                has_no_pole = (ranges[1][0] > 0) | (ranges[1][1] < 0)
                return [sign(ranges[1]), -sign(ranges[0]) * has_no_pole]
            case "abs":
                return [sign(ranges[0])]
            case Curve():
                return [self.operation.direction(*ranges[0])]
        return [np.ones(len(self.owner))]


def sign(values: Range) -> Floats:
    return np.where(values[0] >= 0, 1.0, np.where(values[1] <= 0, -1.0, 0.0))


def image(operation: Operation, ranges: Sequence[Range]) -> Range:
    """Interval arithmetic for the operations with a fixed number of arguments."""
    (low, high), (other_low, other_high) = ranges[0], ranges[-1]
    match operation:
        case "product":
            corners = np.array([a * b for a in (low, high) for b in (other_low, other_high)])
            corners[np.isnan(corners)] = 0.0  # zero times an unbounded factor
            return corners.min(axis=0), corners.max(axis=0)
        case "ratio" if low.min(initial=0) >= 0 and other_low.min(initial=1) > 0 and high.max(initial=0) < np.inf:
            return low / other_high, high / other_low
        case "ratio":
            corners = np.array([a / b for a in (low, high) for b in (other_low, other_high)])
            corners[np.isnan(corners)] = 0.0
            signed = (other_low > 0) | (other_high < 0)
            return np.where(signed, corners.min(axis=0), -np.inf), np.where(signed, corners.max(axis=0), np.inf)
        case "abs":
            return np.maximum(0.0, np.maximum(low, -high)), np.maximum(-low, high)
        case "test":
            return (low >= 0) * 1.0, (high >= 0) * 1.0
    assert isinstance(operation, Curve)
    return operation.range(low, high)
