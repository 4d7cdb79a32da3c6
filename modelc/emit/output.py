"""Chooses the format by suffix, and writes the header and the body."""

from __future__ import annotations

import functools
import gzip
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from pathlib import Path

import jinja2

from modelc.emit import lp, mps
from modelc.emit.sheet import Sheet
from modelc.ir.matrix import Lowered
from modelc.support.errors import ModelError
from modelc.support.files import replacing
from modelc.version import __version__

_COMMENT_WIDTH = 200


def format_of(path: Path) -> str:
    match = re.search(r"\.(mps|lp|nl)(\.gz)?$", path.name.lower())
    if match is None:
        raise ModelError(
            "cannot tell the format of this file", str(path), "end it in .mps, .lp or .nl, and add .gz to compress it"
        )
    return match[1]


@functools.cache
def _template() -> jinja2.Template:
    text = Path(__file__).with_name("header.j2").read_text()
    return jinja2.Environment(trim_blocks=True, finalize=_one_line).from_string(text)


def _one_line(value: object) -> str:
    """A file name or a parameter must not break out of its comment."""
    return str(value).encode("unicode_escape").decode()


def _content(sheet: Sheet, name: str, facts: Mapping[str, object], is_mps: bool, objsense: bool) -> Iterator[bytes]:
    maximize = sheet.matrix.maximize
    negated = maximize and is_mps and not objsense
    header = _template().render(facts, version=__version__, maximize=maximize, negated=negated)
    mark = "*" if is_mps else "\\"
    yield "".join(f"{mark} {line[:_COMMENT_WIDTH]}\n" for line in header.splitlines()).encode()
    title = re.sub(r"[^A-Za-z0-9_]", "_", name)[:60] or "model"
    yield from mps.write(sheet, title, objsense) if is_mps else lp.write(sheet)


def write_file(
    sheet: Sheet, path: Path, name: str, facts: Mapping[str, object], objsense: bool, progress: Callable[[str], None]
) -> None:
    content, written = _content(sheet, name, facts, format_of(path) == "mps", objsense), 0
    with replacing(path) as raw:
        zipped = path.suffix.lower() == ".gz"
        with gzip.GzipFile("", "wb", 3, raw, mtime=0) if zipped else nullcontext(raw) as stream:
            for block in content:
                written += stream.write(block)
                progress(f"writing {path.name}: {written / 1e6:,.0f} MB")


def write_nl_file(lowered: Lowered, path: Path) -> None:
    """The format has no names, so they go beside it, where its readers look: in NAME.col and NAME.row."""
    from modelc.emit.nl_names import with_names

    text, columns, rows = with_names(lowered)
    stem, zipped = re.sub(r"(?i)\.nl(\.gz)?$", "", path.name), path.suffix.lower() == ".gz"
    with (
        replacing(path) as main,
        replacing(path.with_name(f"{stem}.col")) as col,
        replacing(path.with_name(f"{stem}.row")) as row,
    ):
        main.write(gzip.compress(text, 3, mtime=0) if zipped else text)
        col.write(columns)
        row.write(rows)
