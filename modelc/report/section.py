"""What a field of application adds to the HTML report, and to `solve --plot`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from modelc.api.compiled import CompiledModel
from modelc.solving.result import Result


class Section(NamedTuple):
    """A drawing as SVG, a grid whose first row is its head, or both."""

    title: str
    caption: str = ""
    svg: str = ""
    grid: tuple[tuple[str, ...], ...] = ()


class Contributor(NamedTuple):
    sections: Callable[[CompiledModel, Result], list[Section]]  # none for a model that is not of its field
    # Checks that the model can be drawn to the path, and returns what will draw it.
    plot: Callable[[CompiledModel, Path], Callable[[Result], None]] | None = None
