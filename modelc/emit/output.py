"""Chooses the format by suffix, and writes the header and the body."""

from __future__ import annotations

import gzip
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from modelc.emit import lp, mps
from modelc.emit.sheet import Sheet
from modelc.support.errors import ModelError
from modelc.support.files import replacing
from modelc.version import __version__

if TYPE_CHECKING:
    from modelc.emit.nl_names import NamedFile

_COMMENT_WIDTH = 200


def format_of(path: Path) -> str:
    match = re.search(r"\.(mps|lp|nl)(\.gz)?$", path.name.lower())
    if match is None:
        raise ModelError(
            "cannot tell the format of this file", str(path), "end it in .mps, .lp or .nl, and add .gz to compress it"
        )
    return match[1]


class Origin(NamedTuple):
    """What a file's header says of where it came from."""

    model: str
    data: Sequence[str]
    parameters: Mapping[str, str]
    seed: int
    eps: float
    notes: Sequence[str]


def _header(origin: Origin, maximize: bool, negated: bool) -> Iterator[str]:
    yield f"Written by modelc {__version__} from {origin.model}"
    yield from (f"data: {name}" for name in origin.data)
    yield from (f"parameter {name} = {value}" for name, value in origin.parameters.items())
    yield from (f"seed: {origin.seed}", f"eps: {origin.eps}", *origin.notes)
    if negated:
        yield "objective: maximize, written negated: the optimum of the model is minus that of this file"
    else:
        yield f"objective: {'maximize' if maximize else 'minimize'}, with its own sign"


def _content(sheet: Sheet, name: str, origin: Origin, is_mps: bool, objsense: bool) -> Iterator[bytes]:
    maximize = sheet.matrix.maximize
    negated = maximize and is_mps and not objsense
    # A file name or a parameter must not break out of its comment.
    header = (line.encode("unicode_escape").decode() for line in _header(origin, maximize, negated))
    mark = "*" if is_mps else "\\"
    yield "".join(f"{mark} {line[:_COMMENT_WIDTH]}\n" for line in header).encode()
    title = re.sub(r"[^A-Za-z0-9_]", "_", name)[:60] or "model"
    yield from mps.write(sheet, title, objsense) if is_mps else lp.write(sheet)


def write_file(
    sheet: Sheet, path: Path, name: str, origin: Origin, objsense: bool, progress: Callable[[str], None]
) -> None:
    content = _content(sheet, name, origin, format_of(path) == "mps", objsense)
    written = 0
    with replacing(path) as raw:
        zipped = path.suffix.lower() == ".gz"
        with gzip.GzipFile("", "wb", 3, raw, mtime=0) if zipped else nullcontext(raw) as stream:
            for chunk in content:
                written += stream.write(chunk)
                progress(f"writing {path.name}: {written / 1e6:,.0f} MB")


def write_nl_file(file: NamedFile, path: Path) -> None:
    """The format has no names, so they go beside it, where its readers look: in NAME.col and NAME.row."""
    stem = re.sub(r"(?i)\.nl(\.gz)?$", "", path.name)
    zipped = path.suffix.lower() == ".gz"
    with (
        replacing(path) as main,
        replacing(path.with_name(f"{stem}.col")) as col,
        replacing(path.with_name(f"{stem}.row")) as row,
    ):
        main.write(gzip.compress(file.text, 3, mtime=0) if zipped else file.text)
        for stream, names in ((col, file.columns), (row, file.rows)):
            stream.write("".join(f"{name}\n" for name in names).encode())
